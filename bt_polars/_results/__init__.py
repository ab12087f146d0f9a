"""`Fit` and the frames that it gives."""
