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
_SAFE_EXPONENT = 600


class Recurrence:
    """Sums along the entries, in which `carry[k]` links entry k with entry k + 1. In place."""

    def __init__(self, carry: Floats | Bools) -> None:
        self._band = np.empty((2, len(carry)), order="F")  # whose unit diagonal is never read
        np.multiply(carry, -1.0, out=self._band[1])

    def forwards(self, values: Floats) -> Floats:
        """y[k] = values[k] + carry[k − 1]·y[k − 1]"""
        return linalg.blas.dtbsv(1, self._band, values, lower=True, diag=True, overwrite_x=True)

    def backwards(self, values: Floats) -> Floats:
        """y[k] = values[k] + carry[k]·y[k + 1]"""
        return linalg.blas.dtbsv(
            1, self._band, values, lower=True, trans=True, diag=True, overwrite_x=True
        )


class Tails:
    """Every entry's tail, at given strengths of the entries."""

    def __init__(self, lineup: Lineup, strength: Floats) -> None:
        self.lineup, self.strength, last = lineup, strength, lineup.offsets[1:] - 1

        def ratio_to_next(logs: Floats) -> Floats:
            change = np.empty(len(logs))
            np.subtract(logs[1:], logs[:-1], out=change[:-1])
            change[last] = -np.inf
            return np.exp(change, out=change)

        if np.abs(strength).max() < _SAFE_EXPONENT:
            shift, sums_behind = np.zeros(1), Recurrence(lineup.followed)
        else:
            # Each tail is summed relative to its highest strength, so that nothing overflows.
            apart = (np.ptp(strength) + 1) * lineup.contest
            shift = np.maximum.accumulate((strength - apart)[::-1])[::-1] + apart
            sums_behind = Recurrence(ratio_to_next(shift))
        total = sums_behind.backwards(np.exp(strength - shift))
        self.log_total: Floats = shift + np.log(total)  # of exp(strength)
        # The chances that a tail's first entry is chosen from it, and that another is.
        self.first: Floats = np.exp(strength - self.log_total)
        self.other = ratio_to_next(self.log_total)
        self.sums = Recurrence(self.other)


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

    def _by_entry(self, values: Floats) -> tuple[Floats, Floats]:
        """The totals of the duels' values for each entry, and for each tail."""
        count = len(self.tails.first)
        own, met = values[:count].copy(), np.append(0, values[: count - 1])
        np.add.at(own, self.skips[0], values[count:])
        np.add.at(met, self.skips[1], values[count:])
        return own, met

    def _by_team(self, values: Floats) -> Floats:
        result: Floats = sums(self.tails.lineup.entrant, values, len(self.free)) * self.free
        return result

    def blend(self, amounts: Floats) -> Floats:
        """Σ amount·v"""
        own, met = self._by_entry(amounts)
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
        own, met = self._by_entry(self.weight)
        return own, Recurrence(self.tails.other**2).forwards(met)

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
