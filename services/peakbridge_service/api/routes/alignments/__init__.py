"""Starting alignments, and reading and reviewing their results."""
