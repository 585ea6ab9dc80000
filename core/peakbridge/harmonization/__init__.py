"""The whole job: batches in, one corrected and filtered table out. `run.py` is the way in."""
