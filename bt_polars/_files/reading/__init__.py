"""In: paths, and a `Request` for some columns. Out: one typed frame. `read.py` is the entry."""
