"""Round robins within sets of teams as matrix products, with no exponential for each pair.

Each outcome's odds are a factor of the host's times a factor of the visitor's. So their total over
the three outcomes is a matrix of rank 3, and the shares follow from its reciprocal.
"""

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, slices
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation import verdicts


def by_products(theta: Floats, verdict: Ints, largest_exponent: float) -> Floats | None:
    """Each team's wins, losses and ties, in the shape (3, sets, teams) of `theta`.

    A set's games are all under its one `verdict`. None if its odds are too long for this way.
    """
    beta, eta, lam = theta * verdicts.determined(verdict)[:, None]
    beta = beta - beta.mean(axis=1, keepdims=True)
    home, away, zero = beta + eta / 2, beta - eta / 2, np.zeros(beta.shape)
    scores = np.array([[home, zero, (home + lam) / 2], [zero, away, (away + lam) / 2]])
    if not np.abs(scores).max() <= largest_exponent:
        return None
    hosts, visitors = (np.exp(scores) * verdicts.possible(verdict)[:, :, None]).swapaxes(1, 2)

    sets, _, size = hosts.shape
    at_home, on_visits = np.empty(hosts.shape), np.zeros(hosts.shape)
    for rows in slices(size, sets * size):
        weight = hosts[:, :, rows].mT @ visitors
        np.reciprocal(weight, out=weight)
        np.einsum("gii->gi", weight[:, :, rows])[:] = 0
        at_home[:, :, rows] = visitors @ weight.mT
        on_visits += hosts[:, :, rows] @ weight
    totals: Floats = hosts * at_home + (visitors * on_visits)[:, [AWAY, HOME, TIE]]
    return totals.swapaxes(0, 1)
