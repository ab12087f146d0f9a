"""Elo and riix's Glicko-2, tuned and scored under the rules that `track` is held to.

`games` has `date`, `home`, `away`, `margin` and `neutral`, sorted by date. No result is used for a
game of its own date, and only the first `known` games choose a setting. Each system gives a lead
for every game, and a home effect, a slope and a tie parameter turn that into probabilities.
"""

from itertools import pairwise, product

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import expit, logit, softmax


def outcomes(games):
    """0, 1 or 2 for a home win, a tie or an away win."""
    return 1 - np.sign(games["margin"].to_numpy()).astype(int)


def numbered(games):
    ids, codes = np.unique(pl.concat([games["home"], games["away"]]), return_inverse=True)
    return codes.reshape(2, -1), len(ids)


def elo(games, known, margins):
    """The best of a grid of K and home bonus. With `margins`, K grows with the margin's log."""
    (home, away), teams = numbered(games)
    hosted, margin = ~games["neutral"].to_numpy(), games["margin"].to_numpy()
    bonuses = [0, 0.2, 0.4, 0.6] if hosted.any() else [0]
    k, bonus = np.array(list(product(np.geomspace(0.03, 0.5, 12), bonuses))).T
    size = np.log1p(np.maximum(np.abs(margin), 1)) if margins else np.ones(len(margin))
    size, share = size[:, None] / size[:known].mean(), (1 + np.sign(margin[:, None])) / 2
    rating, leads = np.zeros((teams, len(k))), np.empty((len(margin), len(k)))
    starts = [*games["date"].is_first_distinct().arg_true(), games.height]
    for day in (slice(*ends) for ends in pairwise(starts)):
        leads[day] = rating[home[day]] - rating[away[day]]
        change = k * size[day] * (share[day] - expit(leads[day] + hosted[day, None] * bonus))
        np.add.at(rating, home[day], change)
        np.add.at(rating, away[day], -change)
    return min((_priced(games, known, lead) for lead in leads.T), key=_loss)[1]


def glicko_dataset(games, days):
    from riix.utils.data_utils import MatchupDataset

    sides, teams = numbered(games)
    day = games["date"].cast(pl.Int64).to_numpy()
    return MatchupDataset.init_from_arrays(
        (day - day[0]) // days, sides.T.copy(), 1 - outcomes(games) / 2, list(range(teams))
    )


def glicko_pass(dataset, **settings):
    from riix.models.glicko2 import Glicko2

    return Glicko2(dataset.competitors, **settings).fit_dataset(dataset, True)


def glicko(games, known):
    """A rating period is a day. The volatility is chosen first, then the first deviation."""
    dataset = glicko_dataset(games, days=1)

    def tried(sigma, deviation):
        chance = glicko_pass(dataset, initial_sigma=sigma, initial_rd=deviation)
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
