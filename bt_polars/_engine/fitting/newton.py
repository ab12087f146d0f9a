"""Newton's method on what the separation analysis leaves, for batches of groups at once."""

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import BLOCK, Bools, Floats, Ints, in_threads
from bt_polars._engine.fitting import steps
from bt_polars._engine.fitting.likelihood import Likelihood, Point
from bt_polars._engine.model import TIE, Games
from bt_polars._engine.separation.analysis import Separation

# A fit has converged when its likelihood equations hold to `_TOLERANCE` games (or to rounding,
# where counts are huge), and its last step moved no game's log odds by more than `_SETTLED`.
_TOLERANCE = 1e-9
_ROUNDING = 1e-15
_SETTLED = 1e-6
_MAX_STEPS = 1000
_MAX_IDLE_STEPS = 30  # small steps that fail to settle: floating point has run out


@dataclass(frozen=True)
class Estimate:
    """One maximum of the likelihood. Only what is constant along the cone has a meaning."""

    theta: Floats  # (3, teams)
    log_likelihood: Floats  # (groups,)
    iterations: Ints
    converged: Bools


class Problem:
    """The rows and parameters that are left to fit. Under a prior, that is all of them."""

    def __init__(self, separation: Separation) -> None:
        self.model = separation.model
        games, alive, self._pinned = separation.games, separation.alive, separation.pinned
        if self.model.prior_sd is not None:
            alive, self._pinned = np.ones_like(alive), np.zeros_like(self._pinned)
            alive[TIE] = self.model.has_ties
        contested = (alive[0] & alive[1]) | (alive[2] & (alive[0] | alive[1]))
        self.games = games.keep(contested)
        self._alive = alive if self.games is games else alive.compress(contested, axis=1)

    def teams_in(self, groups: Ints) -> Ints:
        """Of shape (groups, teams), for groups of one size."""
        return self.games.team_offsets[groups, None] + np.arange(self.games.sizes[groups[0]])

    def likelihood(self, groups: Ints) -> Likelihood:
        games, alive = self.games, self._alive
        if len(groups) < games.n_groups:
            games, alive = games.take(groups), alive.take(games.rows_in(groups), axis=1)
        return Likelihood(games, self.model, alive, self._pinned[:, self.teams_in(groups).ravel()])


def maximise(separation: Separation) -> Estimate:
    problem = Problem(separation)
    games, count = problem.games, problem.games.n_groups
    estimate = Estimate(
        np.zeros((3, games.n_teams)),
        np.zeros(count),
        np.zeros(count, dtype=np.intp),
        np.ones(count, dtype=bool),
    )

    def fit(groups: Ints) -> None:
        with np.errstate(under="ignore", over="ignore", invalid="ignore"):
            likelihood = problem.likelihood(groups)
            found = _newton(likelihood)
        for kind in problem.model.kinds:
            estimate.theta[kind, problem.teams_in(groups)] = found.theta[
                :, likelihood.columns[kind]
            ]
        estimate.log_likelihood[groups] = found.log_likelihood
        estimate.iterations[groups], estimate.converged[groups] = found.iterations, found.converged

    in_threads(fit, _batches(games, len(problem.model.kinds)))
    return estimate


def _batches(games: Games, kinds: int) -> list[Ints]:
    """Groups of one size share a batch, so that none is padded or bent by another."""
    heights, batches = np.diff(games.row_offsets), []
    for teams in np.unique(games.sizes[heights > 0]).tolist():
        groups = np.flatnonzero((games.sizes == teams) & (heights > 0))
        if teams > steps.DENSE_TEAMS:
            batches += list(groups[:, None])
        else:
            load = np.cumsum(heights[groups] + kinds * teams * teams // 12) // BLOCK
            batches += np.split(groups, np.flatnonzero(np.diff(load)) + 1)
    return batches


def _newton(likelihood: Likelihood) -> Estimate:
    """Its `theta` is in the likelihood's layout. A group that is done is not moved again."""
    point, weight = likelihood.at(likelihood.first_guess()), likelihood.weight()
    count, sparse = len(weight), steps.SparseSteps()
    uneven = likelihood.counts.max() > 1e6 * likelihood.counts[likelihood.counts > 0].min()
    iterations, idle = np.zeros((2, count), dtype=np.intp)
    moved, failed = np.full(count, np.inf), np.zeros(count, dtype=bool)
    while True:
        careful = bool(uneven or point.reach.max() > 20 or iterations.max() > 12)
        gradient = likelihood.gradient(point, careful)
        rounding = _ROUNDING * weight * (1 + np.abs(point.theta).max(axis=1, keepdims=True))
        solved = (np.abs(gradient) <= np.maximum(_TOLERANCE, rounding)).all(axis=1)
        converged = solved & (moved <= _SETTLED)
        active = ~converged & ~failed & (iterations < _MAX_STEPS) & (idle < _MAX_IDLE_STEPS)
        if not active.any():
            return Estimate(point.theta, point.log_likelihood(careful), iterations, converged)

        information = likelihood.information(point)
        if likelihood.teams <= steps.DENSE_TEAMS:
            step = steps.dense_steps(information, gradient, active)
        else:
            step = sparse(information, gradient, float(np.clip(0.01 * moved[0], 1e-5, 0.01)))
        del information
        size = likelihood.largest(likelihood.contrasts(step))
        broken = ~np.isfinite(size) | ~np.isfinite(step).all(axis=1)
        step[broken], size[broken] = 0, 0
        failed |= broken
        point = _advance(point, step, size)
        moved = np.where(active & ~broken, size, moved)
        iterations += active
        idle += active & (size < 0.01)


def _advance(point: Point, step: Floats, size: Floats) -> Point:
    """Take as much of each step as raises the objective. `size` is its largest change of log odds.

    A logistic likelihood's curvature changes by at most exp(size), so a step of size under 1 is
    safe whole, and any step is safe when cut to log(1 + size). Longer ones are tried first.
    """
    long = np.maximum(size, 1)
    safe = np.where(size > 1, np.log1p(long) / long, 1.0)
    share = np.clip((4 + 2 * point.reach) / long, safe, 1.0)
    while True:
        trial = point.likelihood.at(point.theta + share[:, None] * step)
        risky = share > safe
        if risky.any():
            risky &= ~(trial.objective > point.objective + 1e-12 * np.abs(point.objective))
        if not risky.any():
            return trial
        share = np.where(risky, np.maximum(share / 2, safe), share)
