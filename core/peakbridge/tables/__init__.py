"""Reading, preparing and writing feature tables."""
