"""In: a grid of text cells, from delimited text or a sheet. Out: its header and its games."""
