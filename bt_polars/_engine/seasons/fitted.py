"""A fit as a source. Each run draws its own parameters from the fit's covariance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, slices
from bt_polars._engine.model import contrasts
from bt_polars._engine.seasons.chances import Parameters, square_root, tie_odds_for
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import Covariance, covariances

_BLOCK = 1 << 22


@dataclass(frozen=True, eq=False)
class _FixedDraw:
    theta: list[Floats]  # β, η and λ, each (sides, runs), or (1, runs) if the sides share it
    coefficients: Floats

    def at(self, sides: Ints, time: float) -> Parameters:
        first = np.zeros((1,) * sides.ndim, dtype=np.intp)
        return Parameters(*(own[sides if len(own) > 1 else first] for own in self.theta))


@dataclass(frozen=True, eq=False)
class Fitted:
    """A `Source` for a solution that has one group."""

    solution: Solution
    teams: Ints  # each side's number in the solution
    refusal: Callable[[Ints, Ints], Exception]  # for pairs of teams whose odds are not finite
    # Up to this many parameters of the sides, only those are drawn, however large the fit.
    drawn_alone: int = 2000

    def check(self, home: Ints, away: Ints, neutral: Bools, covariates: Floats | None) -> None:
        solution, home, away = self.solution, self.teams[home], self.teams[away]
        if covariates is None:
            covariates = np.zeros((solution.games.n_covariates, len(home)))
        verdict = solution.forecast(home, away, neutral, covariates)[0]
        finite = verdicts.all_finite(solution.model.has_ties)
        if (unsettled := solution.odds_verdicts(verdict) != finite).any():
            raise self.refusal(home[unsettled], away[unsettled])

    def draw(self, rng: np.random.Generator, runs: int) -> _FixedDraw:
        covariance, used, estimate = self._covariance, self._used, self.solution.estimate
        if len(used) > self.drawn_alone:
            errors = covariance.draws(rng, runs)[0, used]
        else:
            errors = self._root @ rng.standard_normal((len(used), runs))
        theta = [np.zeros((1, runs))] * 3
        for kind, shared in self.solution.model.kinds.items():
            teams = self.teams[:1] if shared else self.teams
            own = errors[np.searchsorted(used, covariance.columns[kind, teams])]
            theta[kind] = estimate.theta[kind, teams, None] + own
        of_covariates = errors[np.searchsorted(used, self._coefficients)]
        return _FixedDraw(theta, estimate.coefficients + of_covariates)

    @cached_property
    def tie_odds(self) -> float | None:
        if self.solution.model.has_ties:
            return None
        games = self.solution.games
        u = leads(self.solution, games.home, games.away, games.neutral, games.covariates)
        return tie_odds_for(u, games.counts)

    @cached_property
    def _covariance(self) -> Covariance:
        return next(covariances(self.solution))

    @cached_property
    def _coefficients(self) -> Ints:
        return np.arange(self._covariance.size)[self._covariance.coefficients]

    @cached_property
    def _used(self) -> Ints:
        """The parameters of the sides, and the coefficients."""
        columns = self._covariance.columns[list(self.solution.model.kinds)][:, self.teams]
        used: Ints = np.union1d(columns, self._coefficients)
        return used

    @cached_property
    def _root(self) -> Floats:
        covariance, used = self._covariance, self._used
        every = np.arange(covariance.size)[None, :, None]
        block = np.hstack(
            [
                covariance.times((every == used[part]).astype(np.float64))[0, used]
                for part in slices(len(used), covariance.size, _BLOCK)
            ]
        )
        return square_root(block)


def leads(solution: Solution, home: Ints, away: Ints, neutral: Bools, covariates: Floats) -> Floats:
    """u of these games at the estimate of one group. A team of -1 is an average one."""
    theta = solution.estimate.theta
    u = contrasts(np.c_[theta, theta.mean(axis=1)], home, away, neutral)[0]
    return u + solution.estimate.coefficients[:, 0] @ covariates if len(covariates) else u
