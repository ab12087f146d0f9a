"""Dated results, arranged so that a pass over them takes few, wide steps.

    cell        one date of one group
    pairing     the games of two teams at one venue in one cell, added up
    outing      one team in one cell
    step        cells with no team in common, which are updated at once
    epoch       steps between which the shared home effect and tie parameter stand still

Steps change no value. Epochs do, so they depend only on how many pairings a group has had so far.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, distinct, offsets_of, ranges, sums
from bt_polars._engine.model import AWAY, HOME, TIE

# An epoch adds an eighth to its group's pairings, or this many if that is fewer.
_LONGEST_EPOCH = 512


@dataclass(frozen=True)
class Results:
    """The games of independent groups. Cells are sorted by group and date, and each has a game."""

    team_offsets: Ints  # (groups + 1,)
    group: Ints  # (cells,)
    time: Floats  # (cells,)
    cell: Ints  # (rows,)
    home: Ints
    away: Ints
    neutral: Bools
    counts: Floats  # (3, rows): home wins, away wins, ties
    margin: Floats | None  # the home score less the away score

    @property
    def n_groups(self) -> int:
        return len(self.team_offsets) - 1

    @property
    def n_teams(self) -> int:
        return int(self.team_offsets[-1])

    @cached_property
    def games(self) -> Floats:
        """How many games each row counts as."""
        return np.asarray(self.counts.sum(axis=0))

    def total(self, values: Floats) -> Floats:
        """The rows' values, added up for each group."""
        return sums(self.group[self.cell], values, self.n_groups)

    def keep(self, cells: Bools) -> Self:
        """The games of the flagged cells, with every team."""
        if cells.all():
            return self
        rows = cells[self.cell]
        return replace(
            self,
            group=self.group[cells],
            time=self.time[cells],
            cell=(np.cumsum(cells) - 1)[self.cell[rows]],
            home=self.home[rows],
            away=self.away[rows],
            neutral=self.neutral[rows],
            counts=self.counts[:, rows],
            margin=None if self.margin is None else self.margin[rows],
        )


@dataclass(frozen=True)
class Outings:
    team: Ints
    cell: Ints
    group: Ints
    debut: Bools
    gap: Floats  # the time since the team's last outing; 0 for a debut
    earlier: Floats  # its games before this one
    games: Floats  # its games in this one


@dataclass(frozen=True)
class Pairings:
    """The first side is the team with the lower number, and all is seen from its view."""

    sides: Ints  # (2, pairings): indices into the outings
    group: Ints
    host: Floats  # 1 if the first side is at home, -1 if the second is, 0 on neutral ground
    counts: Floats  # (3, pairings)
    margin: Floats | None  # (2, pairings): the capped margins' mean and variance
    field: Ints  # how many of its group's teams have played in its cell or before
    progress: Floats  # the share of its group's pairings that lie in its cell or before


@dataclass(frozen=True)
class Timeline:
    """Outings and pairings in the order of their steps."""

    n_teams: int
    n_groups: int
    outings: Outings
    pairings: Pairings
    outing_offsets: Ints  # (steps + 1,)
    pairing_offsets: Ints  # (steps + 1,)
    epoch_offsets: Ints  # (epochs + 1,): into the steps
    closes: Bools  # (cells,): the group's next date, whenever it comes, begins another epoch


def arrange(results: Results, margin_cap: Floats) -> Timeline:
    """Margins are bent so as never to pass their group's `margin_cap`."""
    cells, width = len(results.group), max(results.n_teams, 1)
    sides = np.sort([results.home, results.away], axis=0)
    slots, outing = distinct((results.cell * width + sides).ravel(), cells * width)
    cell, team = np.divmod(slots, width)
    sides, host, counts, margin = _added_up(results, outing.reshape(2, -1), len(slots), margin_cap)
    games = sums(sides.ravel(), np.tile(counts.sum(axis=0), 2), len(slots))
    previous, earlier = _careers(team, games)
    debut = previous < 0

    outing_starts = np.searchsorted(cell, np.arange(cells + 1))
    pairing_starts = np.searchsorted(sides[0], outing_starts)
    group_starts = pairing_starts[np.searchsorted(results.group, np.arange(results.n_groups + 1))]
    before, after = (
        np.stack([pairing_starts[:-1], pairing_starts[1:]]) - group_starts[results.group]
    )
    epoch = _epoch_of(before)
    needs = np.maximum.reduceat(np.where(debut, -1, cell[previous]), outing_starts[:-1])
    order, step_offsets, epoch_offsets = _steps(results.group, epoch, needs)

    outings, outing_offsets = _reordered(outing_starts, order, step_offsets)
    pairings, pairing_offsets = _reordered(pairing_starts, order, step_offsets)
    place = np.empty_like(outings)
    place[outings] = np.arange(len(outings))
    gap = np.where(debut, 0.0, results.time[cell] - results.time[cell[previous]])
    by_outing = team, cell, results.group[cell], debut, gap, earlier, games
    paired = cell[sides[0, pairings]]
    debuts = offsets_of(np.bincount(cell[debut], minlength=cells))
    field = debuts[1:] - debuts[np.searchsorted(results.group, results.group)]
    return Timeline(
        results.n_teams,
        results.n_groups,
        Outings(*(values[outings] for values in by_outing)),  # type: ignore[arg-type]
        Pairings(
            place[sides.take(pairings, axis=1)],
            results.group[paired],
            host[pairings],
            counts.take(pairings, axis=1),
            None if margin is None else margin.take(pairings, axis=1),
            field[paired],
            (after / np.diff(group_starts)[results.group])[paired],
        ),
        outing_offsets,
        pairing_offsets,
        epoch_offsets,
        _epoch_of(after) > epoch,
    )


