"""Separation, fit and round robin, on arrays alone. Nothing here imports Polars."""
