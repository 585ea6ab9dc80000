"""What is known of each sample, from its table or from a sample sheet."""
