"""Smooth curves through noisy points: how they are fitted, and their JSON forms."""
