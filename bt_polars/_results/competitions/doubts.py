"""What is doubtful about a league: the calls that would otherwise mislead without a word."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._engine.seasons.play import Season
from bt_polars._errors import BTError, Doubt
from bt_polars._intake.columns.time import DAYS_A_YEAR, Times
from bt_polars._results.competitions.games import Games
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._spelling import option

_LONGEST_SEASON = 1.5  # years
_LONGEST_BREAK = 120 / DAYS_A_YEAR  # within a season
_MOST_REPEATS = 0.2  # of a season's rows, which allows for double-headers


def of_kept_games(games: Games, rows: Ints, season: Season) -> Iterator[Doubt]:
    """Whether the `rows` whose results stand are one season, with each game once."""
    keep, dates, table = option("keep_played", True), games.located.rows.dates, season.table
    one_season = f"and {keep} adds up the points of every row. Keep only the rows of one season."
    for column in games.seasons:
        if column.name.strip().lower() == "season":
            if (seasons := column.gather(rows).drop_nulls()).n_unique() > 1:
                held = f"{some_ids(seasons)} in the column {column.name!r}"
                yield Doubt("several-seasons", f"The table has {held}, {one_season}")
        elif dates is None:
            with suppress(BTError):
                dates = Times.parse(column, column.name)
    if dates is not None and len(rows := rows[~dates.missing[rows]]):
        time = dates.elapsed(dates.unit)[rows]
        if dates.unit == "year" and (span := np.ptp(time)) > _LONGEST_SEASON:
            yield Doubt("several-seasons", f"The table spans {span:.1f} years, {one_season}")
        home, away = (side.gather(rows) for side in games.teams)
        repeats = len(rows) - pl.DataFrame({"time": time, "home": home, "away": away}).n_unique()
        if repeats > _MOST_REPEATS * len(rows):
            yield Doubt(
                "played-fixtures",
                f"{repeats:,} rows have the date and the sides of another, and {keep} counts each "
                "as a game. If they are copies, keep one row for each game.",
            )
    doubled = (table.start != 0) & np.isclose(table.so_far.points[:, 0], 2 * table.start)
    if 2 * np.count_nonzero(doubled) > table.n_teams:
        yield Doubt(
            "played-fixtures",
            f"The {option('standings')} hold the points of the played rows, which {keep} adds "
            "again. Drop them, or keep only deductions and bonuses in them.",
        )


def of_fixtures(
    ratings: Ratings, games: Games, group: int, rows: Ints, own: bool
) -> Iterator[Doubt]:
    """Whether fixtures are a season so far, or are already in the points, if those are the fit's
    `own`. Fixtures that all have results, unseen by the fit, are a test of the forecast."""
    keep, where = option("keep_played", True), describe(ratings.groups, group)
    played, recorded = (
        games.played[rows] & (not ratings.groups.timed),
        own * ratings.recorded(group),
    )
    if (recorded % 1).any():
        yield Doubt(
            "weighted-standings",
            f"In {where}, the games are weighted, and so are the points so far. Give the real ones "
            f"in {option('standings')}, or the whole season with {keep}.",
        )
    sides, counts = games.located.sides[:, rows], games.counts[:, rows]
    if played.any() and (not played.all() or (own and ratings.has_seen(group, sides, counts))):
        yield Doubt(
            "played-fixtures",
            f"{np.count_nonzero(played):,} of the fixtures already have a result, such as row "
            f"{rows[played].min()}, but are played again"
            f"{', and so may be counted twice' * bool(recorded.any())}. To let them stand and play "
            f"only the rest, use {keep}.",
        )
    total, unplayed = recorded.sum(), ratings.groups.unplayed[group]
    if total and unplayed and abs(len(rows) - unplayed - total) <= 0.1 * total:
        yield Doubt(
            "played-fixtures",
            f"In {where}, there are about as many fixtures as the fit had rows, so the games that "
            f"were played may be counted twice. Give their results with {keep}, or keep only the "
            "games still to come.",
        )


def of_level_start(season: Season, games: Games, now: float) -> Iterator[Doubt]:
    """Teams start on 0 by default. That suits a whole season: one that follows a long break, or in
    which every team meets all the others of its group at home and away."""
    schedule, table, dates = season.schedule, season.table, games.located.rows.dates
    in_years = dates is not None and dates.unit == "year"
    if not len(schedule) or (in_years and schedule.time[0] - now > _LONGEST_BREAK):
        return
    home, away = np.c_[schedule.teams, schedule.teams[::-1, schedule.neutral]]
    pairs = np.unique((home * table.n_teams + away)[table.group[home] == table.group[away]])
    sizes = np.diff(table.group_offsets)
    if len(pairs) < sizes @ (sizes - 1):
        yield Doubt(
            "played-fixtures",
            "These fixtures look like the rest of a season, but every team starts on 0. Give the "
            f"whole season, its played rows too, with {option('keep_played', True)}, or the points "
            f"so far in {option('standings')}; or say that all start level with "
            f"{option('standings', 0)}.",
        )


def of_rules(rules: Rules, season: Season, own: bool, has_past: bool) -> Iterator[Doubt]:
    win, tie, loss = rules.points
    if win > loss > tie:
        yield Doubt(
            "points-order",
            f"{option('points', rules.points)} makes a loss worth more than a tie. The order is "
            "win, tie, loss.",
        )
    what = "tiebreak" if rules.tiebreak else None if rules.overtime is None else "overtime"
    if has_past and not what:
        yield Doubt(
            "unused-scores",
            f"{option('scores_from')} changes nothing, as teams that are level on points are "
            f"ordered by lot. To order them by scores, add {option('tiebreak', 'difference')}.",
        )
    if what and (rules.tiebreak or own) and season.table.start.any() and not rules.keep_played:
        yield Doubt(
            "missing-games",
            f"{option(what)} applies only to the simulated games, as those behind the points so "
            f"far are not given. Give the whole season with {option('keep_played', True)}.",
        )
