"""Step 5, values: from the chosen columns to checked and filtered features."""
