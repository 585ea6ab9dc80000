"""Formulas and adducts as text, which both the table reader and `chemistry` must understand."""
