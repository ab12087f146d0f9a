"""A league table: what results are worth, each team's totals, and the order of the teams."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, slices
from bt_polars._engine.model import AWAY, HOME, TIE

Tiebreak: TypeAlias = Literal[
    "difference", "scored", "wins", "head_to_head", "head_to_head_difference"
]
TIEBREAKS: tuple[Tiebreak, ...] = get_args(Tiebreak)
NEED_SCORES = frozenset(["difference", "scored", "head_to_head_difference"])
HEAD_TO_HEAD = frozenset(["head_to_head", "head_to_head_difference"])

# A game's result for one side. For the host, the first three are the game's outcome.
WIN, LOSS, OVERTIME_WIN, OVERTIME_LOSS = HOME, AWAY, 3, 4
_OPPOSITE = np.array([LOSS, WIN, TIE, OVERTIME_LOSS, OVERTIME_WIN], dtype=np.int8)
_LEVEL = 1e-10  # totals this close, as a share of the largest, differ only by rounding


def host_results(outcome: Ints, overtime: Bools) -> Ints:
    return np.where(overtime & (outcome != TIE), outcome + OVERTIME_WIN, outcome).astype(np.int8)


class Results(NamedTuple):
    """Games in a block of runs. Those that were really played have a last axis of one."""

    teams: Ints  # (2, games): the hosts and the visitors
    result: Ints  # (games, runs): for the host
    scores: Floats | None  # (2, games, runs), if a tie-breaker needs them


@dataclass(frozen=True, eq=False)
class Table:
    """The teams, where they stand before the fixtures, and the rules."""

    start: Floats  # (teams,): points besides those of `played`
    group: Ints  # (teams,): places are within these
    played: Results
    worth: Floats  # the points for each result
    tiebreak: tuple[Tiebreak, ...]

    @property
    def n_teams(self) -> int:
        return len(self.start)

    @cached_property
    def group_offsets(self) -> Ints:
        """Where each group's places start, when all are listed group by group."""
        return offsets_of(np.bincount(self.group))

    @cached_property
    def so_far(self) -> "Totals":
        totals = Totals(self, *(np.zeros((rows, self.n_teams, 1)) for rows in (len(self.worth), 2)))
        totals.add(self.played)
        return totals


class Totals:
    """Each team's results and scores in a block of runs."""

    def __init__(self, table: Table, counts: Floats, scores: Floats) -> None:
        self._table = table
        self._counts = counts  # (results, teams, runs)
        self._scores = scores  # (2, teams, runs): for and against
        self._games: list[Results] = []  # kept only for head-to-head

    def continued(self, runs: int) -> "Totals":
        """A copy for each of `runs`, to which their own games are then added."""
        totals = Totals(self._table, self._counts.repeat(runs, 2), self._scores.repeat(runs, 2))
        totals._games = self._games.copy()
        return totals

    def add(self, games: Results) -> None:
        _, teams, runs = self._counts.shape
        cell = games.teams[:, :, None] * runs + np.arange(runs)
        result = np.stack([games.result, _OPPOSITE.take(games.result)]).astype(np.intp)
        result *= teams * runs
        result += cell
        np.add.at(self._counts.ravel(), result.ravel(), 1.0)
        if games.scores is not None:
            for total, scores in zip(self._scores, (games.scores, games.scores[::-1]), strict=True):
                np.add.at(total.ravel(), cell.ravel(), scores.ravel())
        if not HEAD_TO_HEAD.isdisjoint(self._table.tiebreak):
            self._games.append(games)

    @property
    def points(self) -> Floats:
        """Of shape (teams, runs). Equal records give equal points to the last bit."""
        worth, total = self._table.worth, self._table.start[:, None]
        for result in (WIN, TIE, LOSS, OVERTIME_WIN, OVERTIME_LOSS):
            total = total + worth[result] * self._counts[result]
        return total

    def ahead(self) -> Ints:
        """How many teams are ahead of each, counting all those of earlier groups.

        Teams that only a lot can part have the same number.
        """
        table, points = self._table, self.points
        groups = np.broadcast_to(table.group_offsets[table.group, None], points.shape)
        on_points = _refined(groups, [points])
        return _refined(on_points, (self._key(name, on_points) for name in table.tiebreak))

    def ahead_among(self, teams: Ints) -> Ints:
        """`ahead` for some teams in each run, of different groups, so without head-to-head."""
        names = [name for name in self._table.tiebreak if name not in HEAD_TO_HEAD]
        keys = [self.points, *map(self._total, names)]
        return _refined(np.zeros_like(teams), (np.take_along_axis(key, teams, 0) for key in keys))

    def _key(self, name: Tiebreak, on_points: Ints) -> Floats:
        return self._head_to_head(name, on_points) if name in HEAD_TO_HEAD else self._total(name)

    def _total(self, name: Tiebreak) -> Floats:
        if name == "wins":
            return np.asarray(self._counts[WIN] + self._counts[OVERTIME_WIN])
        return np.asarray(self._scores[0] - (name == "difference") * self._scores[1])

    def _head_to_head(self, name: Tiebreak, on_points: Ints) -> Floats:
        """The points or the difference in the games among teams that are level on points."""
        total, runs = np.zeros(on_points.size), on_points.shape[1]
        for games, game, run in self._meetings(on_points):
            column = run % games.result.shape[1]
            if name == "head_to_head":
                result = games.result[game, column]
                values = self._table.worth[[result, _OPPOSITE[result]]]
            else:
                assert games.scores is not None
                scores = games.scores[:, game, column]
                values = scores - scores[::-1]
            np.add.at(total, (games.teams[:, game] * runs + run).ravel(), values.ravel())
        return total.reshape(on_points.shape)

    def _meetings(self, on_points: Ints) -> Iterator[tuple[Results, Ints, Ints]]:
        for games in self._games:
            for part in slices(len(games.result), on_points.shape[1]):
                home, away = games.teams[:, part]
                game, run = np.nonzero(on_points[home] == on_points[away])
                yield games, part.start + game, run


def by_lot(ahead: Ints, rng: np.random.Generator) -> Ints:
    """The index of who takes each place."""
    return np.argsort(ahead + rng.random(ahead.shape), axis=0)


def _refined(ahead: Ints, keys: Iterable[Floats]) -> Ints:
    """Part the teams that have as many ahead of them by each key in turn, the highest first."""
    place = np.arange(len(ahead))[:, None]
    for key in keys:
        order = np.lexsort((-key, ahead), axis=0)
        tier, value = (np.take_along_axis(values, order, 0) for values in (ahead, key))
        new = np.ones(ahead.shape, dtype=bool)
        new[1:] = (tier[1:] > tier[:-1]) | (value[:-1] - value[1:] > _LEVEL * np.abs(key).max())
        ahead = np.empty(ahead.shape, dtype=np.intp)
        np.put_along_axis(ahead, order, np.maximum.accumulate(new * place), 0)
    return ahead
