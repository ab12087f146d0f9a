"""The information of contests, in a form whose every use but `pairs` is linear in the entries.

Call an entry's *tail* the entry and all those behind it in its contest. A choice of one from a tail
is a run of duels: the tail's first against the rest, then the second against the rest, and so on.
So the information is Σ c·v·vᵀ over such duels, where v·x is the entry's x less the mean of x over
the tail that it meets, weighted by exp(strength). Those means follow from one bidiagonal solve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import BLOCK, Bools, Floats, Ints, ranges, sums
from bt_polars._engine.contests import Lineup
from bt_polars._engine.deferred import linalg
from bt_polars._engine.fitting.information import Block, Cells, Information, Term
from bt_polars._engine.model import Games

_NEIGHBOURS = 8
_SHORT = 16
_SAFE_EXPONENT = 300


class Recurrence:
    """Sums along the entries, in which `carry[k]` links entry k with entry k + 1. In place."""

    def __init__(self, lineup: Lineup, carry: Floats | Bools) -> None:
        """Many short contests of one size go place by place, which halves the time of BLAS."""
        self._carry, self._size = carry, lineup.sizes[0]
        self._by_place = self._size <= _SHORT < len(lineup.sizes) and not np.ptp(lineup.sizes)

    @cached_property
    def _band(self) -> Floats:
        band = np.empty((2, len(self._carry)), order="F")  # whose unit diagonal is never read
        np.multiply(self._carry, -1.0, out=band[1])
        return band

    def forwards(self, y: Floats) -> Floats:
        """y[k] += carry[k − 1]·y[k − 1]"""
        if not self._by_place:
            return linalg.blas.dtbsv(1, self._band, y, lower=1, diag=1, overwrite_x=1)
        for k in range(self._size - 1):
            y[k + 1 :: self._size] += self._carry[k :: self._size] * y[k :: self._size]
        return y

    def backwards(self, y: Floats) -> Floats:
        """y[k] += carry[k]·y[k + 1]"""
        if not self._by_place:
            return linalg.blas.dtbsv(1, self._band, y, lower=1, trans=1, diag=1, overwrite_x=1)
        for k in reversed(range(self._size - 1)):
            y[k :: self._size] += self._carry[k :: self._size] * y[k + 1 :: self._size]
        return y


class Tails:
    """Every entry's tail, at given strengths of the entries."""

    def __init__(self, lineup: Lineup, strength: Floats) -> None:
        self.lineup, self.strength = lineup, strength
        self._shift: Floats | float = 0
        carry: Floats | Bools = lineup.followed
        if max(strength.max(), -strength.min()) > _SAFE_EXPONENT:
            # Each tail is summed relative to its highest strength, so that nothing overflows.
            apart = (np.ptp(strength) + 1) * lineup.contest
            self._shift = np.maximum.accumulate((strength - apart)[::-1])[::-1] + apart
            carry = np.exp(np.where(carry, np.diff(self._shift, append=0), -np.inf))
            strength = strength - self._shift
        odds = np.exp(strength)
        self.total = Recurrence(lineup, carry).backwards(odds.copy())
        # The chances that a tail's first entry is chosen from it, and that another is.
        self.chances = np.zeros((2, len(odds)))
        self.first, self.other = self.chances
        np.divide(odds, self.total, out=self.first)
        np.multiply(carry[:-1], self.total[1:], out=self.other[:-1])
        self.other /= self.total
        self.sums = Recurrence(lineup, self.other)

    @cached_property
    def log_total(self) -> Floats:
        """Of exp(strength) in each tail."""
        return self._shift + np.log(self.total)

    def lead(self, entry: Ints, tail: Ints) -> Floats:
        """The log of each of these entries' exp(strength) over the total of that tail."""
        return self.strength[entry] - self.log_total[tail] if len(entry) else np.zeros(0)


def by_entry_and_tail(values: Floats, skips: Ints) -> tuple[Floats, Floats]:
    """Add up a value of each duel, laid out as in `Duels`. The `values` are spent."""
    own, skipping = np.split(values, [len(values) - skips.shape[1]])
    met = np.append(0, own[:-1])
    np.add.at(own, skips[0], skipping)
    np.add.at(met, skips[1], skipping)
    return own, met


