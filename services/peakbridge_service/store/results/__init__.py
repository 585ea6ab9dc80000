"""What alignments and analyses have computed."""
