"""The likelihood of races and rankings: Plackett (1975), "The analysis of permutations".

Write π for exp(strength), and π of a set for the sum. Each entrant i of a tier D of d placed
entrants, with R all those behind them, adds

    (1/d)·log(π_i / (π_D + π_R))  +  ((d − 1)/d)·log(π_i / (π_i + π_R))

Here the first is called its *share of the tie*, and the second its *duel*. An entrant who is alone
in a tier has a duel of weight 1, and nothing else. The unplaced add no term.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts, sums
from bt_polars._engine.contests import Contests
from bt_polars._engine.fitting.choices import ContestInformation, Duels, Tails, by_entry_and_tail
from bt_polars._engine.fitting.information import Term
from bt_polars._engine.fitting.likelihood import Likelihood, Point
from bt_polars._engine.model import HOME, STRENGTH, TIE, Games, Model

_PAIRS_AN_ENTRY = 20  # past which a matrix costs more than the products of conjugate gradients
_FEW_PAIRS = 2_000_000
_LONGEST_ODDS = 700
_LEAST_RADIUS = 4
_TINY = 5e-324


class ContestLikelihood(Likelihood):
    """The only parameters are the strengths, and its `contrasts` are those of the entries."""

    def __init__(
        self, games: Games, model: Model, alive: Bools, pinned: Bools, held: Bools, prior: Floats
    ) -> None:
        assert isinstance(games, Contests)
        super().__init__(games, model, alive, pinned, held, prior)
        self.lineup = lineup = games.lineup
        self.group = games.team_group[lineup.entrant]
        size = lineup.tier_end - lineup.tier_start
        self.tied = np.flatnonzero(lineup.placed & (size > 1))
        self.tie_weight = lineup.weight[self.tied] / size[self.tied]
        has_rivals = lineup.tier_end < lineup.end
        weight = lineup.weight * has_rivals
        weight[self.tied] *= 1 - 1 / size[self.tied]
        skip = self.tied[has_rivals[self.tied] & (lineup.tier_end[self.tied] > self.tied + 1)]
        self.skips = np.stack([skip, lineup.tier_end[skip]])
        self.duel_weight = np.append(weight, weight[skip])  # laid out as in `Duels`
        self.duel_weight[skip] = 0

    def suits_matrix(self, most_teams: int) -> bool:
        pairs = int(self.lineup.sizes @ self.lineup.sizes) // 2
        few = pairs <= max(_PAIRS_AN_ENTRY * len(self.group), _FEW_PAIRS)
        return super().suits_matrix(most_teams) and (few or self.games.n_groups > 1)

    def by_team(self, values: Floats) -> Floats:
        total = sums(self.lineup.entrant, values, self.games.n_teams)
        return total.reshape(-1, self.teams)

    def contrasts(self, theta: Floats) -> list[Floats]:
        return [theta.ravel()[self.lineup.entrant]]

    def largest(self, contrasts: list[Floats]) -> Floats:
        """Each group's largest difference between two entrants of one contest."""
        (values,), starts = contrasts, self.lineup.offsets[:-1]
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        return np.maximum.reduceat(spread, run_starts(self.group[starts]))

    def weight(self) -> Floats:
        """Each contest counts once for each entrant, as the rounding of its sums grows so."""
        lineup = self.lineup
        return self.by_team(lineup.weight * (lineup.sizes - 1)[lineup.contest])

    def initial_guess(self) -> Floats:
        """The log of observed over expected choices among equals, padded to keep it finite."""
        observed, expected = self.at(np.zeros(self.free.shape)).choices
        observed, expected = (self.by_team(part) for part in (observed, expected))
        contests = self.by_team(np.ones(len(self.group)))
        pad = np.where(contests > 0, (observed + expected) / np.maximum(4 * contests, 1), 1)
        return np.log((observed + pad) / (expected + pad))

    def at(self, theta: Floats, contrasts: list[Floats] | None = None) -> ContestPoint:
        contrasts = contrasts or self.contrasts(theta)
        tails = Tails(self.lineup, contrasts[0])
        p = tails.chances
        if self.skips.size:
            p = np.hstack([p, _chances(tails.lead(*self.skips))])
        return ContestPoint(self, theta, contrasts, self.largest(contrasts), tails.total, p, tails)

    def gradient(self, point: Point, compensated: bool) -> Floats:
        assert isinstance(point, ContestPoint)
        slope = self.by_team(np.subtract(*point.choices))
        return (slope - self.precision * point.theta) * self.free

    def information(self, point: Point) -> ContestInformation:
        assert isinstance(point, ContestPoint)
        duels, block = point.duels, self.blocks[STRENGTH]
        terms = [Term(block, block, duels.diagonal.reshape(self.free.shape), None)]
        border = np.zeros((len(self.free), 0, self.size))
        return ContestInformation(
            self.games, terms, self.free, self.precision, border, self._cells, duels
        )

    def damped_information(self, point: Point, gradient: Floats) -> ContestInformation:
        """In a large field a few entrants have almost no curvature, and their huge steps would make
        the line search cut everyone's. Adding |gradient| / radius to the diagonal keeps each step
        within that radius, and fades away at the maximum (Levenberg's damping).
        """
        damping = np.abs(gradient) / (_LEAST_RADIUS + np.ptp(point.theta, axis=1, keepdims=True))
        return replace(self.information(point), precision=self.precision + damping)


