"""Where each run's parameters come from, and the chances that they give a game's outcomes."""

from typing import NamedTuple, Protocol

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.deferred import optimize
from bt_polars._engine.model import TIE
from bt_polars._engine.separation import verdicts

_WIDEST_LOG_ODDS = 40.0


class Parameters(NamedTuple):
    """β, η and λ of an array of sides, each with a further axis for the runs.

    One that all the sides share has a length of one on their axes.
    """

    strength: Floats
    advantage: Floats
    propensity: Floats


class Draw(Protocol):
    """The parameters of a block of runs. One draw serves a run from its first game to its last."""

    @property
    def coefficients(self) -> Floats:
        """Of shape (covariates, runs)."""

    def at(self, sides: Ints, time: float) -> Parameters:
        """The parameters of these sides, which never go back to a time before an earlier call's."""


class Source(Protocol):
    """A fit or a track, for the sides that may play. They are numbered from zero."""

    @property
    def tie_odds(self) -> float | None:
        """For `half_chances`, where ties were counted as half wins."""

    def draw(self, rng: np.random.Generator, runs: int) -> Draw: ...

    def check(self, home: Ints, away: Ints, neutral: Bools, covariates: Floats | None) -> None:
        """Raise if any of these games has no finite odds. Without `covariates`, each is 0."""


def square_root(covariance: Floats) -> Floats:
    """What turns standard Normals into errors with this covariance. Rounding cannot reorient it."""
    sd = np.sqrt(np.diag(covariance))
    scale = np.where(sd > 0, sd, 1)
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    # A parameter that is held still has an eigenvalue of zero, or by rounding just under.
    root: Floats = sd[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def contrasts(pairs: Parameters, neutral: Bools) -> tuple[Floats, Floats]:
    """u and w, from parameters that have the hosts and then the visitors on their first axis."""
    strength, advantage, propensity = pairs
    lead = strength[0] - strength[1]
    lead += np.where(neutral, 0.0, 0.5) * (advantage[0] + advantage[-1])
    return lead, propensity[0] + propensity[-1]


def chances(u: Floats, w: Floats, tie_odds: float | None) -> Floats:
    """Each outcome's probability, on a new first axis."""
    if tie_odds is None:
        return verdicts.shares(verdicts.all_finite(True), u, w)
    return half_chances(u, tie_odds)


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
