"""Recognise the program that wrote a table, and find its header and its feature rows."""
