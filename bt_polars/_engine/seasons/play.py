"""Play a competition out many times. Runs go in blocks, and only counts are kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Floats, slices
from bt_polars._engine.seasons.bracket import Bracket, Finish
from bt_polars._engine.seasons.chances import Draw, Source
from bt_polars._engine.seasons.counts import FinalPoints, Places
from bt_polars._engine.seasons.fixtures import Schedule
from bt_polars._engine.seasons.scores import PastScores
from bt_polars._engine.seasons.table import HEAD_TO_HEAD, Table, Totals

_BLOCK = 1 << 17  # games in a block, over all its runs
# Each date, and each tie, has a fixed cost in each block. If blocks shrank as these grew, the time
# would be quadratic. So a wide block has this many runs, or as many as fit in its memory.
_MANY_DATES, _WIDE_RUNS, _WIDE_BLOCK = 512, 2500, 1 << 22


@dataclass(frozen=True, eq=False)
class Season:
    table: Table
    schedule: Schedule
    source: Source
    n_sides: int  # none if no game is left to play
    past: PastScores | None


@dataclass(frozen=True)
class Outlook:
    mean: Floats  # (teams,): final points
    low: Floats
    high: Floats
    places: Floats  # (teams, size of the largest group): each team's chance of each place


def play_league(
    season: Season, runs: int, seed: int, level: float, done: Callable[[int], None]
) -> Outlook:
    """`done` is told of each block of runs."""
    table = season.table
    points, places = FinalPoints(table.n_teams), Places(table.group, table.group_offsets)
    wide = len(season.schedule.date_offsets) > _MANY_DATES
    for size, _, totals in _blocks(season, runs, np.random.default_rng(seed), wide):
        points.add(totals.points)
        places.add(totals.ahead())
        done(size)
    return Outlook(*points.summary(runs, level), places.counts() / runs)


def play_knockout(
    season: Season, bracket: Bracket, runs: int, seed: int, done: Callable[[int], None]
) -> Floats:
    """Each team's chance to reach and to win each round, of shape (2, rounds, teams)."""
    rng, counts = np.random.default_rng(seed), np.zeros((2, bracket.n_rounds, season.table.n_teams))
    for size, draw, totals in _blocks(season, runs, rng, wide=True):
        counts += bracket.play(season.source, draw, Finish(season.table, totals, size, rng), rng)
        done(size)
    return counts / runs


def _blocks(
    season: Season, runs: int, rng: np.random.Generator, wide: bool
) -> Iterator[tuple[int, Draw | None, Totals]]:
    """Each block's size, its parameters, and the table after its fixtures."""
    source, schedule, (lots,) = season.source, season.schedule, rng.spawn(1)
    if len(schedule):
        home, away = schedule.sides
        source.check(home, away, schedule.neutral, schedule.covariates)
    for block in slices(runs, 1, _runs_at_once(season, wide)):
        size = block.stop - block.start
        draw = source.draw(rng, size) if season.n_sides else None
        totals = season.table.so_far.continued(size)
        if draw is not None:
            for games in schedule.play(draw, source.tie_odds, season.past, rng, lots, size):
                totals.add(games)
        yield size, draw, totals


def _runs_at_once(season: Season, wide: bool) -> int:
    schedule, teams = season.schedule, season.table.n_teams
    runs = max(_BLOCK // max(len(schedule), teams), 1)
    if not wide:
        return runs
    busiest = int(np.diff(schedule.date_offsets).max(initial=0))
    kept = 0 if HEAD_TO_HEAD.isdisjoint(season.table.tiebreak) else len(schedule)
    return max(runs, min(_WIDE_RUNS, _WIDE_BLOCK // max(8 * busiest, 8 * teams, kept)))
