"""In: paths, and a `Request` for some columns. Out: one typed frame. `read.py` is the entry.

`sources` lists the files (`finding`), `parts` opens each (`formats`, and `layout` for grids of
text), and `combine` joins them, with one type for each column (`column_types`).
"""
