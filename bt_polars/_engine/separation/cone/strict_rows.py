"""Which rows of the cone are strict, and the space that the cone spans.

Rows on a cycle of items are equalities. Once those are eliminated, the rest form a small linear
programme.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.deferred import SparseRows, sparse
from bt_polars._engine.model import Games, Model
from bt_polars._engine.separation.cone.inequalities import Inequalities, item, item_matrix
from bt_polars._engine.separation.cone.linear_programme import minimise, solver_failure
from bt_polars._engine.separation.cone.null_space import NullSpace
from bt_polars._engine.separation.graph import components
from bt_polars._engine.separation.pair_table import first_of_each
from bt_polars._spelling import option


def shared_instead() -> str:
    """The way round every limit on team-level models."""
    return (
        f"Use {option('home_effect', 'single')} and {option('ties', 'single')}, split the table "
        f"with {option('by')}, or leave out the teams with the fewest games."
    )


@dataclass(frozen=True)
class Span:
    """The cone in coordinates of its own span, with one central team's β held at zero."""

    strict: Bools  # (rows,)
    pinned: Ints  # parameters that, held still, leave no flat direction
    basis: SparseRows  # (parameters, dimensions)
    walls: SparseRows  # (distinct strict rows, dimensions): the cone is `walls @ d >= 0`
    inside: Floats  # (dimensions,): a direction that makes every strict row positive


def span_of(games: Games, model: Model, rows: Inequalities) -> Span:
    items = item_matrix(model, games.n_teams)
    space = NullSpace(items.shape[1])
    centre = np.bincount(np.r_[games.home, games.away], minlength=1).argmax(0, keepdims=True)
    space.require(items[item(centre, 0, 0)])

    part = components(rows.greater, rows.lesser, items.shape[0])
    nearest_first = np.roll(np.arange(items.shape[0]), -item(centre, -1, -1))
    leader = nearest_first[np.unique(part[nearest_first], return_index=True)[1]][part]
    led = np.flatnonzero(leader != np.arange(len(leader)))
    space.require(items[led] - items[leader[led]])
    basis = space.basis()
    limits.check(
        basis.shape[1],
        limits.TEAM_MODEL_DIRECTIONS,
        "Under this team-level model, a group has {} parameters that no cycle of results pins down",
        shared_instead(),
    )

    strict = part[rows.greater] != part[rows.lesser]
    doubtful = np.flatnonzero(strict)
    matrix = items[rows.greater[doubtful]] - items[rows.lesser[doubtful]]
    reduced = matrix @ basis
    first, which = distinct_rows(reduced)
    rises, inside = rows_that_can_rise(reduced[first])
    strict[doubtful] = rises[which]

    direction = basis @ inside
    space.require(matrix[first[~rises]])
    basis, free = space.basis(), space.free
    walls = matrix[first[rises]] @ basis
    inside = direction[free] / basis[free].diagonal()
    if (walls @ inside < 0.5).any():
        raise solver_failure("the linear programme's direction breaks a result")
    return Span(strict, np.array([*centre, *free]), basis, walls[distinct_rows(walls)[0]], inside)


def distinct_rows(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and each row's index among those."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    pairs = np.stack([matrix.indices, matrix.data], axis=1)
    entries, entry_bytes = pairs.tobytes(), 2 * pairs.itemsize
    cuts = pairwise((entry_bytes * matrix.indptr.astype(np.intp)).tolist())
    return first_of_each(entries[start:stop] for start, stop in cuts)


def rows_that_can_rise(matrix: sparse.csr_array) -> tuple[Bools, Floats]:
    """Maximise the sum of min(row·d, 1) over `matrix @ d >= 0`: each term ends at 0 or 1."""
    height, width = matrix.shape
    if not matrix.nnz:
        return np.zeros(height, dtype=bool), np.zeros(width)

    result = minimise(
        np.r_[np.zeros(width), -np.ones(height)],
        A_ub=sparse.hstack([-matrix, sparse.eye_array(height)]),
        b_ub=np.zeros(height),
        bounds=np.repeat([[-np.inf, np.inf], [0, 1]], [width, height], axis=0),
    )
    slack = result.x[width:]
    if (np.abs(slack - slack.round()) > 1e-5).any():
        raise solver_failure("the linear programme's optimum is not whole")
    return slack > 0.5, result.x[:width]
