"""Join a bracket to the teams of a fit or a track, and to the stage that comes before it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats
from bt_polars._engine.seasons.bracket import Bracket
from bt_polars._errors import DataError
from bt_polars._intake.call.arguments import Column
from bt_polars._intake.call.tables import evaluated
from bt_polars._intake.columns.cutoffs import last_before
from bt_polars._intake.columns.ids import factorize_keys
from bt_polars._intake.columns.time import Times
from bt_polars._intake.games.sides import is_missing
from bt_polars._results.competitions import brackets
from bt_polars._results.competitions.leagues import Builder, League, Stage
from bt_polars._results.competitions.listings import as_names
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.shared.lookup import describe


class Knockout(NamedTuple):
    league: League
    bracket: Bracket
    rounds: pl.Series  # their names, in order


def knockout(
    builder: Builder, stage: Stage, rows: pl.DataFrame, context: Column | None
) -> Knockout:
    """`rows` are the group's of the bracket."""
    ratings, group = builder.ratings, stage.group
    if rows.is_empty():
        raise DataError(
            f"The bracket has no rows for {describe(ratings.groups, group)}. Add them, or drop "
            "those fixtures."
        )
    places = brackets.place_names(stage.names, np.bincount(stage.member_of))
    cells = {*rows["first"], *rows["second"]} - places.keys() - {None}
    entrants = ratings.rated_among(group, pl.Series(sorted(cells), dtype=pl.String))
    contexts = None if context is None else evaluated(rows, {"context": context}).to_series()
    league = builder.league(stage, entrants, contexts)
    limits.check(
        rows["round"].n_unique() * len(league.ids),
        limits.SIMULATED_PLACES,
        "The knockout would give {} rows, one for each team and round",
        "Play a part of the bracket at a time.",
    )
    teams = {name: number for number, name in enumerate(as_names(league.ids))}
    names = brackets.Names(
        teams, league.ids, places, lambda: as_names(ratings.teams_in(group)).to_list()
    )
    rows, time = _dated(ratings, group, rows)
    start = league.season.schedule.time.max(initial=ratings.now(group))
    sides = league.in_ties * (rows.height if contexts is None else 1)
    return Knockout(league, *brackets.build(rows, names, np.fmax(time, start), sides))


def _dated(ratings: Ratings, group: int, rows: pl.DataFrame) -> tuple[pl.DataFrame, Floats]:
    """The rows as they were known at any cut-off, and their times."""
    groups = ratings.groups
    if not (ratings.drifts or groups.timed) or is_missing(rows["date"]).all():
        return rows, np.full(rows.height, np.nan)
    dates = Times.parse(rows["date"], "date")
    time = ratings.times(dates)
    undecided = (rows["winner"].is_null() & rows["first"].is_not_null()).to_numpy()
    for bad, problem in (
        (
            dates.missing & ~is_missing(rows["date"]).to_numpy(),
            "which cannot be read. Write it as 2024-01-31",
        ),
        (
            undecided & rows["second"].is_not_null().to_numpy() & (time < ratings.now(group)),
            "before the track's last game, so the track may know how it ended. Give its winner, or "
            "track only the games before it",
        ),
    ):
        for row in np.flatnonzero(bad)[:1].tolist():
            slot, date = rows["slot"][row], rows["date"].cast(pl.String)[row]
            raise DataError(f"Slot {slot!r} of the bracket is dated {date!r}, {problem}.")
    if groups.timed:
        family = factorize_keys(groups.by, len(groups.unplayed))[1]
        own = np.full(rows.height, family[group])
        later = last_before(groups.keys[-1], groups.latest, family, own, dates) >= group
        rows = rows.with_columns(rows["winner"].set(pl.Series(later), None))
    return rows, time