@dataclass(frozen=True)
class ContestPoint(Point):
    """`p` has each duel's chances of a win and a loss, laid out as in `Duels`."""

    likelihood: ContestLikelihood
    tails: Tails

    def log_likelihood(self, compensated: bool) -> Floats:
        likelihood, tails = self.likelihood, self.tails
        tied, group, count = likelihood.tied, likelihood.group, len(self.theta)
        shares = tails.lead(tied, likelihood.lineup.tier_start[tied])
        of_ties = sums(group[tied], likelihood.tie_weight * shares, count)
        entry = np.append(np.arange(len(group)), likelihood.skips[0])
        # From the smaller chance, which keeps its digits.
        log_p = np.where(
            self.p[0] < 0.5, np.log(self.p[0] + _TINY), np.log1p(-self.p[1].clip(max=0.5))
        )
        return of_ties + sums(group[entry], likelihood.duel_weight * log_p, count)

    @cached_property
    def choices(self) -> tuple[Floats, Floats]:
        """How often each entry was chosen, and was expected to be.

        Both leave out the expected wins of its own duel, which would cancel and lose digits.
        """
        likelihood = self.likelihood
        chosen, met = by_entry_and_tail(likelihood.duel_weight * self.p[1], likelihood.skips)
        chosen[likelihood.tied] += likelihood.tie_weight
        np.add.at(met, likelihood.lineup.tier_start[likelihood.tied], likelihood.tie_weight)
        return chosen, self.tails.first * self.tails.sums.forwards(met)

    @cached_property
    def duels(self) -> Duels:
        """The information: each entrant's own duel, and the choices that reach its tail."""
        likelihood, tails = self.likelihood, self.tails
        weight = likelihood.duel_weight * self.p[0]
        weight[: len(tails.first)] += self.choices[1]
        weight *= self.p[1]
        return Duels(tails, weight, likelihood.skips, likelihood.free.ravel())

    def as_games(self) -> tuple[Point, Ints]:
        """The `duels` as games of the same variance, and the duel that each row stands for.

        Each is played against the first of its tail. They serve to judge ties and clusters.
        """
        likelihood, tails, duels = self.likelihood, self.tails, self.duels
        lineup, links = likelihood.lineup, likelihood.games
        duel, entry, tail = duels.listed()
        ordered = np.argsort(lineup.entrant[entry], kind="stable")
        duel, entry, tail = duel[ordered], entry[ordered], tail[ordered]
        home, lead = lineup.entrant[entry], tails.lead(entry, tail)
        p, counts = _chances(lead), np.zeros((3, len(duel)))

        # Two who tie get the mean of two orders, which differ by their chances against the rest.
        chance = tails.first.copy()
        chance[likelihood.skips[0]] = self.p[0, len(chance) :]
        chance[lineup.tier_end == lineup.end] = 1
        is_pair = lineup.placed[entry] & (lineup.tier_start[entry] == entry)
        is_pair &= (lineup.tier_end[entry] == entry + 2) & (tail == entry + 1)
        counts[TIE] = is_pair * lineup.weight[entry] * ((chance[entry] + chance[tail]) / 2) ** 2
        counts[HOME] = np.maximum(duels.weight[duel] / (p[0] * p[1]) - counts[TIE], 1e-300)
        games = Games(
            links.team_offsets,
            np.searchsorted(home, links.team_offsets),
            home,
            lineup.entrant[tail],
            np.ones(len(home), dtype=bool),
            counts,
            cluster=None if links.cluster is None else links.cluster[lineup.row[entry]],
        )
        model, _, pinned, held, prior = likelihood.given
        alive = np.repeat([[True], [True], [False]], len(home), axis=1)
        plain = Likelihood(games, model, alive, pinned, held, prior)
        return Point(plain, self.theta, [lead], self.max_log_odds, np.ones(len(lead)), p), duel


def _chances(lead: Floats) -> Floats:
    """Of a win and of a loss at these log odds, neither of them rounded to 0."""
    p = np.empty((2, len(lead)))
    np.exp(lead.clip(-_LONGEST_ODDS, _LONGEST_ODDS), out=p[0])
    np.divide(1, 1 + p[0], out=p[1])
    p[0] *= p[1]
    return p
