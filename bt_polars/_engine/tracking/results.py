"""Dated games or contests between lineups, each of which is a weighted sum of states."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, ranges, sums
from bt_polars._engine.tracking.layout import POOL


class Terms(NamedTuple):
    """Weighted states, in order of their owners. A state of -1 has never been seen."""

    owner: Ints
    state: Ints
    kind: Ints
    weight: Floats

    def of(self, owners: Ints) -> "Terms":
        """The terms of each of these owners, which are numbered afresh."""
        start, end = (np.searchsorted(self.owner, owners, side) for side in ("left", "right"))
        terms, owner = ranges(start, end - start), np.repeat(np.arange(len(owners)), end - start)
        return Terms(owner, self.state[terms], self.kind[terms], self.weight[terms])

    def cancelled(self, match: Ints) -> "Terms":
        """Without what all the sides of a game or contest have alike, such as a common pool.

        `match` numbers each owner's game. No owner may have a pool twice.
        """
        common = np.flatnonzero(self.kind >= POOL)
        if not len(common):
            return self
        game, state, weight = match[self.owner[common]], self.state[common], self.weight[common]
        _, same, holders = np.unique(
            game * (int(state.max()) + 1) + state, return_inverse=True, return_counts=True
        )
        least = np.full(len(holders), np.inf)
        np.minimum.at(least, same, weight)
        left = weight - np.where(holders[same] == np.bincount(match)[game], least[same], 0.0)
        weights = self.weight.copy()
        weights[common] = np.where(np.abs(left) > 1e-9 * np.abs(weight), left, 0.0)
        return self._replace(weight=weights)


@dataclass(frozen=True)
class Results:
    """The games of independent groups. Cells are sorted by group and date, and each has a game.

    A row is a game, or with `place` an entrant. The rows of a cell that have the same two sides and
    venue are together, as are those of a contest, in order of place.
    """

    n_groups: int
    kind: Ints  # by state
    lineups: Terms | None  # without them, each side is one state
    group: Ints  # (cells,)
    time: Floats  # (cells,)
    cell: Ints  # (rows,)
    sides: Ints  # (2, rows): the host and the visitor; or (1, rows): the entrant
    neutral: Bools
    counts: Floats  # (3, rows): home wins, away wins, ties. An entrant has its weight as wins.
    margin: Floats | None = None  # the home score less the away score
    measures: dict[str, Floats] = field(default_factory=dict)  # NaN where unknown
    covariates: dict[str, Floats] = field(default_factory=dict)
    contest: Ints | None = None
    place: Floats | None = None  # infinite for the unplaced

    @cached_property
    def games(self) -> Floats:
        """How many games each row counts as."""
        return np.asarray(self.counts.sum(axis=0))

    @cached_property
    def row_group(self) -> Ints:
        return self.group[self.cell]

    def total(self, values: Floats | Bools) -> Floats:
        """The rows' values, added up for each group."""
        return sums(self.row_group, values, self.n_groups)

    def played(self) -> Floats:
        """Each group's number of games or contests."""
        if self.contest is None:
            return self.total(self.games)
        return self.total(self.games * (np.diff(self.contest, prepend=-1) != 0))

    def keep(self, cells: Bools) -> Self:
        """The games of the flagged cells, with every state."""
        if cells.all():
            return self
        rows = cells[self.cell]
        return replace(
            self,
            group=self.group[cells],
            time=self.time[cells],
            cell=(np.cumsum(cells) - 1)[self.cell[rows]],
            sides=self.sides[:, rows],
            neutral=self.neutral[rows],
            counts=self.counts[:, rows],
            margin=None if self.margin is None else self.margin[rows],
            measures={name: values[rows] for name, values in self.measures.items()},
            covariates={name: values[rows] for name, values in self.covariates.items()},
            contest=None if self.contest is None else self.contest[rows],
            place=None if self.place is None else self.place[rows],
        )
