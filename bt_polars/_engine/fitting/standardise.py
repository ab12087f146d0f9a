"""Covariates in a standard form, so that no step and no prior depends on their units or origin.

A home effect can stand in for any constant that is added to a covariate in the games with a host.
So beside one, the covariate is centred in those games, and the home effect is fitted at that
centre. Each covariate is then divided by its unit: the root mean square of its nonzero values.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.model import Games

_ROUNDING = 1e-14  # of the centre: a value this near it is at it
_EVEN_SPLIT = 1e-9  # of a group's weight


def standardise(
    games: Games, weight: Floats, centred: Bools, has_prior: bool
) -> tuple[Floats, Floats, Floats]:
    """The centres and units, of shape (groups, covariates), and the standard values of the rows.

    Every group has a row, and `centred` flags those with a home effect to fit. Under a prior the
    centre is the median, which no stray value moves, and which leaves a covariate alone if it is
    mostly 0. Otherwise the centre changes no answer, and the mean is quicker.
    """
    centres, units = np.zeros((2, games.n_covariates, games.n_groups))
    standard = games.covariates.copy()
    if not games.n_covariates:
        return centres.T, units.T, standard
    starts, group = games.row_offsets[:-1], games.team_group[games.home]
    own = group if games.n_groups > 1 else slice(None)  # one group's values broadcast
    hosted = ~games.neutral & centred[own]
    whole = np.add.reduceat(weight * hosted, starts)
    share = weight * hosted / np.where(whole > 0, whole, 1)[own]
    for values, centre, unit in zip(standard, centres, units, strict=True):
        if hosted.any():
            if has_prior:
                centre[whole > 0] = _medians(values[hosted], share[hosted], group[hosted])
            else:
                centre[:] = np.add.reduceat(values * share, starts)
            level = centre[own] * hosted
            values -= level
            values[np.abs(values) <= _ROUNDING * np.abs(level)] = 0
        largest = np.maximum.reduceat(np.abs(values), starts)
        used = largest > 0
        unit[:] = np.where(used, largest, 1)
        squares = np.add.reduceat(weight * (values / unit[own]) ** 2, starts)
        unit[used] *= np.sqrt(squares[used] / np.add.reduceat(weight * (values != 0), starts)[used])
        values /= unit[own]
    return centres.T, units.T, standard


def _medians(values: Floats, share: Floats, group: Ints) -> Floats:
    """The lower median of each group that has a row. A group's shares add up to 1."""
    ordered = np.argsort(values)
    ordered = ordered[np.argsort(group[ordered], kind="stable")]
    reached = np.cumsum(share[ordered])
    middles = np.arange(round(reached[-1])) + 0.5 - _EVEN_SPLIT
    medians: Floats = values[ordered[np.searchsorted(reached, middles)]]
    return medians
