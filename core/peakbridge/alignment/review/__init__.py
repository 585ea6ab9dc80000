"""Decisions on pairs, replayed over a computed alignment."""
