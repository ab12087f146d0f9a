"""Newton's method on what the separation analysis leaves, for batches of groups at once."""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads
from bt_polars._engine.fitting import steps
from bt_polars._engine.fitting.likelihood import Point
from bt_polars._engine.fitting.problem import Estimate, Problem
from bt_polars._engine.separation.analysis import Separation

# A fit has converged when its likelihood equations hold to `_TOLERANCE` games (or to rounding,
# where counts are huge), and its last step moved no game's log odds by more than `_SETTLED`.
_TOLERANCE = 1e-9
_ROUNDING = 1e-15
_SETTLED = 1e-6
_MAX_STEPS = 1000
_MAX_IDLE_STEPS = 30  # small steps that fail to settle: floating point has run out


def maximise(
    separation: Separation,
    start: Estimate | None = None,
    prior: Floats | None = None,
    most_steps: int | None = None,
) -> Estimate:
    """`start` is a near answer for the same teams. `prior` overrides the model's width."""
    problem = Problem(separation)
    games, count = problem.games, problem.games.n_groups
    estimate = Estimate(
        np.zeros((3, games.n_teams)),
        np.zeros((games.n_covariates, count)),
        problem.stated_prior() if prior is None else prior,
        np.zeros(count),
        np.zeros(count, dtype=np.intp),
        np.ones(count, dtype=bool),
    )

    def fit(groups: Ints) -> None:
        with np.errstate(under="ignore", over="ignore", invalid="ignore"):
            likelihood = problem.likelihood(groups, estimate.prior)
            theta = (
                likelihood.first_guess()
                if start is None
                else problem.vector(start, groups, likelihood)
            )
            point, *facts = climb(likelihood.at(theta), most_steps or _MAX_STEPS)
        problem.store(estimate, groups, point)
        estimate.log_likelihood[groups], estimate.iterations[groups] = facts[:2]
        estimate.converged[groups] = facts[2]

    in_threads(fit, problem.batches())
    return estimate


def climb(point: Point, most_steps: int) -> tuple[Point, Floats, Ints, Bools]:
    """The last point, its log-likelihood, the steps taken, and which groups converged.

    A group that is done is not moved again.
    """
    likelihood, weight = point.likelihood, point.likelihood.weight()
    count, solver = len(weight), steps.solver_for(likelihood.teams)
    uneven = likelihood.counts.max() > 1e6 * likelihood.counts[likelihood.counts > 0].min()
    iterations, idle = np.zeros((2, count), dtype=np.intp)
    moved, failed = np.full(count, np.inf), np.zeros(count, dtype=bool)
    while True:
        careful = bool(uneven or point.reach.max() > 20 or iterations.max() > 12)
        gradient = likelihood.gradient(point, careful)
        rounding = _ROUNDING * weight * (1 + np.abs(point.theta).max(axis=1, keepdims=True))
        solved = (np.abs(gradient) <= np.maximum(_TOLERANCE, rounding)).all(axis=1)
        converged = solved & (moved <= _SETTLED)
        active = ~converged & ~failed & (iterations < most_steps) & (idle < _MAX_IDLE_STEPS)
        if not active.any():
            return point, point.log_likelihood(careful), iterations, converged

        accuracy = min(max(0.01 * float(moved[0]), 1e-5), 0.01)
        step = solver(likelihood.information(point), gradient, active, accuracy)
        size = likelihood.largest(likelihood.contrasts(step))
        broken = ~np.isfinite(size) | ~np.isfinite(step).all(axis=1)
        step[broken], size[broken] = 0, 0
        failed |= broken
        point = _advance(point, step, size)
        moved = np.where(active & ~broken, size, moved)
        iterations += active
        idle += active & (size < 0.01)


_newton = climb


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
