"""What the operations of `analyze` share: their result, and the tables that they derive."""
