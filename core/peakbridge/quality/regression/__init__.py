"""One linear model per feature, from a model formula."""
