"""In: one file's bytes. Out: its rows, as the format stores them."""
