"""Tallied games in, the exact answer out, on arrays alone. Nothing here imports Polars.

`model.py` has what goes in (`Games`, `Model`) and `solution.py` what comes out (`Solution`).
Between them stand `separation`, `fitting` and `round_robin`; `uncertainty` starts from a
`Solution`. `docs/algorithm.md` explains the method.
"""
