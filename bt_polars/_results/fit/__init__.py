"""A table of results in, a `Fit` and its frames out."""
