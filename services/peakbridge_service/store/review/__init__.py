"""People's decisions, and results as those leave them."""
