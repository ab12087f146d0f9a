"""Sums of a logistic kernel over all pairs of points, in linear time and to about 1e-13 a pair.

Points fall in boxes of width 4. A kernel whose poles lie at least π off the real axis is, between
two boxes, a polynomial of degree 23 to rounding, and beyond a fixed distance it is constant.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from bt_polars._engine.arrays import Floats, offsets_of, run_starts

_WIDTH = 4.0
_NODES = chebyshev.chebpts1(24)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


def pair_sums(x: Floats, kernel: Callable[[Floats], Floats], reach: float) -> Floats:
    """Σ over all j of kernel(x[i] − x[j]), of shape (k, points) for a kernel that gives (k, ...).

    The kernel must be constant, to rounding, above `reach` and below `-reach`.
    """
    ordered = np.argsort(x)
    place = (x[ordered] - x[ordered[0]]) / _WIDTH
    floor = np.floor(place)
    starts = run_starts(floor)
    box, sizes = floor[starts], np.diff(starts, append=len(x))
    basis = chebyshev.chebvander(2 * (place - floor) - 1, len(_NODES) - 1)
    moments = np.add.reduceat(basis, starts)

    near = int(reach / _WIDTH) + 1
    below = offsets_of(sizes)
    far = [
        below[np.searchsorted(box, box - near)],
        len(x) - below[np.searchsorted(box, box + near, "right")],
    ]
    ends = kernel(np.array([reach, -reach]))
    series = np.zeros((len(ends), *moments.shape))
    series[:, :, 0] = ends @ np.array(far)
    span = min(near, int(box[-1]))
    for offset in range(-span, span + 1):
        source = np.minimum(np.searchsorted(box, box - offset), len(box) - 1)
        target = np.flatnonzero(box[source] == box - offset)
        values = kernel(_WIDTH * (offset + (_NODES[:, None] - _NODES) / 2))
        transfer = _TO_COEFFICIENTS @ values @ _TO_COEFFICIENTS.T
        series[:, target] += moments[source[target]] @ transfer.transpose(0, 2, 1)

    totals = np.empty((len(ends), len(x)))
    for total, coefficients in zip(totals, series, strict=True):
        total[ordered] = np.einsum("ij,ij->i", basis, np.repeat(coefficients, sizes, axis=0))
    return totals
