"""Real-valued covariates carry rounding. These are the tolerances that set it aside.

Between "equal to rounding" and "clearly apart" lies a gap in which no answer is given.
"""

from __future__ import annotations

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, run_starts
from bt_polars._engine.deferred import sparse
from bt_polars._errors import BTError
from bt_polars._spelling import option

ROUNDING = 1e-10  # of the size of a sum's terms
APART = 1e-6  # the share of a covariate that must be its own, if it is not collinear


def unverified(detail: str) -> BTError:
    return BTError(
        f"What the results force about the covariates could not be verified ({detail}), so no "
        f"answer is given. Leave out one of any {option('covariates')} that nearly repeat each "
        "other or the teams, take a large constant out of one, or round them."
    )


def cancelled(values: Floats, size: Floats) -> Floats:
    """Zero where a sum is only the rounding of terms whose magnitudes add up to `size`."""
    return np.where(np.abs(values) > ROUNDING * size, values, 0.0)


def merged(values: Floats) -> Floats:
    """In each column of values near 1, those that are equal to rounding become exactly equal."""
    result = np.empty(values.shape)
    for column, out in zip(values.T, result.T, strict=True):
        padded = np.append(column, 0.0)
        ordered = np.argsort(padded)
        run = np.cumsum(np.diff(padded[ordered], prepend=-np.inf) > ROUNDING) - 1
        level = padded[ordered[run_starts(run)]]
        level[run[ordered == len(column)]] = 0
        padded[ordered] = level[run]
        out[:] = padded[:-1]
    return result


def with_real_part(whole: sparse.csr_array, real: Floats) -> sparse.csr_array:
    """Forms on a span, whose last coordinates are the real-valued ones."""
    return sparse.csr_array(sparse.hstack([whole, sparse.csr_array(real)], format="csr"))


def unit_rows(forms: sparse.csr_array) -> sparse.csr_array:
    """Each row divided by its largest entry, which changes no sign."""
    forms = sparse.csr_array(forms, copy=True)
    forms.eliminate_zeros()
    sizes: Ints = np.diff(forms.indptr)
    if forms.nnz:
        largest = np.maximum.reduceat(np.abs(forms.data), forms.indptr[:-1][sizes > 0])
        forms.data /= np.repeat(largest, sizes[sizes > 0])
    return forms
