"""The frame of the values that a group's teams share."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import quiet_underflow
from bt_polars._engine.fitting.prior import decided_by_prior
from bt_polars._engine.model import ADVANTAGE, PROPENSITY
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import covariances
from bt_polars._errors import warn
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.intervals import covariate_names, warn_of_one_cluster
from bt_polars._results.shared.checks import check_level
from bt_polars._results.shared.columns import keyed
from bt_polars._results.shared.guards import some_groups
from bt_polars._spelling import option

_NAMES = {ADVANTAGE: "home_advantage", PROPENSITY: "tie_propensity"}


@quiet_underflow()
def warn_of_strong_prior(groups: Groups, solution: Solution) -> None:
    if solution.model.prior_sd is None or not groups.covariates:
        return
    decided = decided_by_prior(solution.separation, solution.estimate)
    if names := [repr(n) for n, row in zip(groups.covariates, decided, strict=True) if row.any()]:
        warn(
            "prior-decides-coefficient",
            f"The prior outweighs the results for the coefficient{'s' * (len(names) > 1)} of "
            f"{', '.join(names)} in {some_groups(groups, decided.sum(axis=0) > 0)}. Look for a "
            "stray value such as 9999, or a covariate that repeats another, never varies or "
            f"gives the result away. Otherwise add games, or widen {option('prior_sd')}.",
        )


@quiet_underflow()
def coefficients(groups: Groups, solution: Solution, level: float) -> pl.DataFrame:
    check_level(level)
    games, model = solution.games, solution.model
    shared = [kind for kind, is_shared in model.kinds.items() if is_shared]
    names = [*(_NAMES[kind] for kind in shared), *covariate_names(groups)]
    present = np.flatnonzero(games.sizes > 0)
    estimate = np.vstack(
        [
            solution.parameters[shared][:, games.team_offsets[present]],
            solution.coefficients[:, present],
        ]
    ).T

    error, reach = np.full((2, games.n_groups, len(names)), np.nan)
    for covariance in covariances(solution) if names else ():
        every = np.arange(covariance.size)
        place = np.concatenate([covariance.columns[shared, 0], every[covariance.coefficients]])
        error[covariance.groups] = covariance.errors(place)
        reach[covariance.groups] = covariance.quantile(level)[:, place]
    warn_of_one_cluster(groups, solution)
    error = np.where(np.isfinite(estimate), error[present], np.nan)
    margin = error * reach[present]
    values = np.stack([estimate, error, estimate - margin, estimate + margin])

    if solution.prior_sd is not None and model.prior_sd == "auto":
        own = [kind for kind, is_shared in model.kinds.items() if not is_shared]
        names += [f"{_NAMES[kind]}_prior_sd" if kind in _NAMES else "prior_sd" for kind in own]
        widths = np.full((4, len(present), len(own)), np.nan)
        widths[0] = solution.estimate.prior[own][:, present].T
        values = np.concatenate([values, widths], axis=2)
    columns = zip(("estimate", "std_error", "low", "high"), values.reshape(4, -1), strict=True)
    name = pl.Series(names, dtype=pl.String).gather(np.tile(np.arange(len(names)), len(present)))
    return keyed(groups, np.repeat(present, len(names)), {"name": name, **dict(columns)})
