"""The parameters of both methods, which rest on nothing else in `alignment`."""
