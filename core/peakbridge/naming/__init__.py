"""Naming a study's features from compound libraries."""
