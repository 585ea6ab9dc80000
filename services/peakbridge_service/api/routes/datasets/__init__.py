"""Uploading feature tables, and fetching them."""
