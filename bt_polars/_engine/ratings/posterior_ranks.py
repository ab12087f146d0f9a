"""The central range of each team's rank, when the true values follow a Normal posterior.

A field of modest size is drawn many times and ranked. In a large one, the value that it takes to
reach each place hardly varies, so a few draws of the field settle it for every team at once.

Random numbers are dealt to teams in order of value, so neither ids nor other groups change a range.
"""

import math

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, slices
from bt_polars._engine.deferred import special

_DRAWS_IN_TAIL, _FEWEST_DRAWS, _MOST_DRAWS = 50, 2000, 20_000
_FIELD_DRAWS = 32, 1000  # the fewest and the most, of a large field
_BLOCK = 1 << 22
_DECIMALS = 7  # teams that agree so far in value and error are given one range


def by_draws(value: Floats, covariance: Floats, shown: Bools, level: float) -> Ints:
    """The best and worst ranks among the `shown`, of shape (2, groups, teams)."""
    (groups, teams), tail = value.shape, (1 - level) / 2
    draws = min(max(math.ceil(_DRAWS_IN_TAIL / tail), _FEWEST_DRAWS), _MOST_DRAWS)
    noise = np.random.default_rng(0).standard_normal((teams, draws))
    error = np.sqrt(np.maximum(np.einsum("gii->gi", covariance), 0))
    keys = np.where(shown, [error, -value], np.inf).round(_DECIMALS)
    order, found = np.lexsort(keys), np.empty((2, groups, teams), dtype=np.intp)
    for part in slices(groups, teams * draws, _BLOCK):
        group, team = np.arange(groups)[part, None], order[part]
        root = _root(
            covariance[group[..., None], team[..., None], team[:, None]], shown[group, team]
        )
        mean = np.where(shown[group, team], value[group, team], -np.inf)
        counts = np.zeros(root.size, dtype=np.intp)
        for some in slices(draws, len(team) * teams, _BLOCK):
            finish = np.argsort(-mean[:, None] - noise[:, some].T @ root.mT)
            cell = (np.arange(len(team))[:, None, None] * teams + finish) * teams + np.arange(teams)
            counts += np.bincount(cell.ravel(), minlength=root.size)
        so_far = counts.reshape(root.shape).cumsum(axis=-1) / draws
        ends = 1 + np.stack([(so_far <= tail).sum(axis=-1), (so_far < 1 - tail).sum(axis=-1)])
        found[:, group, team] = _shared_by_equals(ends, keys[:, group, team])
    return found


def by_thresholds(value: Floats, error: Floats, level: float) -> Ints:
    """Likewise for one large field with independent errors, of shape (2, teams).

    A team is in the first k if it beats the kth best of the others, whose value is taken as Normal.
    """
    teams, rng = len(value), np.random.default_rng(0)
    order = np.lexsort(np.round([error, -value], _DECIMALS))
    mean, sd = value[order], error[order]
    draws = int(np.clip(_BLOCK // teams, *_FIELD_DRAWS))
    total, squares = np.zeros((2, teams))
    for some in slices(draws, teams, _BLOCK):
        drawn = mean + sd * rng.standard_normal((some.stop - some.start, teams))
        moved = np.sort(drawn)[:, ::-1] - mean
        total += moved.sum(axis=0)
        squares += (moved**2).sum(axis=0)
    threshold = mean + total / draws
    variance = np.maximum(squares / draws - (total / draws) ** 2, 0)

    # The thresholds count the team itself. Usually ahead of its worst place, it is skipped there.
    z, ends = -special.ndtri((1 - level) / 2), []
    for sign, skip in ((1, 0), (-1, 1)):
        low, high = np.ones(teams, dtype=np.intp), np.full(teams, teams)
        for _ in range(teams.bit_length()):
            rank = (low + high) // 2
            rival = np.minimum(rank - 1 + skip, teams - 1)
            within = value + sign * z * np.sqrt(error**2 + variance[rival]) >= threshold[rival]
            within |= rank == high
            low, high = np.where(within, low, rank + 1), np.where(within, rank, high)
        ends.append(high)
    return np.stack(ends)


def _root(covariance: Floats, shown: Bools) -> Floats:
    """A square root of each matrix, in which the teams that are not shown move no one."""
    kept = np.where(shown[:, :, None] & shown[:, None], covariance, 0)
    # Ratings against their own average have a singular covariance, which rounding can tip over.
    diagonal = np.einsum("gii->gi", kept)
    diagonal += 1e-10 * diagonal.max(axis=1, keepdims=True) + 1e-30
    try:
        return np.linalg.cholesky(kept)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(kept)
        root: Floats = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.mT
        return root


def _shared_by_equals(ends: Ints, keys: Floats) -> Ints:
    """Neighbours with equal keys differ only by the luck of the draws: each gets the widest."""
    new = np.ones(keys.shape[1:], dtype=bool)
    new[:, 1:] = (keys[..., 1:] != keys[..., :-1]).any(axis=0)
    starts, run = np.flatnonzero(new), new.cumsum().reshape(new.shape) - 1
    best, worst = ends.reshape(2, -1)
    return np.stack([np.minimum.reduceat(best, starts), np.maximum.reduceat(worst, starts)])[:, run]
