"""The directions along which some of the cone's rows are all level.

Those that move no coefficient are found in whole numbers. Each of the rest is a blend of covariates
that the other parameters can cancel in every one of those rows, found by least squares and then
checked row by row.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.covariates import rounding
from bt_polars._engine.deferred import SparseRows, linalg, sparse, sparse_linalg
from bt_polars._engine.model import Games, Model
from bt_polars._engine.separation.cone.inequalities import (
    inequalities_of,
    item,
    item_matrix,
    item_parts,
)
from bt_polars._engine.separation.cone.null_space import NullSpace
from bt_polars._engine.separation.graph import components, first_members

_REFINEMENTS = 3


@dataclass(frozen=True)
class Level:
    """A basis of the directions, with one central team's β held at zero."""

    pinned: Ints  # with `held`: parameters that, held still, leave no flat direction
    held: Bools  # (covariates,)
    whole: SparseRows  # (parameters, directions that move no coefficient)
    real: Floats  # (parameters, directions that do)
    coefficients: Floats  # (covariates, those directions)


def side_of(games: Games, items: Ints, rows: Ints) -> Floats:
    """1 where the item is the home side's in that row of the tally, and -1 where it is not."""
    return np.where(item_parts(items)[0] == games.home[rows], 1.0, -1.0)


class ConeRows:
    """One group's inequalities, each a difference of two items plus or minus c·x."""

    def __init__(self, games: Games, model: Model) -> None:
        rows = self._rows = inequalities_of(games, model)
        self._items = item_matrix(model, games.n_teams)
        played = np.bincount(np.r_[games.home, games.away], minlength=1)
        self._centre = played.argmax(0, keepdims=True)
        self.row, self.loser = rows.row, rows.loser
        self._x = (games.covariates[:, rows.row] * side_of(games, rows.greater, rows.row)).T

    def level_on(self, use: Ints) -> Level:
        space, items = NullSpace(self._items.shape[1]), self._items
        space.require(items[item(self._centre, 0, 0)])
        part = components(self._rows.greater[use], self._rows.lesser[use], items.shape[0], "weak")
        leader = first_members(part)[part]
        led = np.flatnonzero(leader != np.arange(len(leader)))
        space.require(items[led] - items[leader[led]])
        pinned = np.array([*self._centre, *space.free])
        bound = np.setdiff1d(np.arange(items.shape[1]), pinned)

        x, matrix = self._x[use], self._matrix(use)[:, bound]
        unit = np.abs(x).max(axis=0, initial=0)
        unit = np.where(unit > 0, unit, np.abs(self._x).max(axis=0, initial=0))
        unit[unit == 0] = 1
        held, blends, moves = _cancellable(matrix, x / unit)
        real = np.zeros((items.shape[1], blends.shape[1]))
        real[bound] = rounding.merged(moves)
        return Level(pinned, held, space.basis(), real, blends / unit[:, None])

    def forms(self, use: Ints, level: Level) -> sparse.csr_array:
        """These rows in the coordinates of `level`."""
        matrix, x = self._matrix(use), self._x[use]
        real = rounding.cancelled(
            matrix @ level.real + x @ level.coefficients,
            abs(matrix) @ np.abs(level.real) + np.abs(x) @ np.abs(level.coefficients),
        )
        return rounding.unit_rows(rounding.with_real_part(matrix @ level.whole, real))

    def _matrix(self, use: Ints) -> sparse.csr_array:
        greater, lesser = self._rows.greater[use], self._rows.lesser[use]
        return sparse.csr_array(self._items[greater] - self._items[lesser])


def _cancellable(matrix: sparse.csr_array, x: Floats) -> tuple[Bools, Floats, Floats]:
    """Blends v and moves z with `matrix @ z + x @ v == 0`, each with its own held covariate."""
    count = x.shape[1]
    moves, left = np.zeros((matrix.shape[1], count)), x
    if matrix.shape[1]:
        factor = sparse_linalg.splu(sparse.csc_array(matrix.T @ matrix), "MMD_AT_PLUS_A", 0)
        for _ in range(_REFINEMENTS):
            moves -= factor.solve(matrix.T @ left)
            left = x + matrix @ moves
    length = np.sqrt((x * x).sum(axis=0))
    length[length == 0] = 1
    square = np.linalg.qr(np.vstack([left / length, np.zeros((count, count))]), "r")
    _, share, blends = np.linalg.svd(square)
    if ((share > rounding.ROUNDING) & (share < rounding.APART)).any():
        raise rounding.unverified("some are almost, but not quite, collinear")

    blends, held = blends[share <= rounding.ROUNDING], np.zeros(count, dtype=bool)
    if len(blends):
        held[linalg.qr(blends, pivoting=True)[2][: len(blends)]] = True
        blends = rounding.cancelled(np.linalg.solve(blends[:, held], blends), np.ones(1))
    blends = blends.T / length[:, None]
    moves = moves @ blends
    size = np.maximum(np.abs(blends).max(axis=0), np.abs(moves).max(axis=0, initial=0))
    blends, moves = blends / size, moves / size
    terms = abs(matrix) @ np.abs(moves) + np.abs(x) @ np.abs(blends)
    if rounding.cancelled(matrix @ moves + x @ blends, 10 * terms + 1e-3).any():
        raise rounding.unverified("their values span too many orders of magnitude")
    return held, blends, moves
