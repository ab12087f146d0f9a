"""The general route. In: one group under any model. Out: its `ConeTable` of verdicts.

`inequalities` writes the cone down, `strict_rows` finds the space that it spans, and `table` asks
it about every pair of teams. Each answer comes with a certificate that is checked.
"""
