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


class Recurrence:
    """Sums along the entries, in which `carry[k]` links entry k with entry k + 1."""

    def __init__(self, carry: Floats) -> None:
        self._band = np.ones((2, len(carry)), order="F")
        self._band[1] = -carry

    def forwards(self, values: Floats) -> Floats:
        """y[k] = values[k] + carry[k − 1]·y[k − 1]"""
        return linalg.blas.dtbsv(1, self._band, values, lower=True, diag=True)

    def backwards(self, values: Floats) -> Floats:
        """y[k] = values[k] + carry[k]·y[k + 1]"""
        return linalg.blas.dtbsv(1, self._band, values, lower=True, trans=True, diag=True)


class Tails:
    """Every entry's tail, at given strengths of the entries."""

    def __init__(self, lineup: Lineup, strength: Floats) -> None:
        self.lineup, self.strength, last = lineup, strength, lineup.offsets[1:] - 1
        # Each tail is summed relative to its highest strength, so that nothing overflows.
        apart = (np.ptp(strength) + 1) * lineup.contest
        highest = np.maximum.accumulate((strength - apart)[::-1])[::-1] + apart

        def ratio_to_next(logs: Floats) -> Floats:
            change = np.diff(logs, append=0)
            change[last] = -np.inf
            return np.exp(change)

        total = Recurrence(ratio_to_next(highest)).backwards(np.exp(strength - highest))
        self.log_total: Floats = highest + np.log(total)  # of exp(strength)
        # The chances that a tail's first entry is chosen from it, and that another is.
        self.first: Floats = np.exp(strength - self.log_total)
        self.other = ratio_to_next(self.log_total)
        self.sums = Recurrence(self.other)


@dataclass(frozen=True)
class Duels:
    """Σ weight·v·vᵀ, as a matrix over all the teams of a batch, with zeros where one is pinned."""

    tails: Tails
    entry: Ints  # (duels,)
    tail: Ints  # the first entry of the tail that it meets
    weight: Floats
    free: Bools  # (teams,)

    @cached_property
    def team(self) -> Ints:
        return self.tails.lineup.entrant[self.entry]

    def blend(self, amounts: Floats) -> Floats:
        """Σ amount·v"""
        tails, teams = self.tails, len(self.free)
        reaching = tails.sums.forwards(sums(self.tail, amounts, len(tails.first)))
        reaching *= tails.first
        total = sums(self.team, amounts, teams) - sums(tails.lineup.entrant, reaching, teams)
        result: Floats = total * self.free
        return result

    def times(self, vector: Floats) -> Floats:
        tails, vector = self.tails, vector * self.free
        means = tails.sums.backwards(tails.first * vector[tails.lineup.entrant])
        return self.blend(self.weight * (vector[self.team] - means[self.tail]))

    @cached_property
    def _reaching(self) -> Floats:
        """For each entry, Σ weight × its tail's squared share of the tail that a duel meets."""
        met = sums(self.tail, self.weight, len(self.tails.first))
        return Recurrence(self.tails.other**2).forwards(met)

    @cached_property
    def diagonal(self) -> Floats:
        tails, teams = self.tails, len(self.free)
        in_tails = sums(tails.lineup.entrant, tails.first**2 * self._reaching, teams)
        result: Floats = (sums(self.team, self.weight, teams) + in_tails) * self.free
        return result

    def pairs(self, neighbours: int | None = None) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Pairs of teams and weights, which add up to minus the matrix's entries off the diagonal.

        Pinned teams are included. `neighbours` keeps only that many rivals behind each entry.
        """
        tails, lineup = self.tails, self.tails.lineup
        shared = (tails.first * tails.other * self._reaching)[self.entry]
        weight = self.weight - shared * (self.tail == self.entry + 1)
        lengths = np.minimum(lineup.end[self.tail] - self.tail, neighbours or len(lineup.end))
        cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // (4 * BLOCK))) + 1
        for some in np.split(np.arange(len(lengths)), cuts):
            duel, rival = np.repeat(some, lengths[some]), ranges(self.tail[some], lengths[some])
            share = np.exp(tails.strength[rival] - tails.log_total[self.tail[duel]])
            yield self.team[duel], lineup.entrant[rival], weight[duel] * share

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
        """That of games between near neighbours in each contest, scaled up to the whole diagonal."""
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
