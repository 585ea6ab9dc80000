"""Undo the way a table was saved: any file or data frame becomes a grid of cells."""
