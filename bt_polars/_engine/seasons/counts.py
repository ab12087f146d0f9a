"""What is kept of the runs: how often each team ended on each total, and in each place."""

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, sums


class FinalPoints:
    """How often each team has finished on each number of points."""

    def __init__(self, teams: int) -> None:
        self._teams = teams
        # Complex numbers sort as pairs do: a team, and then its points.
        self._seen = np.zeros(0, dtype=np.complex128)
        self._counts = np.zeros(0)

    def add(self, points: Floats) -> None:
        ordered = np.sort(points, axis=1)
        starts = np.flatnonzero(np.diff(ordered, axis=1, prepend=-np.inf))
        new = starts // points.shape[1] + 1j * ordered.ravel()[starts]
        weights = np.concatenate([self._counts, np.diff(starts, append=points.size)])
        self._seen, index = np.unique(np.concatenate([self._seen, new]), return_inverse=True)
        self._counts = sums(index, weights, len(self._seen))

    def summary(self, runs: int, level: float) -> tuple[Floats, Floats, Floats]:
        """The mean of each team's final points, and bounds with at most (1 − level)/2 beyond."""
        team, points = self._seen.real.astype(np.intp), self._seen.imag
        passed, first = np.cumsum(self._counts), np.arange(self._teams) * runs
        beyond = int(runs * (1 - level) / 2 + 1e-9)
        low, high = (
            points[np.searchsorted(passed, first + run)] for run in (beyond + 1, runs - beyond)
        )
        return sums(team, points * (self._counts / runs), self._teams), low, high


class Places:
    """How often each team has taken each place. A lot gives level teams equal shares."""

    def __init__(self, group: Ints, group_offsets: Ints) -> None:
        self._offset = group_offsets[group, None]
        # Changes from one place to the next: of the shares, and of how many runs gave any.
        self._shares = np.zeros((len(group), np.diff(group_offsets).max() + 1))
        self._runs = np.zeros(self._shares.shape, dtype=np.intp)

    def add(self, ahead: Ints) -> None:
        teams, runs = ahead.shape
        tier = (ahead * runs + np.arange(runs)).ravel()
        size = np.bincount(tier)[tier]
        cell = (np.arange(teams)[:, None] * self._shares.shape[1] + ahead - self._offset).ravel()
        for sign, where in ((1, cell), (-1, cell + size)):
            np.add.at(self._shares.ravel(), where, sign / size)
            np.add.at(self._runs.ravel(), where, sign)

    def counts(self) -> Floats:
        """A place never taken has exactly 0, whatever rounding has left in the sum."""
        return np.where(self._runs.cumsum(axis=1) > 0, self._shares.cumsum(axis=1), 0.0)[:, :-1]