@dataclass(frozen=True)
class Duels:
    """Σ weight·v·vᵀ, as a matrix over all the teams of a batch, with zeros where one is pinned."""

    tails: Tails
    # (duels,): first each entry's against the next one's tail, which weighs 0 at a contest's end,
    # and then those that skip to a later tail.
    weight: Floats
    skips: Ints  # (2, those duels): the entry, and the first entry of the tail that it meets
    free: Bools  # (teams,)

    def listed(self) -> tuple[Ints, Ints, Ints]:
        """The index of each duel that there is, its entry, and the tail that it meets."""
        followed = np.flatnonzero(self.tails.lineup.followed)
        skipping = np.arange(len(self.tails.first), len(self.weight))
        entry, tail = np.hstack([[followed, followed + 1], self.skips])
        return np.concatenate([followed, skipping]), entry, tail

    def _by_team(self, values: Floats) -> Floats:
        result: Floats = sums(self.tails.lineup.entrant, values, len(self.free)) * self.free
        return result

    def blend(self, amounts: Floats) -> Floats:
        """Σ amount·v. The `amounts` are spent."""
        own, met = by_entry_and_tail(amounts, self.skips)
        met = self.tails.sums.forwards(met)
        met *= self.tails.first
        own -= met
        return self._by_team(own)

    def times(self, vector: Floats) -> Floats:
        tails, (entry, tail) = self.tails, self.skips
        x = (vector * self.free).take(tails.lineup.entrant)
        means, leads = tails.sums.backwards(tails.first * x), np.zeros(len(self.weight))
        np.subtract(x[:-1], means[1:], out=leads[: len(x) - 1])
        leads[len(x) :] = x[entry] - means[tail]
        leads *= self.weight
        return self.blend(leads)

    @cached_property
    def _squares(self) -> tuple[Floats, Floats]:
        """For each entry: its duels' weight, and Σ weight × its tail's squared share of one met."""
        own, met = by_entry_and_tail(self.weight.copy(), self.skips)
        return own, Recurrence(self.tails.lineup, self.tails.other**2).forwards(met)

    @cached_property
    def diagonal(self) -> Floats:
        own, reaching = self._squares
        return self._by_team(own + self.tails.first**2 * reaching)

    def pairs(self, neighbours: int | None = None) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Pairs of teams and weights, which add up to minus the matrix's entries off the diagonal.

        Pinned teams are included. `neighbours` keeps only that many rivals behind each entry.
        """
        tails, lineup, (index, entry, tail) = self.tails, self.tails.lineup, self.listed()
        weight = self.weight.copy()
        weight[: len(tails.first)] -= tails.first * tails.other * self._squares[1]
        weight, team = weight[index], lineup.entrant[entry]
        lengths = np.minimum(lineup.end[tail] - tail, neighbours or len(lineup.end))
        cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // (4 * BLOCK))) + 1
        for some in np.split(np.arange(len(lengths)), cuts):
            duel, rival = np.repeat(some, lengths[some]), ranges(tail[some], lengths[some])
            share = np.exp(tails.strength[rival] - tails.log_total[tail[duel]])
            yield team[duel], lineup.entrant[rival], weight[duel] * share

    def dense(self, teams: int) -> Floats:
        """Of shape (groups, teams, teams)."""
        matrix = np.zeros((len(self.free) // teams, teams, teams))
        for first, second, weight in self.pairs():
            np.subtract.at(matrix.ravel(), first * teams + second % teams, weight)
        matrix += matrix.mT
        free = self.free.reshape(-1, teams)
        matrix *= free[:, :, None] & free[:, None]
        np.einsum("gii->gi", matrix)[:] = self.diagonal.reshape(-1, teams)
        return matrix


@dataclass(frozen=True)
class ContestInformation(Information):
    """Its one term holds only the diagonal of `duels`."""

    duels: Duels

    def dense(self) -> Floats:
        matrix = self.duels.dense(self.free.shape[1])
        np.einsum("gii->gi", matrix)[:] = self.diagonal
        return matrix

    def times(self, vector: Floats) -> Floats:
        rest: Floats = (self.diagonal[0] - self.duels.diagonal) * vector
        return self.duels.times(vector) + rest

    def diagonal_preconditioner(self) -> Callable[[Floats], Floats]:
        """With the slowest direction added: a shift of everyone against the pinned entrant."""
        inverse, free = 1 / self.diagonal[0], self.free[0]
        stiffness = self.diagonal[0, free].max(initial=0) + self.precision[0, free].sum()
        return lambda residual: inverse * residual + free * (residual.sum() / stiffness)

    def preconditioner(self) -> Callable[[Floats], Floats]:
        """That of games between near neighbours in a contest, scaled up to the whole diagonal."""
        duels, teams = self.duels, self.games.n_teams
        home, away, weight = map(np.concatenate, zip(*duels.pairs(_NEIGHBOURS), strict=True))
        near = sums(home, weight, teams) + sums(away, weight, teams)
        scale = np.maximum(duels.diagonal / np.maximum(near, 1e-300), 1)
        weight *= np.sqrt(scale[home]) * np.sqrt(scale[away])
        own = (sums(home, weight, teams) + sums(away, weight, teams))[None]
        offsets, neutral = np.array([0, len(home)]), np.ones(len(home), dtype=bool)
        games = Games(self.games.team_offsets, offsets, home, away, neutral, np.abs(weight)[None])
        block: Block = self.terms[0].first
        terms = [Term(block, block, own, weight)]
        cells = Cells(games, self.cells.size, self.cells.routes)
        return Information(
            games, terms, self.free, self.precision, self.border, cells
        ).preconditioner()
