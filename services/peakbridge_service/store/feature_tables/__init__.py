"""Datasets: the uploads, and the feature tables read from them."""
