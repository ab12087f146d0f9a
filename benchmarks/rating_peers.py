"""riix's Glicko-2, tuned under the rules that `backtest` holds a track to.

`games` has `date`, `home`, `away`, `margin` and `neutral`, sorted by date. No result is used for a
game of its own date, and only the first `known` games choose a setting. A home effect, a slope and
a tie parameter turn its leads into the chances of a home win, a tie and an away win.
"""

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import logit, softmax


def outcomes(games):
    """0, 1 or 2 for a home win, a tie or an away win."""
    return 1 - np.sign(games["margin"].to_numpy()).astype(int)


def numbered(games):
    ids, codes = np.unique(pl.concat([games["home"], games["away"]]), return_inverse=True)
    return codes.reshape(2, -1), len(ids)


def _dataset(games):
    from riix.utils.data_utils import MatchupDataset

    sides, teams = numbered(games)
    day = games["date"].cast(pl.Int64).to_numpy()
    return MatchupDataset.init_from_arrays(
        day - day[0], sides.T.copy(), 1 - outcomes(games) / 2, list(range(teams))
    )


def _pass(dataset, **settings):
    from riix.models.glicko2 import Glicko2

    return Glicko2(dataset.competitors, **settings).fit_dataset(dataset, True)


def glicko(games, known):
    """A rating period is a day. The volatility is chosen first, then the first deviation."""
    dataset = _dataset(games)

    def tried(sigma, deviation):
        chance = _pass(dataset, initial_sigma=sigma, initial_rd=deviation)
        return *_priced(games, known, logit(chance)), sigma

    best = min((tried(sigma, 200) for sigma in (0.008, 0.016, 0.032)), key=_loss)
    return min([best, *(tried(best[2], deviation) for deviation in (100, 350))], key=_loss)[1]


def _loss(found):
    return found[0]


def _priced(games, known, lead):
    """The loss on the later half of the known games, and every game's three probabilities."""
    hosted, seen = ~games["neutral"].to_numpy(), outcomes(games)
    rows = np.arange(known // 2, known)
    sign = np.array([[0.5], [0], [-0.5]])

    def chances(x, rows):
        return softmax(
            sign * (x[0] * lead[rows] + x[1] * hosted[rows]) + (sign == 0) * x[2], axis=0
        )

    def loss(x):
        p, happened = chances(x, rows), np.arange(3)[:, None] == seen[rows]
        error = (sign * (p - happened)).sum(axis=0)
        slopes = [error * lead[rows], error * hosted[rows], p[1] - happened[1]]
        return -np.log(p[happened]).mean(), np.mean(slopes, axis=1)

    start = [1, 0, np.log(2 * (seen[rows] == 1).mean() + 1e-9)]
    found = minimize(loss, start, jac=True, method="L-BFGS-B")
    return found.fun, chances(found.x, slice(None))
