"""The general route. In: one group under any model. Out: its `ConeTable` of verdicts.

`inequalities` writes the cone down, `strict_rows` finds the space that it spans, and
`span_verdicts` asks it about every pair of teams. Each answer has a checked certificate.
"""
