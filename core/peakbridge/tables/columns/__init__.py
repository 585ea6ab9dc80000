"""Step 4, columns: which are the m/z, the RT, the samples and the annotations."""
