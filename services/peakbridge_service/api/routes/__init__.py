"""The routes, by the resource that they serve."""
