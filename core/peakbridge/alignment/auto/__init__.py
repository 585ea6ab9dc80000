"""The `auto` method: it learns its settings from the two tables and gives probabilities."""
