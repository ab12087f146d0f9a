"""What is left to fit once the separation is known, and the form of the answer."""

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import BLOCK, Bools, Floats, Ints
from bt_polars._engine.contests import Contests
from bt_polars._engine.fitting.contest_likelihood import ContestLikelihood
from bt_polars._engine.fitting.likelihood import Likelihood, Point
from bt_polars._engine.model import ADVANTAGE, TIE
from bt_polars._engine.separation.analysis import Separation

ALONE_TEAMS = 150  # a larger group is a batch of its own
_BATCH_ROWS = 2 * BLOCK  # long enough that threads seldom wait for the interpreter


@dataclass(frozen=True)
class Estimate:
    """One maximum of the likelihood. Only what is constant along the cone has a meaning."""

    theta: Floats  # (3, teams)
    coefficients: Floats  # (covariates, groups)
    prior: Floats  # (4, groups): the sd for each kind of parameter, infinite for no prior
    log_likelihood: Floats  # (groups,)
    iterations: Ints
    converged: Bools


class Problem:
    """The rows and parameters that are left to fit. Under a prior, that is all of them."""

    def __init__(self, separation: Separation) -> None:
        self.model = separation.model
        games, alive, self._pinned = separation.games, separation.alive, separation.pinned
        self._held = np.zeros((games.n_covariates, games.n_groups), dtype=bool)
        if self.model.prior_sd is not None:
            alive, self._pinned = np.ones_like(alive), np.zeros_like(self._pinned)
            alive[TIE] = self.model.has_ties
        elif separation.coefficient_pinned.size:
            self._held = separation.coefficient_pinned
        self.contested = (alive[0] & alive[1]) | (alive[2] & (alive[0] | alive[1]))
        self.games = games.keep(self.contested)
        self._alive = alive if self.games is games else alive.compress(self.contested, axis=1)

    def batches(self) -> list[Ints]:
        """The groups with rows to fit. Those of one size share a batch, so none is padded."""
        games, kinds = self.games, len(self.model.kinds)
        heights, batches = np.diff(games.row_offsets), []
        for teams in np.unique(games.sizes[heights > 0]).tolist():
            groups = np.flatnonzero((games.sizes == teams) & (heights > 0))
            if teams > min(ALONE_TEAMS, self.model.routes.dense_teams):
                batches += list(groups[:, None])
            else:
                load = np.cumsum(heights[groups] + kinds * teams * teams // 12) // _BATCH_ROWS
                batches += np.split(groups, np.flatnonzero(np.diff(load)) + 1)
        return batches

    def stated_prior(self) -> Floats:
        """The model's one width, or none, in the form of `Estimate.prior`."""
        return np.full((4, self.games.n_groups), self.model.prior_sd or np.inf, dtype=np.float64)

    def teams_in(self, groups: Ints) -> Ints:
        """Of shape (groups, teams), for groups of one size."""
        return self.games.team_offsets[groups, None] + np.arange(self.games.sizes[groups[0]])

    def likelihood(self, groups: Ints, prior: Floats) -> Likelihood:
        """Of a batch. `prior` is as in `Estimate`, for all the groups."""
        games, alive = self.games, self._alive
        if len(groups) == 1 < games.n_groups:
            games, alive = games.group(groups[0]), alive[:, games.rows_of(groups[0])]
        elif len(groups) < games.n_groups:
            games, alive = games.take(groups), alive.take(games.rows_in(groups), axis=1)
        pinned = self._pinned[:, self.teams_in(groups).ravel()]
        kind = ContestLikelihood if isinstance(games, Contests) else Likelihood
        return kind(games, self.model, alive, pinned, self._held[:, groups], prior[:, groups])

    def point(self, estimate: Estimate, groups: Ints) -> Point:
        """A batch's likelihood at the estimate."""
        likelihood = self.likelihood(groups, estimate.prior)
        return likelihood.at(self.vector(estimate, groups, likelihood))

    def vector(self, estimate: Estimate, groups: Ints, likelihood: Likelihood) -> Floats:
        """A batch's part of the estimate, in its likelihood's layout."""
        theta, teams = np.zeros(likelihood.free.shape), self.teams_in(groups)
        for kind in self.model.kinds:
            theta[:, likelihood.columns[kind]] = estimate.theta[kind, teams]
        coefficients = estimate.coefficients[:, groups].T
        theta[:, likelihood.coefficients] = coefficients * likelihood.units
        if likelihood.centres.any():
            level = np.vecdot(coefficients, likelihood.centres)
            theta[:, likelihood.blocks[ADVANTAGE].where] += level[:, None]
        return theta

    def store(self, estimate: Estimate, groups: Ints, point: Point) -> None:
        """The reverse of `vector`."""
        likelihood, teams = point.likelihood, self.teams_in(groups)
        for kind in self.model.kinds:
            estimate.theta[kind, teams] = point.theta[:, likelihood.columns[kind]]
        coefficients = point.theta[:, likelihood.coefficients] / likelihood.units
        estimate.coefficients[:, groups] = coefficients.T
        if likelihood.centres.any():
            estimate.theta[ADVANTAGE, teams] -= np.vecdot(coefficients, likelihood.centres)[:, None]
