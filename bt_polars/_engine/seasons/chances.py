"""The chances of each fixture's outcomes, which differ from run to run."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.deferred import optimize
from bt_polars._engine.model import TIE
from bt_polars._engine.separation import verdicts

# Given a generator and a number of runs, a source draws each run's own parameters. It then gives
# every fixture once, in as many parts as it likes: which fixtures, and their probabilities, of
# shape (3, runs, fixtures).
Source: TypeAlias = Callable[[np.random.Generator, int], Iterable[tuple[Ints | slice, Floats]]]

_WIDEST_LOG_ODDS = 40.0


def chances(u: Floats, w: Floats) -> Floats:
    """The probabilities under a model that has a tie outcome."""
    return verdicts.shares(verdicts.all_finite(True), u, w)


def half_chances(u: Floats, tie_odds: float) -> Floats:
    """The probabilities where ties were counted as half wins.

    That model gives only the expected share of the point. The share is kept, and split so that
    p(tie) = `tie_odds`·√(p(home)·p(away)), as under a tie model.
    """
    lead = np.tanh(u / 2)
    tie = np.zeros(u.shape)
    if tie_odds:
        close = 1 - lead**2
        tie = close / (1 + np.sqrt(lead**2 + 4 * close / tie_odds**2))
    return np.stack([(1 + lead - tie) / 2, (1 - lead - tie) / 2, tie])


def tie_odds_for(u: Floats, counts: Floats) -> float:
    """The odds at which `half_chances` expects as many ties in these games as there were."""
    played, tied = counts.sum(axis=0), counts[TIE].sum()

    def excess(log_odds: float) -> float:
        return float(half_chances(u, np.exp(log_odds))[TIE] @ played - tied)

    if excess(-_WIDEST_LOG_ODDS) >= 0:
        return 0.0
    if excess(_WIDEST_LOG_ODDS) <= 0:
        return float(np.exp(_WIDEST_LOG_ODDS))
    return float(np.exp(optimize.brentq(excess, -_WIDEST_LOG_ODDS, _WIDEST_LOG_ODDS)))
