"""The factor that makes a contest's strengths the log-odds of one entrant beating another.

A track of contests is tuned to name winners. Luck plays a larger part further down, so between any
two entrants those strengths would be far too sure.
"""

import numpy as np

from bt_polars._engine.arrays import Floats, ranges, run_starts, sums
from bt_polars._engine.tracking.layout import FLATTENING, Found
from bt_polars._engine.tracking.results import Results

_MOST_ENTRANTS = 16  # of a contest, evenly spaced through its places, whose pairs are used
_PRIOR_SD = 0.5  # of the factor's logarithm
_STEPS = 20


def pair_scale(results: Results, found: Found) -> Floats:
    """Each group's, by Fisher scoring. Contests of two already forecast pairs, and add nothing."""
    assert results.contest is not None
    assert results.place is not None
    starts = run_starts(results.contest)
    sizes = np.diff(starts, append=len(results.contest))
    starts, sizes = starts[sizes > 2], sizes[sizes > 2]
    taken = np.minimum(sizes, _MOST_ENTRANTS)
    nth, (start, size, count) = (
        ranges(0 * taken, taken),
        np.repeat([starts, sizes, taken], taken, 1),
    )
    row = start + (2 * nth + 1) * size // (2 * count)
    ahead, behind = row[ranges(np.arange(len(row)) - nth, nth)], np.repeat(row, nth)

    # A contest of n holds about as much as n − 1 independent pairs.
    weight = np.repeat(2 / count, nth) * results.games[ahead]
    weight *= results.place[ahead] < results.place[behind]
    lead, group = found.lead[ahead] - found.lead[behind], results.row_group[ahead]
    doubt = FLATTENING * (found.lead_variance[ahead] + found.lead_variance[behind])
    log_scale = np.zeros(results.n_groups)
    for _ in range(_STEPS):
        scale = np.exp(log_scale)[group]
        spread = 1 + scale**2 * doubt
        odds = scale * lead / np.sqrt(spread)
        slope, upset = odds / spread, (1 - np.tanh(odds / 2)) / 2
        gradient = sums(group, weight * slope * upset, len(log_scale)) - log_scale / _PRIOR_SD**2
        information = sums(group, weight * slope**2 * upset * (1 - upset), len(log_scale))
        log_scale += np.clip(gradient / (information + 1 / _PRIOR_SD**2), -0.3, 0.3)
    return np.exp(log_scale)
