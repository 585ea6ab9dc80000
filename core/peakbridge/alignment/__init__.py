"""Matching the features of two or more tables."""
