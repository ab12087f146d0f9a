"""In: `Games` and a `Model`. Out: a `Separation`, which says what the results force or leave open.

`analysis.py` picks the route for each group, and `verdicts.py` is the form of every answer.
"""
