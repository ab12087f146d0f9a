"""Warnings for the calls that would otherwise mislead without a word."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._engine.seasons.play import Season
from bt_polars._engine.seasons.table import Table
from bt_polars._errors import BTError, warn
from bt_polars._intake.columns.time import DAYS_A_YEAR, Times
from bt_polars._results.competitions.games import Games
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._spelling import count, option

_LONGEST_SEASON = 1.5  # years
_LONGEST_BREAK = 120 / DAYS_A_YEAR  # within a season


def of_weights(ratings: Ratings, group: int) -> bool:
    if weighted := bool((ratings.recorded(group) % 1).any()):
        warn(
            "weighted-standings",
            f"In {describe(ratings.groups, group)}, the games are weighted, and so are the points "
            f"so far. Give the real ones in {option('standings')}, or the whole season with "
            f"{option('keep_played', True)}.",
        )
    return weighted


def of_played_fixtures(ratings: Ratings, games: Games, group: int, rows: Ints, own: bool) -> bool:
    """Warn if these fixtures are a season so far, or are already in the points: the fit's `own`.

    Fixtures that all have results, none of which the fit has seen, are a test of the forecast.
    """
    played = games.played[rows]
    if not played.any() or ratings.groups.timed:
        return False
    sides, counts = games.located.sides[:, rows], games.counts[:, rows]
    if played.all() and not (own and ratings.has_seen(group, sides, counts)):
        return False
    warn(
        "played-fixtures",
        f"{np.count_nonzero(played):,} of the fixtures already have a result, such as row "
        f"{rows[played].min()}, but are played again"
        f"{', and so may be counted twice' * (own and not ratings.drifts)}. To let them stand and "
        f"play only the rest, use {option('keep_played', True)}.",
    )
    return True


def of_whole_schedule(ratings: Ratings, group: int, fixtures: int) -> bool:
    """Warn if fixtures that show no results are about as many as the fit's rows, played and not."""
    played, unplayed = ratings.recorded(group).sum(), ratings.groups.unplayed[group]
    if whole := bool(played and unplayed and abs(fixtures - unplayed - played) <= 0.1 * played):
        warn(
            "played-fixtures",
            f"In {describe(ratings.groups, group)}, there are about as many fixtures as the fit "
            "had rows, so the games that were played may be counted twice. Give their results with "
            f"{option('keep_played', True)}, or keep only the games still to come.",
        )
    return whole


def of_level_start(season: Season, games: Games, now: float) -> bool:
    """Warn that a track's teams start on 0, unless the fixtures look like a whole season: they
    follow a long break, or every team meets all the others of its group at home and away."""
    schedule, table, dates = season.schedule, season.table, games.located.rows.dates
    if not len(schedule):
        return False
    if dates is not None and dates.unit == "year" and schedule.time[0] - now > _LONGEST_BREAK:
        return False
    home, away = np.c_[schedule.teams, schedule.teams[::-1, schedule.neutral]]
    pairs = np.unique((home * table.n_teams + away)[table.group[home] == table.group[away]])
    sizes = np.diff(table.group_offsets)
    if len(pairs) == sizes @ (sizes - 1):
        return False
    warn(
        "played-fixtures",
        "These fixtures look like the rest of a season, but a track keeps no points, so every team "
        f"starts on 0. Give the whole season with {option('keep_played', True)}, or the points so "
        f"far in {option('standings')}; or say that all start level with {option('standings', 0)}.",
    )
    return True


def of_unseen_games(season: Season, rules: Rules, own: bool) -> bool:
    """Warn if there are points so far, but not the games that the rules would look at."""
    if not season.table.start.any() or not (rules.tiebreak or (own and rules.overtime is not None)):
        return False
    what = "tiebreak" if rules.tiebreak else "overtime"
    warn(
        "missing-games",
        f"{option(what)} applies only to the simulated games, as those behind the points so far "
        f"are not given. Give the whole season with {option('keep_played', True)}.",
    )
    return True


def of_doubled_points(table: Table) -> bool:
    """Warn if the standings that are added to the played rows' points are those same points."""
    repeated = (table.start != 0) & np.isclose(table.so_far.points[:, 0], 2 * table.start)
    if doubled := bool(2 * np.count_nonzero(repeated) > table.n_teams):
        warn(
            "played-fixtures",
            f"The {option('standings')} hold the points of the played rows, which "
            f"{option('keep_played', True)} adds again. Drop them, or keep only deductions and "
            "bonuses in them.",
        )
    return doubled


def of_several_seasons(games: Games, rows: Ints) -> bool:
    """Warn if the rows whose results stand are of more than one season."""
    dates, reason = games.located.rows.dates, None
    for column in games.seasons:
        if column.name.strip().lower() == "season":
            if (seasons := column.gather(rows).drop_nulls()).n_unique() > 1:
                reason = f"has {some_ids(seasons)} in the column {column.name!r}"
        elif dates is None:
            with suppress(BTError):
                dates = Times.parse(column, column.name)
    if reason is None and dates is not None and dates.unit == "year":
        years = pl.Series(dates.elapsed("year")[rows]).drop_nans().to_numpy()
        if len(years) and np.ptp(years) > _LONGEST_SEASON:
            reason = f"spans {np.ptp(years):.1f} years"
    if reason is not None:
        warn(
            "several-seasons",
            f"The table {reason}, and {option('keep_played', True)} adds up the points of every "
            "row. Keep only the rows of one season.",
        )
    return reason is not None


def of_postponed(rows: Sequence[int]) -> None:
    if rows:
        warn(
            "past-fixtures",
            f"{count(len(rows), 'fixture')} with no result, such as row {min(rows)}, should have "
            "been played before the track's last game. Each is taken as postponed, and is played "
            "now. If the track has its result, the forecast knows it.",
        )


def of_few_scores(past: int, fixtures: int) -> bool:
    if few := past < min(fixtures, 20):
        warn(
            "few-scores",
            f"Simulated games borrow their scores from only {count(past, 'game')}. Give more past "
            f"games in {option('scores_from')}.",
        )
    return few


def of_unused_scores() -> None:
    warn(
        "unused-scores",
        f"{option('scores_from')} changes nothing, as teams that are level on points are ordered "
        f"by lot. To order them by their scores, add {option('tiebreak', 'difference')}.",
    )
