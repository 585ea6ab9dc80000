"""Step 2, grids: rows and columns of cells, whichever way they were saved."""
