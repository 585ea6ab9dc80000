"""Starting harmonizations, and reading their results."""
