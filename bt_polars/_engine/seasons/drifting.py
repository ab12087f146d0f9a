"""A track as a source. Each run draws its own states, which then drift from date to date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.seasons.chances import Parameters, square_root
from bt_polars._engine.tracking.beliefs import Prospects


@dataclass(frozen=True, eq=False)
class Drifting:
    """A `Source` for one group of a track."""

    prospects: Prospects
    tie_odds: float | None

    def check(self, home: Ints, away: Ints, neutral: Bools, covariates: Floats | None) -> None:
        """A track's odds are always finite."""

    def draw(self, rng: np.random.Generator, runs: int) -> "_DriftingDraw":
        return _DriftingDraw(self, rng, runs)

    @cached_property
    def terms(self) -> tuple[Ints, Floats]:
        """Each side's states and their weights, of shape (terms, sides).

        A side that has fewer terms than another repeats its last state, with a weight of 0.
        """
        weights = self.prospects.weights
        entry = weights.indptr[:-1] + np.arange(np.diff(weights.indptr).max())[:, None]
        own = np.minimum(entry, weights.indptr[1:] - 1)
        return weights.indices[own], np.where(entry == own, weights.data[own], 0.0)


class _DriftingDraw:
    def __init__(self, source: Drifting, rng: np.random.Generator, runs: int) -> None:
        self._source, self._rng, prospects = source, rng, source.prospects
        errors = rng.standard_normal((len(prospects.shared_mean), runs))
        shared = prospects.shared_mean[:, None] + square_root(prospects.shared_covariance) @ errors
        self._shared, self.coefficients = shared[:2], shared[2:]
        shape = len(prospects.mean), runs
        self._states = rng.normal(prospects.mean[:, None], prospects.sd[:, None], shape)
        self._since = prospects.since.copy()

    def at(self, sides: Ints, time: float) -> Parameters:
        states, weights = (terms[:, sides] for terms in self._source.terms)
        self._advance(np.unique(states), time)
        strength = self._source.prospects.level[sides, None]
        for state, weight in zip(states, weights, strict=True):
            strength = strength + weight[..., None] * self._states[state]
        return Parameters(strength, *self._shared.reshape(2, *[1] * sides.ndim, -1))

    def _advance(self, states: Ints, time: float) -> None:
        """A step of the Ornstein-Uhlenbeck process. A newcomer starts at its first date."""
        prospects, since = self._source.prospects, self._since[states]
        rate = np.maximum(prospects.reversion[states], 1e-100)
        lost = np.expm1(-rate * np.maximum(time - since, 0.0))
        added = lost * (2 + lost) * prospects.drift[states] ** 2 / (-2 * rate)
        steps = self._rng.standard_normal((len(states), self._states.shape[1]))
        moved = self._states[states] * (1 + lost)[:, None] + steps * np.sqrt(added)[:, None]
        self._states[states] = moved
        self._since[states] = np.where(np.isinf(since), time, np.maximum(since, time))
