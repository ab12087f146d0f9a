"""The frame of standard errors and intervals."""

from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, quiet_underflow
from bt_polars._engine.model import ADVANTAGE, PROPENSITY, STRENGTH
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.bootstrap import resample, small_sample_correction, underweight
from bt_polars._engine.uncertainty.covariance import in_one_cluster
from bt_polars._engine.uncertainty.wald import standard_errors
from bt_polars._errors import warn
from bt_polars._intake.call.arguments import Points, check_choice
from bt_polars._intake.tally.groups import Groups
from bt_polars._progress import progress
from bt_polars._results.fit.frames import in_rank_order, points_for
from bt_polars._results.shared.checks import check_level, check_whole
from bt_polars._results.shared.columns import QUANTITY, keyed
from bt_polars._results.shared.guards import some_groups, warn_if_unconverged
from bt_polars._results.shared.lookup import known_ids
from bt_polars._spelling import option

# Arrays here have a column for each team, and a row for each quantity: the scales of points, β, η,
# λ, each covariate's coefficient, and the rank.
_SCALES = 2
_TAKEN = {*QUANTITY.categories, "prior_sd", "home_advantage_prior_sd", "tie_propensity_prior_sd"}


def covariate_names(groups: Groups) -> list[str]:
    """As the frames show them: marked, if a name is that of another quantity."""
    return [f"{name} (covariate)" if name in _TAKEN else name for name in groups.covariates]


def warn_of_one_cluster(groups: Groups, solution: Solution) -> None:
    if (alone := in_one_cluster(solution)).any():
        warn(
            "one-cluster",
            f"In {some_groups(groups, alone)}, the games that bear on the fit are all in one "
            "cluster, so no interval can be measured and each is null. Choose a finer "
            f"{option('cluster')}, or leave it out.",
        )


@quiet_underflow()
def intervals(
    groups: Groups,
    solution: Solution,
    level: float,
    method: str,
    samples: int,
    seed: int,
    reference: Any,
    points: Points,
) -> pl.DataFrame:
    check_choice("method", method, ["wald", "bootstrap"])
    check_level(level)
    check_whole("samples", samples, 2)
    check_whole("seed", seed, 0)
    win, tie, loss = points_for(solution, points)
    worths, games = np.array([[1, 0, 0.5], [win, loss, tie]]), solution.games

    scored = [solution.rrwp, solution.points(win, tie, loss)]
    coefficients = solution.coefficients[:, games.team_group]
    estimate = np.vstack([*scored, solution.parameters, coefficients, solution.rank])
    anchors = None
    if reference is not None:
        everywhere = np.repeat(known_ids(groups, [reference], "reference"), games.n_groups)
        anchors = groups.find(np.arange(games.n_groups), groups.ids.gather(everywhere))
        estimate[_SCALES + STRENGTH] = solution.strength_against(anchors[games.team_group])
    if method == "wald":
        spread = _wald(solution, estimate[:-1], worths, anchors, level)
    else:
        spread = _bootstrap(groups, solution, worths, anchors, level, int(samples), int(seed))
    spread[:, ~np.isfinite(estimate[: spread.shape[1]])] = np.nan
    warn_of_one_cluster(groups, solution)

    *released, rank = QUANTITY.categories
    names = [*released, *covariate_names(groups), rank]
    kinds, ranked = solution.model.kinds, in_rank_order(solution)
    shared = [_SCALES + kind for kind, is_shared in kinds.items() if is_shared]
    shared += range(len(released), len(names) - 1)
    absent = [_SCALES + kind for kind in (ADVANTAGE, PROPENSITY) if kind not in kinds]
    own = np.setdiff1d(np.arange(spread.shape[1]), shared + absent)
    firsts = games.team_offsets[:-1][games.sizes > 0]
    team = np.concatenate([np.repeat(ranked, len(own)), np.repeat(firsts, len(shared))])
    quantity = np.array([*np.tile(own, len(ranked)), *shared * len(firsts)], dtype=np.intp)
    ordered = np.argsort(games.team_group[team], kind="stable")
    team, quantity = team[ordered], quantity[ordered]
    return keyed(
        groups,
        games.team_group[team],
        {
            "team": groups.id_of(team, "team").scatter(
                np.flatnonzero(np.isin(quantity, shared)), None
            ),
            "quantity": pl.Series(names, dtype=pl.Enum(names)).gather(quantity),
            "estimate": estimate[quantity, team],
            **dict(zip(("std_error", "low", "high"), spread[:, quantity, team], strict=True)),
        },
    )


def _wald(
    solution: Solution, estimate: Floats, worths: Floats, anchors: Ints | None, level: float
) -> Floats:
    """The standard errors and both bounds. Points are bounded on the logit scale of their range."""
    with progress("Measuring standard errors"):
        error, quantile = standard_errors(solution, worths, anchors, level)
    error[:_SCALES][error[:_SCALES] == 0] = np.nan
    reach = quantile * np.array([-error, error])
    bounds = estimate + reach
    for scale, (least, most) in enumerate(zip(worths.min(axis=1), worths.max(axis=1), strict=True)):
        above, below = estimate[scale] - least, most - estimate[scale]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            odds = below / above * np.exp(-reach[:, scale] * (most - least) / (above * below))
        bounds[:, scale] = least + (most - least) / (1 + odds)
    return np.concatenate([error[None], bounds])


def _bootstrap(
    groups: Groups,
    solution: Solution,
    worths: Floats,
    anchors: Ints | None,
    level: float,
    samples: int,
    seed: int,
) -> Floats:
    """Percentile bounds. A resample that leaves a value open counts against both of them."""
    games = solution.games
    spread = np.full((3, _SCALES + 4 + games.n_covariates, games.n_teams), np.nan)
    failed = np.zeros(games.n_groups, dtype=bool)
    light, has_prior = underweight(games), solution.model.prior_sd is not None
    if light.any():
        effect = (
            "Resamples cannot measure a prior that outweighs the games, so each interval is null"
            if has_prior
            else "Resamples take each as a whole game, while Wald intervals go by the weights"
        )
        warn(
            "weights-not-counts",
            f"Weights count games, but in {some_groups(groups, light)} they add up to under half "
            f"the number of games. {effect}. Scale {option('weight')} so that an ordinary game "
            "has 1.",
        )
    measurable = ~in_one_cluster(solution) & ~(light & has_prior)
    wanted = np.flatnonzero((np.diff(games.row_offsets) > 0) & measurable)
    with progress("Resampling", samples * len(wanted)) as advance:
        for group in wanted.tolist():
            anchor = None if anchors is None else int(anchors[group])
            values, converged = resample(solution, group, samples, seed, worths, anchor, advance)
            failed[group], is_open = not converged, np.isnan(values)
            widening, covered = small_sample_correction(games.group(group), level)
            spread[:, :, games.teams_of(group)] = [
                np.where(np.isfinite(values), values, np.nan).std(axis=1, ddof=1) * widening,
                np.quantile(
                    np.where(is_open, -np.inf, values), 0.5 - covered / 2, axis=1, method="lower"
                ),
                np.quantile(
                    np.where(is_open, np.inf, values), 0.5 + covered / 2, axis=1, method="higher"
                ),
            ]
    warn_if_unconverged(groups, failed, "fit of some resamples")
    return spread
