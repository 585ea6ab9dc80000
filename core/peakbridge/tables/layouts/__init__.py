"""Step 3, layouts: the program that wrote a grid, its header, and its feature rows."""
