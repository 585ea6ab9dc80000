"""A server's child processes, and the work that it keeps out of its own."""
