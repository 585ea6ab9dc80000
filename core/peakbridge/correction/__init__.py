"""Normalisation, and the correction of drift and batch effects. `run.py` is the way in."""
