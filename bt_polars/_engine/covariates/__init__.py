"""In: a `Separation` that ignores the covariates. Out: one that allows for them.

Where every coefficient is finite, the two are the same, and `finite.py` proves that from the fit.
Any other group gets its cone from `span.py` and its verdicts from `table.py`. `analysis.py` is the
entry.
"""
