"""Races and rankings, held as the links between neighbouring places.

Each entrant but a contest's first is linked to the one just ahead, by a loss or a tie, and each
unplaced entrant to the last one placed. These links give the same chains as all the pairs do.
So as rows of `Games` they give the separation, and only the likelihood needs the whole field.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, sums
from bt_polars._engine.model import HOME, TIE, Games


@dataclass(frozen=True)
class Entries:
    """A row for each entrant of each contest, in any order.

    Every contest has two entrants or more, each listed once, and one of them is placed.
    """

    team_offsets: Ints  # as in `Games`
    contest: Ints  # a code, which another group may use too
    entrant: Ints
    place: Floats  # the lowest wins, and +inf is unplaced
    weight: Floats  # positive, and like `cluster` the same throughout a contest
    cluster: Ints | None = None


@dataclass(frozen=True)
class Lineup:
    """The entrants of each contest in finishing order, with the contests side by side.

    A tier is the entrants who share a place, or all the unplaced.
    """

    offsets: Ints  # (contests + 1,)
    entrant: Ints  # (entries,)
    row: Ints  # the link that leads to each entry, or for a contest's first the one that leaves it
    tier_start: Ints
    tier_end: Ints
    placed: Bools
    weight: Floats

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def contest(self) -> Ints:
        """Each entry's contest, numbered from zero."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def followed(self) -> Bools:
        """Whether each entry has another behind it in its contest."""
        result: Bools = np.diff(self.contest, append=-1) == 0
        return result

    @cached_property
    def start(self) -> Ints:
        return self.offsets[self.contest]

    @cached_property
    def end(self) -> Ints:
        return self.offsets[self.contest + 1]


@dataclass(frozen=True, kw_only=True)
class Contests(Games):
    """The rows are links, on neutral ground with `home` ahead, by contest and then by place.

    Where `keep` drops links, each unbroken stretch that is left is a contest of its own.
    """

    contest: Ints  # (rows,): as in `Entries`
    placed: Bools  # (rows,): whether `away` has a place

    @classmethod
    def of(cls, entries: Entries) -> Self:
        sizes = np.diff(entries.team_offsets)
        group = np.repeat(np.arange(len(sizes)), sizes)[entries.entrant]
        key = group * (int(entries.contest.max(initial=0)) + 1) + entries.contest
        ordered = _finishing_order(key, entries.place, entries.entrant)
        key, place, entrant = key[ordered], entries.place[ordered], entries.entrant[ordered]
        placed, behind = np.isfinite(place), np.flatnonzero(key[1:] == key[:-1]) + 1
        ahead = np.maximum.accumulate(np.arange(len(key)) * placed)[behind - 1]
        source, counts = ordered[behind], np.zeros((3, len(behind)))
        outcome = np.where(place[ahead] == place[behind], TIE, HOME)
        counts[outcome, np.arange(len(behind))] = entries.weight[source]
        return cls(
            entries.team_offsets,
            np.searchsorted(group[source], np.arange(len(entries.team_offsets))),
            entrant[ahead],
            entrant[behind],
            np.ones(len(behind), dtype=bool),
            counts,
            cluster=None if entries.cluster is None else entries.cluster[source],
            contest=entries.contest[source],
            placed=placed[behind],
        )

    @cached_property
    def opens(self) -> Bools:
        """Whether each link is the first of its contest."""
        last_placed = np.where(self.placed, self.away, self.home)
        opens = np.ones(len(self.home), dtype=bool)
        opens[1:] = (self.contest[1:] != self.contest[:-1]) | (self.home[1:] != last_placed[:-1])
        return opens

    @cached_property
    def lineup(self) -> Lineup:
        row = np.repeat(np.arange(len(self.home)), 1 + self.opens)
        offsets = np.append(np.flatnonzero(row[1:] == row[:-1]), len(row))
        entrant, placed, first = self.away[row], self.placed[row], offsets[:-1]
        entrant[first], placed[first] = self.home[self.opens], True
        new_tier = self.counts[TIE, row] == 0
        new_tier[1:] &= placed[:-1]
        new_tier[first] = True
        starts, tier = np.append(np.flatnonzero(new_tier), len(row)), np.cumsum(new_tier)
        weight = self.counts.sum(axis=0)[row]
        return Lineup(offsets, entrant, row, starts[tier - 1], starts[tier], placed, weight)

    @cached_property
    def record(self) -> Floats:
        """A contest is one game, split by the shares of rivals behind, ahead and level."""
        lineup = self.lineup
        start, end = lineup.tier_start, lineup.tier_end
        rivals = lineup.end - end, start - lineup.start, end - start - 1
        each = lineup.weight / (lineup.sizes - 1)[lineup.contest]
        record = np.stack([sums(lineup.entrant, each * count, self.n_teams) for count in rivals])
        # On a binary grid, so that a team's three parts add up to its contests exactly.
        total = sums(lineup.entrant, lineup.weight, self.n_teams)
        grid = np.spacing(total)
        record = np.round(record / grid) * grid
        record[record.argmax(axis=0), np.arange(self.n_teams)] += total - record.sum(axis=0)
        return record

    @cached_property
    def played(self) -> Floats:
        return self.total_by_group(self.counts.sum(axis=0) * self.opens)

    def with_rows(
        self, team_offsets: Ints, row_offsets: Ints, rows: Ints | slice, shift: Ints | None = None
    ) -> Self:
        links = super().with_rows(team_offsets, row_offsets, rows, shift)
        return replace(links, contest=self.contest[rows], placed=self.placed[rows])


def _finishing_order(contest: Ints, place: Floats, entrant: Ints) -> Ints:
    """Entrants who are level go by number, so that the order of the rows changes nothing."""
    same, level = contest[1:] == contest[:-1], place[1:] == place[:-1]
    in_order = np.where(level, entrant[1:] > entrant[:-1], place[1:] > place[:-1])
    if np.where(same, in_order, contest[1:] > contest[:-1]).all():
        return np.arange(len(contest))
    within = np.searchsorted(np.unique(place), place) * (int(entrant.max()) + 1) + entrant
    ordered = np.argsort(within)
    return ordered[np.argsort(contest[ordered], kind="stable")]
