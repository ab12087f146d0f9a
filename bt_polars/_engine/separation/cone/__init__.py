"""The general route. In: groups under any model. Out: a table of verdicts for each, from `table`.

`inequalities` writes the cone down, and `reduction` removes the variables that cycles settle. If
few are left, `ray_table` has `rays` list the cone's edges. Otherwise `strict_rows` finds the space
that it spans, and `span_verdicts` asks it about every pair of teams, with checked `certificates`.
"""
