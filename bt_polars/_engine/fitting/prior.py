"""The mode under a prior, and whether the prior decides a coefficient."""

from dataclasses import replace

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.covariates.analysis import with_every_outcome
from bt_polars._engine.fitting.newton import maximise
from bt_polars._engine.fitting.prior_width import fit_with_chosen_prior
from bt_polars._engine.fitting.problem import Estimate, Problem
from bt_polars._engine.model import COEFFICIENT
from bt_polars._engine.separation.analysis import Separation

_WIDER = 1e4
_SLIGHT = 0.05  # of the coefficient
_NEGLIGIBLE = 0.25  # of the prior's width


def fit_under_prior(
    separation: Separation,
    start: Estimate | None = None,
    prior: Floats | None = None,
    earlier: Ints | None = None,
) -> Estimate:
    """As `maximise`, with the widths chosen if the model asks for that and `prior` gives none.

    A team with no games stays at the prior's mean and bears on nothing else. Where such teams are
    the majority, as under a long roster, the fit is made without them.
    """
    games, model = separation.games, separation.model
    active = np.zeros(games.n_teams, dtype=bool)
    active[games.home] = active[games.away] = True
    # Beside a covariate, the mean of a team's own home advantage moves with the coefficient.
    moves = model.home_effect == "team" and games.n_covariates
    if moves or 2 * np.count_nonzero(active) >= games.n_teams:
        if prior is None and model.prior_sd == "auto":
            return fit_with_chosen_prior(separation, start)
        return maximise(separation, start, prior, earlier=earlier)

    # Under a prior, a fit reads nothing of the separation but its games and the shape of `pinned`.
    fewer = replace(separation, games=games.among(active), pinned=separation.pinned[:, active])
    found = fit_under_prior(fewer, start and replace(start, theta=start.theta[:, active]), prior)
    theta = np.zeros((3, games.n_teams))
    for kind in (kind for kind, shared in model.kinds.items() if shared):
        value = np.zeros(games.n_groups)
        value[fewer.games.team_group] = found.theta[kind]
        theta[kind] = value[games.team_group]
    theta[:, active] = found.theta
    return replace(found, theta=theta)


def decided_by_prior(separation: Separation, estimate: Estimate) -> Bools:
    """Of shape (covariates, groups): where the prior outweighs the results for a coefficient.

    Either no results on this schedule could fix it, or its own prior has more than halved it, or
    has moved it by more than the prior's width, as when one stray value inflates its unit.
    """
    problem, wider = Problem(separation), estimate.prior.copy()
    wider[COEFFICIENT] *= _WIDER
    freed = fit_under_prior(separation, estimate, wider).coefficients
    shrinkage, units = np.abs(freed - estimate.coefficients), np.zeros(freed.shape)
    if (shrinkage > _SLIGHT * np.abs(freed)).any():
        for groups in problem.batches():
            units[:, groups] = problem.likelihood(groups, wider).units.T
    widths = shrinkage * units / estimate.prior[COEFFICIENT] * (shrinkage > _SLIGHT * np.abs(freed))
    decided = widths > np.where(shrinkage > np.abs(freed) / 2, _NEGLIGIBLE, 1)
    if separation.coefficient_limit.any():
        decided |= with_every_outcome(separation).coefficient_limit != 0
    result: Bools = decided & (np.diff(problem.games.row_offsets) > 0)
    return result
