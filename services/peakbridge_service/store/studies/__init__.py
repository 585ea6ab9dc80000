"""Studies: their changes, their versions, and the erasure of withdrawn samples."""
