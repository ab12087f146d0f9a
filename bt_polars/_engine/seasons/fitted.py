"""The chances of a fit's fixtures. Each run draws its own parameters from the fit's covariance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, slices
from bt_polars._engine.deferred import sparse
from bt_polars._engine.model import ADVANTAGE, PROPENSITY, STRENGTH, contrasts
from bt_polars._engine.seasons.chances import chances, half_chances, tie_odds_for
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import Covariance, covariances

# Up to this many parameters in the fixtures, only those are drawn, however large the fit.
_DRAWN_ALONE = 2000
_BLOCK = 1 << 22


@dataclass(frozen=True, eq=False)
class Fitted:
    """A `Source` for the fixtures of a solution that has one group."""

    solution: Solution
    home: Ints
    away: Ints
    neutral: Bools
    covariates: Floats  # (covariates, fixtures)

    def unsettled(self) -> Bools:
        """The fixtures with a forced or open probability, which have nothing to be drawn."""
        solution = self.solution
        verdict = solution.forecast(self.home, self.away, self.neutral, self.covariates)[0]
        finite = verdicts.all_finite(solution.model.has_ties)
        result: Bools = solution.odds_verdicts(verdict) != finite
        return result

    def __call__(self, rng: np.random.Generator, runs: int) -> Iterator[tuple[slice, Floats]]:
        used, slopes = self._slopes
        if len(used) > _DRAWN_ALONE:
            errors = self._covariance.draws(rng, runs)[0, used]
        else:
            errors = self._root @ rng.standard_normal((len(used), runs))
        u, w = (self._centre[:, :, None] + (slopes @ errors).reshape(2, -1, runs)).transpose(
            0, 2, 1
        )
        has_ties = self.solution.model.has_ties
        yield slice(None), chances(u, w) if has_ties else half_chances(u, self._tie_odds)

    @cached_property
    def _covariance(self) -> Covariance:
        return next(covariances(self.solution))

    @cached_property
    def _centre(self) -> Floats:
        return self._contrasts(self.home, self.away, self.neutral, self.covariates)

    @cached_property
    def _tie_odds(self) -> float:
        games = self.solution.games
        u = self._contrasts(games.home, games.away, games.neutral, games.covariates)[0]
        return tie_odds_for(u, games.counts)

    @cached_property
    def _slopes(self) -> tuple[Ints, "sparse.csr_array"]:
        """The parameters that the fixtures use, and the slopes in them of each u, then each w."""
        covariance, count = self._covariance, len(self.home)
        half, one = np.where(self.neutral, 0.0, 0.5), np.ones(count)
        terms = {STRENGTH: (0, one, -one), ADVANTAGE: (0, half, half), PROPENSITY: (1, one, one)}
        entries = [
            (terms[kind][0], covariance.columns[kind, side], slope)
            for kind in self.solution.model.kinds
            for side, slope in zip((self.home, self.away), terms[kind][1:], strict=True)
        ]
        for column, x in enumerate(self.covariates, covariance.coefficients.start):
            entries.append((0, np.full(count, column), x))
        which, columns, values = zip(*entries, strict=True)
        used, index = np.unique(np.concatenate(columns), return_inverse=True)
        rows = (count * np.array(which)[:, None] + np.arange(count)).ravel()
        shape = 2 * count, len(used)
        return used, sparse.csr_array((np.concatenate(values), (rows, index)), shape)

    @cached_property
    def _root(self) -> Floats:
        """A square root of the used parameters' covariance, which rounding cannot reorient."""
        covariance, used = self._covariance, self._slopes[0]
        every = np.arange(covariance.size)[None, :, None]
        block = np.hstack(
            [
                covariance.times((every == used[part]).astype(np.float64))[0, used]
                for part in slices(len(used), covariance.size, _BLOCK)
            ]
        )
        sd = np.sqrt(np.diag(block))
        scale = np.where(sd > 0, sd, 1)
        values, vectors = np.linalg.eigh(block / scale / scale[:, None])
        # A parameter that is held still has an eigenvalue of zero, or by rounding just under.
        root: Floats = sd[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return root

    def _contrasts(self, home: Ints, away: Ints, neutral: Bools, covariates: Floats) -> Floats:
        estimate = self.solution.estimate
        u, w = contrasts(estimate.theta, home, away, neutral)
        if len(covariates):
            u += estimate.coefficients[:, 0] @ covariates
        return np.stack([u, w])
