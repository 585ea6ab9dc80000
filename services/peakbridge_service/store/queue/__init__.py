"""Jobs of every kind, from submission to their end."""
