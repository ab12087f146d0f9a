"""Fit the resamples of one group quickly, where β is the only team-level parameter.

Resamples share their rows, so all that depends on the rows alone is prepared once. The first steps
come from the original fit's inverse information, corrected by each resample's diagonal. A resample
that has come near factorises its own information, and keeps that while its steps shrink fast.
Factors are in single precision, which bends a step but never the equations that the steps solve.

This halves the bootstrap of a few hundred teams. What it does not settle goes to Newton's method.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bt_polars._engine.arrays import Bools, Floats, distinct
from bt_polars._engine.contests import Contests
from bt_polars._engine.deferred import linalg, sparse
from bt_polars._engine.fitting.likelihood import STEEP
from bt_polars._engine.fitting.newton import TOLERANCE
from bt_polars._engine.model import HOME, STRENGTH, TIE, Games
from bt_polars._engine.solution import Solution

_Factor: TypeAlias = NDArray[np.float32]

_SHARED_STEPS = 5
_LONGEST_STEP = 1.5
_UNEVEN = 1e6
_SHRINK = 0.15  # a step that is longer than this share of the last calls for new factors


def suits(original: Solution) -> bool:
    """For a solution of one group."""
    games, model = original.games, original.model
    plain = model.prior_sd is None and not (model.per_team or games.n_covariates)
    return plain and not isinstance(games, Contests) and games.n_teams in model.routes.refit_teams


class Refits:
    """A vector of parameters has each β, then η and λ, whether or not the model has those."""

    def __init__(self, original: Solution, games: Games) -> None:
        """`games` has the rows that are resampled."""
        teams, rows, theta = games.n_teams, len(games.home), original.estimate.theta
        self._start = np.append(theta[STRENGTH], theta[1:, 0])
        self._has_ties, size = original.model.has_ties, len(self._start)
        self._most_steps = original.model.routes.refit_steps
        self._hosted = ~games.neutral * float(original.model.has_home)
        self._hosts, self._visitors = games.home + teams * games.neutral, games.away

        columns = np.column_stack([games.home, games.away, np.full(rows, teams)]).ravel()
        slopes = np.column_stack([np.ones(rows), -np.ones(rows), self._hosted]).ravel()
        # (size, rows): the slopes of u, and their squares.
        entries = slopes, columns.astype(np.int32), 3 * np.arange(rows + 1, dtype=np.int32)
        self._slopes = sparse.csc_array(entries, (size, rows)).tocsr()
        self._slopes.eliminate_zeros()
        self._squares = abs(self._slopes)
        low, high = np.minimum(games.home, games.away), np.maximum(games.home, games.away)
        self._cells, self._cell = distinct(low * size + high, size * size)

        linked = original.scale[games.home] == original.scale[games.away]
        with np.errstate(all="ignore"):
            moments = self._at(self._start, games.counts.sum(axis=0) * linked)
            factor = self._factor(moments, original.separation.pinned[STRENGTH])
            self._inverse = linalg.lapack.dpotrs(factor, np.eye(size), lower=True)[0]
            self._own = 1 / (self._squares @ moments.variance())

    def __call__(self, counts: Floats, pinned: Bools) -> Floats | None:
        """The resample's `theta`, or None if it did not settle.

        Every outcome must be alive in a row with a count. `pinned` marks one team of each class.
        """
        total, theta = counts.sum(axis=0), self._start.copy()
        observed = self._slopes @ (counts[HOME] + counts[TIE] / 2)
        observed[-1] = counts[TIE].sum() * self._has_ties
        played, factor, size = np.flatnonzero(total > 0), None, 1.0
        # With uneven counts or long odds, observed less expected loses too much to rounding.
        if total.max() > _UNEVEN or total[played].min(initial=1) * _UNEVEN < max(total.max(), 1):
            return None
        with np.errstate(all="ignore"):
            for taken in range(self._most_steps):
                moments = self._at(theta, total)
                gradient = observed - self._slopes @ moments.points()
                gradient[-1] -= moments.tied.sum()
                if taken < _SHARED_STEPS:
                    theta += self._shared_step(moments, gradient)
                    continue
                factor = self._factor(moments, pinned) if factor is None else factor
                step = linalg.blas.strsv(factor, gradient, lower=True)
                step = linalg.blas.strsv(factor, step, lower=True, trans=True)
                before, size = size, float(np.abs(step).max())
                if not np.isfinite(size):
                    return None
                theta += step / max(size / _LONGEST_STEP, 1)
                if max(size, np.abs(gradient).max()) <= TOLERANCE:
                    break
                if size > _SHRINK * min(before, 1):
                    factor = None
            else:
                return None
        root = moments.root[played]
        if max(root.max(initial=1), 1 / root.min(initial=1)) > np.exp(STEEP / 2):
            return None
        return np.vstack([theta[:-2], np.repeat(theta[-2:, None], len(pinned), axis=1)])

    def _at(self, theta: Floats, total: Floats) -> _Moments:
        """A row's odds are a product of its two sides' factors, so it costs no exponential."""
        factor = np.exp(theta / 2)
        strength = factor[:-2]
        root = np.concatenate([strength * factor[-2], strength]).take(self._hosts)
        root *= (1 / strength).take(self._visitors)
        return _Moments(root, factor[-1] ** 2 * self._has_ties, total)

    def _shared_step(self, moments: _Moments, gradient: Floats) -> Floats:
        diagonal = self._squares @ moments.variance()
        change = np.where(diagonal > 0, np.maximum(1 / diagonal - self._own, -self._own / 2), 0)
        step: Floats = self._inverse @ gradient + change * gradient
        return step.clip(-_LONGEST_STEP, _LONGEST_STEP)

    def _factor(self, moments: _Moments, pinned: Bools) -> _Factor:
        """Cholesky's, of the information with each class tied down. NaN if there is none."""
        variance, size = moments.variance(), len(self._start)
        with_ties, of_ties = moments.of_ties()
        diagonal = self._squares @ variance
        diagonal[:-2] *= 1 + pinned
        diagonal[-1] = of_ties
        matrix = np.zeros((size, size), dtype=np.float32)
        matrix.ravel()[self._cells] = -np.bincount(self._cell, variance)
        matrix[:, -2] = self._slopes @ (self._hosted * variance)
        matrix[:, -1] = self._slopes @ with_ties
        np.fill_diagonal(matrix, np.where(diagonal == 0, 1, diagonal))
        factor, failed = linalg.lapack.spotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        result: _Factor = factor * np.nan if failed else factor
        return result


class _Moments:
    """In each row, a home win, an away win and a tie have the odds root², 1 and ν·root."""

    def __init__(self, root: Floats, nu: float, total: Floats) -> None:
        self.root, self._nu = root, nu
        self._whole = (root + nu) * root + 1
        self._share = total * root / self._whole
        self.tied = nu * self._share

    def points(self) -> Floats:
        """The host's expected points, with a half for a tie."""
        return self._share * (self.root + self._nu / 2)

    def variance(self) -> Floats:
        """Of those points."""
        return (self._share * self.root + self.tied / 4 * (self.root**2 + 1)) / self._whole

    def of_ties(self) -> tuple[Floats, float]:
        """The covariance of each row's ties with its points, and the variance of all the ties."""
        square, rate = self.root**2, self.tied / self._whole
        return rate * (1 - square) / 2, float((rate * (1 + square)).sum())
