"""Step 1, bytes: unpack a file, decode its text, and refuse what is no table."""
