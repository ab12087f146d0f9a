"""Compare every two of many linear forms over a cone, with about one solve for each form.

A proof of x ≥ y passes on everything already known below y, and a direction that refutes one
comparison refutes many.
"""

from __future__ import annotations

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, sums
from bt_polars._engine.deferred import sparse
from bt_polars._engine.separation.cone.certificates import POSITIVE, Cone
from bt_polars._engine.separation.cone.strict_rows import distinct_rows

_MOVERS = 12


def movers(size: Floats) -> Ints:
    """The few entries that a direction moves most, whose comparisons are worth a look."""
    if len(size) <= 4 * _MOVERS:
        return np.arange(len(size))
    moved = np.flatnonzero(size > POSITIVE)
    return (
        moved if len(moved) <= _MOVERS else moved[np.argpartition(-size[moved], _MOVERS)[:_MOVERS]]
    )


def dense_row(matrix: sparse.csr_array, row: int) -> Floats:
    """Many times quicker than SciPy's indexing."""
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return sums(matrix.indices[entries], matrix.data[entries], matrix.shape[1])


def never_below(
    cone: Cone, inside: Floats, forms: sparse.csr_array, known: Ints
) -> tuple[Ints, Bools]:
    """Each form's index into a matrix that says, at [x, y], whether x ≥ y all over the cone.

    `known`, of shape (2, any), lists pairs of forms for which that is given.
    """
    first, index = distinct_rows(forms)
    height = forms[first] @ inside
    # Only a form that is higher at an interior point can be the greater one.
    ranked = np.argsort(height, kind="stable")
    index, forms = np.argsort(ranked)[index], forms[first[ranked]]
    count = len(first)

    holds = np.eye(count, dtype=bool)
    holds[index[known[0]], index[known[1]]] = True
    # Two views of "x was seen below y", at [x, y] and at [y, x], so that both update by rows.
    under, over = np.zeros((2, count, count), dtype=bool)

    def learn(direction: Floats, *asked: int) -> None:
        value = forms @ direction
        moved = np.concatenate([movers(np.abs(value)), np.array(asked, dtype=np.intp)])
        gap = value[moved, None] - value
        under[moved] |= gap < -POSITIVE
        over[moved] |= gap > POSITIVE

    for direction in cone.found():
        learn(direction)
    for x in range(1, count):
        holds[x] |= holds[np.flatnonzero(holds[x, :x])].any(axis=0)
        while len(doubt := np.flatnonzero(~(holds[x, :x] | under[x, :x] | over[:x, x]))):
            y = int(doubt[-1])
            witness, _ = cone.lift((dense_row(forms, y) - dense_row(forms, x))[None])
            if witness is None:
                holds[x] |= holds[y]
            else:
                under[x, y] = True
                learn(witness, x, y)
    return index, holds
