"""Play one league's fixtures out many times. Runs go in blocks, and only counts are kept."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, distinct, slices, sums
from bt_polars._engine.model import AWAY, HOME
from bt_polars._engine.seasons.chances import Source

_BLOCK = 1 << 17
_LEVEL = 1e-10  # totals this close, as a share of the largest, differ only by rounding


@dataclass(frozen=True)
class Season:
    """The fixtures that are left. Teams are numbered from zero."""

    home: Ints
    away: Ints
    start: Floats  # (teams,): points so far
    worth: tuple[float, float, float]  # a win, a tie and a loss

    @cached_property
    def left(self) -> Ints:
        """How many fixtures each team has."""
        return np.bincount(np.concatenate([self.home, self.away]), minlength=len(self.start))

    @cached_property
    def records(self) -> tuple[int, int, int]:
        """The shape in which a team, its wins and its ties are packed as one index."""
        most = int(self.left.max(initial=0)) + 1
        return len(self.start), most, most

    def total(self, team: Ints, wins: Ints, ties: Ints) -> Floats:
        win, tie, loss = self.worth
        losses = self.left[team] - wins - ties
        total: Floats = self.start[team] + win * wins + tie * ties + loss * losses
        return total


@dataclass(frozen=True)
class Outlook:
    mean: Floats  # (teams,): final points
    low: Floats
    high: Floats
    places: Floats  # (teams, teams): each team's chance of each place


def play(
    season: Season, source: Source, runs: int, seed: int, level: float, done: Callable[[int], None]
) -> Outlook:
    """`done` is told of each block of runs."""
    rng, teams = np.random.default_rng(seed), np.arange(len(season.start))
    records, places = _Records(season), _Places(len(teams))
    for block in slices(runs, max(len(season.home), len(teams)), _BLOCK):
        wins, ties = _results(season, source, rng, block.stop - block.start)
        records.add(wins, ties)
        places.add(season.total(teams, wins, ties))
        done(len(wins))
    return Outlook(*records.summary(runs, level), places.counts() / runs)


def _results(
    season: Season, source: Source, rng: np.random.Generator, runs: int
) -> tuple[Ints, Ints]:
    """Each team's wins and ties in the fixtures, of shape (runs, teams)."""
    size = runs * len(season.start)
    first = np.arange(0, size, len(season.start))[:, None]
    won, lost = np.zeros((2, runs, len(season.home)), dtype=bool)
    for which, p in source(rng, runs) if len(season.home) else ():
        luck = rng.random(p.shape[1:])
        won[:, which], lost[:, which] = luck < p[HOME], luck >= 1 - p[AWAY]
    home, away, tied = first + season.home, first + season.away, ~(won | lost)
    wins, ties = (
        np.bincount(np.concatenate(sides), minlength=size).reshape(runs, -1)
        for sides in ([home[won], away[lost]], [home[tied], away[tied]])
    )
    return wins, ties


class _Records:
    """How often each team has finished with each record."""

    def __init__(self, season: Season) -> None:
        self._season = season
        self._seen: Ints = np.zeros(0, dtype=np.intp)
        self._counts = np.zeros(0)

    def add(self, wins: Ints, ties: Ints) -> None:
        shape = self._season.records
        new = np.ravel_multi_index((np.arange(shape[0]), wins, ties), shape).ravel()
        weights = np.concatenate([self._counts, np.ones(len(new))])
        self._seen, index = distinct(np.concatenate([self._seen, new]), int(np.prod(shape)))
        self._counts = sums(index, weights, len(self._seen))

    def summary(self, runs: int, level: float) -> tuple[Floats, Floats, Floats]:
        """The mean of each team's final points, and bounds with at most (1 − level)/2 beyond."""
        teams = len(self._season.start)
        team, wins, ties = np.unravel_index(self._seen, self._season.records)
        points = self._season.total(team, wins, ties)
        ordered = np.lexsort((points, team))
        passed, first = np.cumsum(self._counts[ordered]), np.arange(teams) * runs
        beyond = int(runs * (1 - level) / 2 + 1e-9)
        low, high = (
            points[ordered[np.searchsorted(passed, first + run)]]
            for run in (beyond + 1, runs - beyond)
        )
        return sums(team, points * (self._counts / runs), teams), low, high


class _Places:
    """How often each team has taken each place. A lot gives level teams equal shares."""

    def __init__(self, teams: int) -> None:
        # Changes from one place to the next: of the shares, and of how many runs gave any.
        self._shares = np.zeros((teams, teams + 1))
        self._runs = np.zeros((teams, teams + 1), dtype=np.intp)

    def add(self, points: Floats) -> None:
        team = np.argsort(-points, axis=1)
        ordered, teams = np.take_along_axis(points, team, axis=1), points.shape[1]
        new = np.diff(ordered, axis=1, prepend=np.inf) < -_LEVEL * np.abs(points).max()
        starts = np.flatnonzero(new)
        sizes = np.diff(starts, append=new.size)
        first, size = np.repeat(starts % teams, sizes), np.repeat(sizes, sizes)
        cell = team.ravel() * (teams + 1) + first
        for sign, where in ((1, cell), (-1, cell + size)):
            np.add.at(self._shares.ravel(), where, sign / size)
            np.add.at(self._runs.ravel(), where, sign)

    def counts(self) -> Floats:
        """A place never taken has exactly 0, whatever rounding has left in the sum."""
        return np.where(self._runs.cumsum(axis=1) > 0, self._shares.cumsum(axis=1), 0.0)[:, :-1]
