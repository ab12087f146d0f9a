"""Bounds on each team's true rank without a prior, from tests of its lead over every rival.

Each rival has a p-value for "it is truly ahead". That k rivals are all ahead is rejected if Simes's
test rejects it even for the k most plausible, so a bound pays only for the rivals that are near it
and not for the whole field. It holds whatever the true values are, even if all are nearly equal.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, slices
from bt_polars._engine.deferred import special

_BLOCK = 1 << 20
_ROUNDING = 1e-9  # no difference is known better than this
# A large field is tested at these shares of the level, against rivals in bands of like error.
_SHARES = np.concatenate([[0.9, 0.7], 0.5 ** np.arange(1, 17), 0.5 ** np.arange(18, 36, 4)])
_BANDS = 32


def by_pairs(
    value: Floats, covariance: Floats, degrees: Floats, shown: Bools, level: float
) -> Ints:
    """The best and worst ranks among the `shown`, of shape (2, groups, teams)."""
    groups, teams = value.shape
    variance, ahead = np.einsum("gii->gi", covariance), np.empty((2, groups, teams), dtype=np.intp)
    for rows in slices(teams, groups * teams, _BLOCK):
        gap = value[:, None] - value[:, rows, None]
        spread = variance[:, None] + variance[:, rows, None] - 2 * covariance[:, rows]
        z = gap / np.sqrt(np.maximum(spread, _ROUNDING**2))
        if np.isinf(degrees).all():
            p = special.ndtr(z)
        else:
            p = special.stdtr(np.minimum(degrees[:, None], degrees[:, rows, None]), z)
        rival = shown[:, None] & shown[:, rows, None]
        rival &= np.arange(teams) != np.arange(teams)[rows, None]
        for side, chance in enumerate((1 - p, p)):
            ordered = np.sort(np.where(rival, chance, 0), axis=-1)[..., ::-1]
            ahead[side, :, rows] = _by_simes(ordered, np.arange(teams), level)
    return np.stack([shown.sum(axis=1, keepdims=True) - ahead[0], 1 + ahead[1]])


def by_counts(value: Floats, error: Floats, level: float) -> Ints:
    """Likewise for one field with independent errors, of shape (2, teams), in linear time.

    Rounding each rival's error up, and testing at only some levels, can only widen a range.
    """
    teams, p = len(value), np.append(_SHARES * (1 - level) / 2, 0)
    z, ahead = -special.ndtri(p[:-1]), []
    ratio = np.log(np.maximum(error.max() / np.maximum(error, np.median(error) / 100), 1))
    band = (ratio * (_BANDS / max(ratio.max(), 1))).astype(np.intp)
    bands = [band == number for number in np.unique(band)]
    for signed in (-value, value):
        beaten = np.zeros((teams, len(p)), dtype=np.intp)
        for rivals in bands:
            ordered, spread = np.sort(signed[rivals]), np.hypot(error, error[rivals].max())
            beaten[:, :-1] += np.searchsorted(ordered, signed - z[:, None] * spread).T
        ahead.append(_by_simes(p, teams - 1 - beaten, level))
    return np.stack([teams - ahead[0], 1 + ahead[1]])


def _by_simes(p: Floats, above: Ints, level: float) -> Ints:
    """How many rivals may truly be ahead. Along the last axis `p` falls to 0, and `above` rivals
    have a larger p-value.
    """
    tail = (1 - level) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        simes = np.maximum(np.ceil(above / (1 - p / tail)) - 1, above)
    most: Ints = np.where(p < tail, simes, np.inf).min(axis=-1).astype(np.intp)
    return most
