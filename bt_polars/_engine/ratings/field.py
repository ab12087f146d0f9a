"""Who can be rated, and how each team stands against the average side on neutral ground.

The average side has the mean strength of the teams that share a scale, weighted by their games,
and likewise the mean of their finite home advantages and tie propensities.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts, sums
from bt_polars._engine.model import ADVANTAGE, PROPENSITY, STRENGTH
from bt_polars._engine.solution import Solution

_BISECTIONS = 64


@dataclass(frozen=True)
class Field:
    """The teams of every group, side by side and sorted by group."""

    group: Ints
    member: Bools  # whether the team is on its group's scale
    games: Floats
    theta: Floats  # (3, teams): η and λ may be infinite, or NaN if open. No ties is λ = −∞.

    @classmethod
    def of_fit(cls, solution: Solution) -> Self:
        games, theta = solution.games, solution.parameters.copy()
        if not solution.model.has_ties:
            theta[PROPENSITY] = -np.inf
        member = solution.scale == solution.scale[main_team(solution)]
        member &= ~np.isnan(theta[STRENGTH])
        return cls(games.team_group, member, games.record.sum(axis=0), theta)

    @cached_property
    def weights(self) -> Floats:
        """Of shape (3, teams): each team's share in the average side's β, η and λ."""
        weights = np.zeros(self.theta.shape)
        for kind, counts in enumerate(self.member & np.isfinite(self.theta)):
            played = self.games * counts
            played = np.where(self._total(played) > 0, played, counts)
            np.divide(played, self._total(played), out=weights[kind], where=counts)
        return weights

    @cached_property
    def strength(self) -> Floats:
        """β less the average side's, or NaN for a team that is off the scale."""
        return np.where(self.member, self.theta[STRENGTH] - self._average(STRENGTH), np.nan)

    @cached_property
    def _tie(self) -> Floats:
        """w of a game against the average side."""
        tie: Floats = self.theta[PROPENSITY] + self._average(PROPENSITY)
        return tie

    def log_odds(self) -> tuple[Floats, Floats]:
        """Of the expected share of the point, and their slopes in u and w, of shape (2, teams).

        They are NaN where a tie is certain or open, as the share then says nothing of strength.
        """
        known = self.member & (self._tie < np.inf)
        odds, slopes = log_odds(np.where(known, self.strength, 0), np.where(known, self._tie, 0))
        return np.where(known, odds, np.nan), slopes

    def par(self) -> Floats:
        """For each team's group, the `strength` at which an otherwise average side has RRWP ½.

        A home advantage or tie propensity that is not finite is left out of those games.
        """
        strength = np.where(self.member, self.strength, 0)
        edge = (self.theta[ADVANTAGE] + self._average(ADVANTAGE)) / 2
        legs = np.where(np.isfinite(edge), edge, 0) * np.array([[1], [-1]])
        tie = np.where(np.isfinite(self._tie), self._tie, -np.inf)
        par, step = np.zeros(len(strength)), np.abs(strength).max(initial=0)
        for _ in range(_BISECTIONS):
            lead = np.tanh(log_odds(par - strength + legs, tie)[0] / 2).sum(axis=0)
            step /= 2
            par -= step * np.sign(self._total(lead * self.member))
        return par

    def _total(self, values: Floats) -> Floats:
        """Each team's group's total."""
        return sums(self.group, values, 0)[self.group]

    def _average(self, kind: int) -> Floats:
        weights = self.weights[kind]
        return self._total(weights * np.where(weights > 0, self.theta[kind], 0))


def main_team(solution: Solution) -> Ints:
    """For each team, one of its group's largest class: by size, then games, then `class_id`."""
    games, label = solution.games, solution.separation.label
    played = sums(label, games.record.sum(axis=0), games.n_teams)[label]
    ordered = np.lexsort((solution.class_id, -played, -solution.class_size, games.team_group))
    return np.repeat(ordered[run_starts(games.team_group)], games.sizes[games.sizes > 0])


def log_odds(u: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Of the first side's expected share of the point, and their slopes in u and w."""
    half_tie = w / 2 - np.log(2)
    ours, theirs = np.logaddexp(u / 2, half_tie), np.logaddexp(-u / 2, half_tie)
    won, lost = np.exp(u / 2 - ours), np.exp(-u / 2 - theirs)
    return ours - theirs, np.stack([lost + won, lost - won]) / 2
