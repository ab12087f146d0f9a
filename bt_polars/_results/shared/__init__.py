"""What a `Fit` and a `Track` have in common. Nothing here imports either."""
