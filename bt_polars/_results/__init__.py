"""`Fit` and `Track`, side by side, with what they share and the competitions that both play."""
