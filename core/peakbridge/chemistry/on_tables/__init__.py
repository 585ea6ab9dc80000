"""The chemical operations of `analyze`, which apply the calculations to a feature table."""
