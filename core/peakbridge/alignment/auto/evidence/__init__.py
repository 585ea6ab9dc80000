"""The kinds of evidence. Each is fitted to weighted pairs, and gives a log likelihood ratio."""
