"""Newton's method on what the separation analysis leaves, for batches of groups at once."""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads
from bt_polars._engine.fitting import steps
from bt_polars._engine.fitting.likelihood import STEEP, Point
from bt_polars._engine.fitting.problem import ALONE_TEAMS, Estimate, Problem
from bt_polars._engine.separation.analysis import Separation

# A fit has converged when its likelihood equations hold to `TOLERANCE` games (or to rounding,
# where counts are huge), and its last step moved no game's log odds by more than `_STEP_TOLERANCE`.
TOLERANCE = 1e-9
_ROUNDING = 1e-15
_STEP_TOLERANCE = 1e-6
_STALE = 0.01  # a change in log odds that moves the information by 1%, so that it can serve again
_MAX_STALLED_STEPS = 30  # small steps that fail to settle: floating point has run out
_CHAIN = 25  # cut-offs that one thread fits in turn, each from the answer before


def maximise(
    separation: Separation,
    start: Estimate | None = None,
    prior: Floats | None = None,
    most_steps: int | None = None,
    earlier: Ints | None = None,
) -> Estimate:
    """`start` is a near answer for the same teams. `prior` overrides the model's width.

    `earlier` is each team's number in the group before, where that is an earlier cut-off; else -1.
    """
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

    def fit(groups: Ints, follows: bool) -> None:
        with np.errstate(under="ignore", over="ignore", invalid="ignore"):
            likelihood = problem.likelihood(groups, estimate.prior)
            if start is not None:
                theta = problem.vector(start, groups, likelihood)
            else:
                theta = likelihood.initial_guess()
                if follows and earlier is not None:
                    before = earlier[games.teams_of(groups[0])]
                    known = before >= 0
                    for kind in problem.model.kinds:
                        columns = likelihood.columns[kind, known]
                        theta[0, columns] = estimate.theta[kind, before[known]]
            point, *outcome = newton_iterations(
                likelihood.at(theta), most_steps or likelihood.routes.newton_steps
            )
        problem.store(estimate, groups, point)
        estimate.log_likelihood[groups], estimate.iterations[groups] = outcome[:2]
        estimate.converged[groups] = outcome[2]

    def fit_in_turn(chain: list[Ints]) -> None:
        for number, groups in enumerate(chain):
            fit(groups, number > 0 and estimate.converged[groups[0] - 1])

    in_threads(fit_in_turn, _chains(problem, earlier))
    return estimate


def _chains(problem: Problem, earlier: Ints | None) -> list[list[Ints]]:
    """The batches, with neighbouring cut-offs of a large group put in line."""
    games = problem.games
    chains: list[list[Ints]] = []
    for groups in sorted(problem.batches(), key=lambda groups: int(groups[0])):
        group, last = groups[0], chains[-1] if chains else []
        if (
            earlier is not None
            and 0 < len(last) < _CHAIN
            and last[-1][0] == group - 1
            and games.sizes[group - 1] > ALONE_TEAMS
            and (earlier[games.teams_of(group)] >= 0).any()
        ):
            last.append(groups)
        else:
            chains.append([groups])
    return chains


def newton_iterations(
    point: Point, most_steps: int, taken: int = 0
) -> tuple[Point, Floats, Ints, Bools]:
    """The last point, its log-likelihood, the steps taken in all, and which groups converged.

    A group that is done is not moved again.
    """
    likelihood, weight = point.likelihood, point.likelihood.weight()
    count, solver = len(weight), steps.solver_for(likelihood)
    uneven = likelihood.counts.max() > 1e6 * likelihood.counts[likelihood.counts > 0].min()
    iterations, stalled = np.full(count, taken, dtype=np.intp), np.zeros(count, dtype=np.intp)
    moved, failed = np.full(count, np.inf), np.zeros(count, dtype=bool)
    information, drift = None, 0.0
    while True:
        compensated = bool(uneven or point.max_log_odds.max() > STEEP or iterations.max() > 12)
        gradient = likelihood.gradient(point, compensated)
        rounding = _ROUNDING * weight * (1 + np.abs(point.theta).max(axis=1, keepdims=True))
        solved = (np.abs(gradient) <= np.maximum(TOLERANCE, rounding)).all(axis=1)
        converged = solved & (moved <= _STEP_TOLERANCE)
        active = ~converged & ~failed & (iterations < most_steps) & (stalled < _MAX_STALLED_STEPS)
        if not active.any():
            return point, point.log_likelihood(compensated), iterations, converged
        if 4 * active.sum() <= count and len(likelihood.total) >= likelihood.routes.long_batch_rows:
            rest, theta = np.flatnonzero(active), point.theta.copy()
            last, _, iterations[rest], converged[rest] = newton_iterations(
                likelihood.take(rest).at(theta[rest]), most_steps, iterations.max()
            )
            theta[rest] = last.theta
            point = likelihood.at(theta)
            return point, point.log_likelihood(compensated), iterations, converged

        accuracy = min(max(0.01 * float(moved[0]), 1e-5), 0.01)
        if information is None or compensated or drift > _STALE:
            information, drift = likelihood.damped_information(point, gradient), 0.0
        step = solver(information, gradient, active, accuracy)
        change = likelihood.contrasts(step)
        size = likelihood.largest(change)
        broken = ~np.isfinite(size) | ~np.isfinite(step).all(axis=1)
        step[broken], size[broken] = 0, 0
        failed |= broken
        drift += size.max()
        if size.max() <= 1 and not (compensated or broken.any()):
            for new, old in zip(change, point.contrasts, strict=True):
                new += old
            point = likelihood.at(point.theta + step, change)
        else:
            point = _line_search(point, step, size)
        moved = np.where(active & ~broken, size, moved)
        iterations += active
        stalled += active & (size < 0.01)


def _line_search(point: Point, step: Floats, size: Floats) -> Point:
    """Take as much of each step as raises the objective. `size` is its largest change of log odds.

    A logistic likelihood's curvature changes by at most exp(size), so a step of size under 1 is
    safe whole, and any step is safe when cut to log(1 + size). Longer ones are tried first.
    Source: Bach (2010), "Self-concordant analysis for logistic regression".
    """
    length = np.maximum(size, 1)
    safe = np.where(size > 1, np.log1p(length) / length, 1.0)
    share = np.clip((4 + 2 * point.max_log_odds) / length, safe, 1.0)
    while True:
        trial = point.likelihood.at(point.theta + share[:, None] * step)
        risky = share > safe
        if risky.any():
            risky &= ~(trial.objective > point.objective + 1e-12 * np.abs(point.objective))
        if not risky.any():
            return trial
        share = np.where(risky, np.maximum(share / 2, safe), share)
