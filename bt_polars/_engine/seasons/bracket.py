"""Play a knockout bracket in one block of runs. Who meets whom differs from run to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, distinct
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.chances import Draw, Parameters, Source, chances, contrasts
from bt_polars._engine.seasons.table import Table, Totals, by_lot


class Team(NamedTuple):
    number: int


class Winner(NamedTuple):
    tie: int


class Place(NamedTuple):
    """Counted from zero, in one group."""

    place: int
    group: int


class BestPlaced(NamedTuple):
    """Of the teams that took `place` in their groups, the one of this `rank`, both from zero."""

    place: int
    rank: int


Entrant: TypeAlias = Team | Winner | Place | BestPlaced


@dataclass(frozen=True, eq=False)
class Tie:
    round: int
    entrants: tuple[Entrant, ...]  # two, or one that has a bye
    byes: tuple[Ints, ...]  # for each entrant, the rounds that it skips on its way here
    best_of: int
    neutral: bool  # if not, the first is at home; in a series, in every other game from the first
    time: float
    winner: int | None  # the team, if the tie is decided
    sides: Ints  # (teams,): each as the source numbers it


@dataclass(frozen=True, eq=False)
class Bracket:
    """Each tie comes after those that feed it."""

    ties: tuple[Tie, ...]
    n_rounds: int
    absent_winner: Callable[[int], Exception]  # for a decided tie that its winner may not reach
    entered_twice: Callable[[int, int], Exception]  # for a tie, and a team that is in already

    def play(
        self, source: Source, draw: Draw | None, finish: "Finish", rng: np.random.Generator
    ) -> Floats:
        """How often each team reached and won each round, of shape (2, rounds, teams).

        There is no `draw` if no game is left to play.
        """
        teams, runs = finish.shape
        counts, run = np.zeros((2, self.n_rounds, teams)), np.arange(runs)
        entered = np.zeros((teams, runs), dtype=bool)
        winners: dict[int, Ints] = {}
        for number, tie in enumerate(self.ties):
            found = []
            for entrant, byes in zip(tie.entrants, tie.byes, strict=True):
                if isinstance(entrant, Winner):
                    team = winners.pop(entrant.tie)
                else:
                    team = finish.team(entrant)
                    if (again := entered[team, run]).any():
                        raise self.entered_twice(number, int(team[again][0]))
                    entered[team, run] = True
                times = np.bincount(team, minlength=teams)
                counts[0, tie.round] += times
                counts[:, byes] += times
                found.append(team)
            pair = np.stack(found)
            if tie.winner is not None:
                if not (pair == tie.winner).any(axis=0).all():
                    raise self.absent_winner(number)
                winners[number] = np.full(runs, tie.winner)
            elif len(pair) == 1:
                winners[number] = pair[0]
            else:
                assert draw is not None
                winners[number] = np.where(
                    _first_wins(tie, pair, source, draw, rng), pair[0], pair[1]
                )
            counts[1, tie.round] += np.bincount(winners[number], minlength=teams)
        return counts


class Finish:
    """Who took each place of the league or the groups, with lots drawn once for each run."""

    def __init__(self, table: Table, totals: Totals, runs: int, rng: np.random.Generator) -> None:
        self.shape = table.n_teams, runs
        self._offsets, self._totals, self._rng = table.group_offsets, totals, rng
        self._orders: dict[int | None, Ints] = {}

    def team(self, entrant: Team | Place | BestPlaced) -> Ints:
        if isinstance(entrant, Team):
            return np.full(self.shape[1], entrant.number)
        if isinstance(entrant, Place):
            return np.asarray(self._order()[self._offsets[entrant.group] + entrant.place])
        return np.asarray(self._order(entrant.place)[entrant.rank])

    def _order(self, place: int | None = None) -> Ints:
        """All the teams, group by group; or those that took one place, the best first."""
        if place not in self._orders:
            if place is None:
                order = by_lot(self._totals.ahead(), self._rng)
            else:
                placed = self._order()[self._offsets[:-1][np.diff(self._offsets) > place] + place]
                best = by_lot(self._totals.ahead_among(placed), self._rng)
                order = np.take_along_axis(placed, best, 0)
            self._orders[place] = order
        return self._orders[place]


def _first_wins(
    tie: Tie, pair: Ints, source: Source, draw: Draw, rng: np.random.Generator
) -> Bools:
    """Playing every game of a series gives the same winner as stopping once it is decided."""
    teams, runs = len(tie.sides), pair.shape[1]
    present, index = distinct(pair.ravel(), teams)
    cells = index.reshape(2, runs), np.arange(runs)
    drawn = draw.at(tie.sides[present], tie.time)
    both = Parameters(*(values[cells] if len(values) > 1 else values for values in drawn))
    met = tie.sides[np.stack(np.divmod(distinct(pair[0] * teams + pair[1], teams**2)[0], teams))]
    wins = np.zeros(runs, dtype=np.intp)
    for step, outcome, games in ((1, HOME, (tie.best_of + 1) // 2), (-1, AWAY, tie.best_of // 2)):
        if games:
            home, away = met[::step]
            source.check(home, away, np.full(len(home), tie.neutral), None)
            hosted = Parameters(*(values[::step] for values in both))
            p = chances(*contrasts(hosted, np.array(tie.neutral)), source.tie_odds)
            wins += rng.binomial(games, np.minimum(p[outcome] + p[TIE] / 2, 1))
    return wins > tie.best_of // 2