def _added_up(
    results: Results, sides: Ints, outings: int, margin_cap: Floats
) -> tuple[Ints, Floats, Floats, Floats | None]:
    """The sides, host, counts and margin of each pairing, sorted by its first side's outing."""
    sign = np.where(results.home < results.away, 1, -1)
    shape = (max(outings, 1), max(outings, 1), 3)
    key = np.ravel_multi_index((*sides, sign * ~results.neutral + 1), shape)
    found, pairing = np.unique(key, return_inverse=True)
    first, second, venue = np.unravel_index(found, shape)
    seen = np.where(sign > 0, results.counts, results.counts[[AWAY, HOME, TIE]])
    counts = np.stack([sums(pairing, outcome, len(found)) for outcome in seen])
    margin = None
    if results.margin is not None:
        cap = margin_cap[results.group[results.cell]]
        bent = sign * cap * np.tanh(results.margin / cap)
        share = results.games / counts.sum(axis=0)[pairing]
        mean = sums(pairing, share * bent, len(found))
        margin = np.stack([mean, sums(pairing, share * (bent - mean[pairing]) ** 2, len(found))])
    return np.stack([first, second]), venue.astype(np.float64) - 1, counts, margin


def _careers(team: Ints, games: Floats) -> tuple[Ints, Floats]:
    """For outings in order of date: each team's outing before, or -1, and its games so far."""
    order = np.argsort(team, kind="stable")
    ordered, previous, earlier = team[order], np.empty_like(order), np.empty(len(order))
    before = np.where(np.diff(ordered, prepend=-1) == 0, np.roll(order, 1), -1)
    # Sums by doubling: one running total over all teams would round each by the others' games.
    total, reach = np.append(games, 0.0)[before], 1
    while (same := ordered[reach:] == ordered[:-reach]).any():
        total[reach:] += np.where(same, total[:-reach], 0.0)
        reach *= 2
    previous[order], earlier[order] = before, total
    return previous, earlier


def _epoch_of(pairings: Ints) -> Ints:
    starts, most = [0], pairings.max(initial=0)
    while starts[-1] <= most:
        starts.append(starts[-1] + min(max(starts[-1] // 8, 1), _LONGEST_EPOCH))
    return np.searchsorted(starts, pairings, "right")


def _steps(group: Ints, epoch: Ints, needs: Ints) -> tuple[Ints, Ints, Ints]:
    """The cells in order of step, where each step starts, and where each epoch's steps start.

    A group's next cell joins the step of the one before, unless it `needs` a cell of that step.
    """
    fresh = (np.diff(group, prepend=-1) != 0) | (np.diff(epoch, prepend=-1) != 0)
    depths, depth, start = [], 0, 0
    for cell, (is_fresh, needed) in enumerate(zip(fresh.tolist(), needs.tolist(), strict=True)):
        if is_fresh or needed >= start:
            depth, start = 0 if is_fresh else depth + 1, cell
        depths.append(depth)
    steps, step = np.unique(epoch * _LONGEST_EPOCH + np.array(depths, int), return_inverse=True)
    per_epoch = np.unique_counts(steps // _LONGEST_EPOCH).counts
    return np.argsort(step, kind="stable"), offsets_of(np.bincount(step)), offsets_of(per_epoch)


def _reordered(starts: Ints, order: Ints, step_offsets: Ints) -> tuple[Ints, Ints]:
    """The items of the cells in this `order`, and where each step's items start."""
    sizes = np.diff(starts)[order]
    return ranges(starts[order], sizes), offsets_of(sizes)[step_offsets]
