"""Matching the features of two or more tables. `run.py` is the way in."""
