"""Place fixtures in a track, and price each from the games on strictly earlier dates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.tracking.beliefs import Moments
from bt_polars._errors import warn
from bt_polars._intake.call.arguments import name_of
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import Frame, Table, evaluated, names_in
from bt_polars._intake.columns.ids import aligned, is_text
from bt_polars._intake.games import fixtures
from bt_polars._intake.games.rows import is_missing
from bt_polars._intake.rules.problems import Report
from bt_polars._intake.rules.rules import SELF
from bt_polars._results.shared.guards import warn_of_lookalikes
from bt_polars._results.track.source import Source, for_fixtures
from bt_polars._results.track.state import State
from bt_polars._spelling import option

ADDED = ("home_strength", "away_strength", "home_sd", "away_sd", "p_home", "p_tie", "p_away")


@dataclass(frozen=True, eq=False)
class Placed:
    rows: fixtures.Fixtures
    sides: Ints  # (2, rows): the host and the visitor, or -1 for a newcomer
    group: Ints  # -1 where the track has no such group
    gaps: dict[str, Bools]  # each reason why a row may have no forecast, and the rows that have it

    @property
    def priced(self) -> Bools:
        return np.asarray(self.rows.readable & ~np.any(list(self.gaps.values()), axis=0))

    def why_unpriced(self) -> str:
        return "; ".join(
            f"{np.count_nonzero(rows):,} with {reason}, such as row {np.argmax(rows)}"
            for reason, rows in self.gaps.items()
            if rows.any()
        )


def predict(state: State, source: Source, table: Table, given: Columns) -> Frame:
    """`Track.predict`. The `given` columns replace those of the `source`."""
    table, present = names_in(table)
    fixtures.check_room(ADDED, present)
    columns = columns_for(state, source, given, present)

    def with_forecast(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(forecast(state, place_frame(state, frame, columns)))

    return fixtures.extended(table, columns, with_forecast)


def columns_for(state: State, source: Source, given: Columns, present: list[str]) -> Columns:
    keys, has_home = state.book.keys, state.model.has_home
    tracked = for_fixtures(source, given, has_home)
    dated = given.date is not None or fixtures.is_present(source["date"], present)
    if not dated:
        warn(
            "no-dates",
            f"The track took dates from {name_of(source['date'], 'date')!r}, which the fixtures "
            "lack, so each is taken to follow its last game at once. If any has been played, that "
            f"forecast knows its result. Name their dates with {option('date')}.",
        )
    return fixtures.fixture_columns(
        tracked, given, present, keys=keys, dated=dated, has_home=has_home
    )


def place_frame(state: State, frame: pl.DataFrame, columns: Columns) -> Placed:
    return place(state, evaluated(frame, columns.roles()), columns.names())


def place(state: State, raw: pl.DataFrame, names: dict[str, str], strict: bool = True) -> Placed:
    """`raw` has the columns under the names of their roles. Unless `strict`, a row that cannot be
    read is left unpriced and raises nothing."""
    rows, record = fixtures.read(raw, names), state.record
    group = record.group_of(rows.keys, raw.height)
    sides = np.stack([record.groups.find(group, side) for side in (rows.home, rows.away)])
    home, away = aligned([rows.home, rows.away])
    same = (home == away).fill_null(False).to_numpy()
    if strict:
        itself = SELF.problem(names["away"], raw["away"], pl.Series(same & (sides[0] >= 0)))
        if report := Report().add([*rows.problems, itself]):
            raise report.error()
    unknown = np.flatnonzero((sides < 0).any(axis=0))
    nameless = same.copy()
    nameless[unknown] |= (is_missing(home[unknown]) | is_missing(away[unknown])).to_numpy()
    strangers = pl.concat([home[unknown], away[unknown]]).drop_nulls().cast(pl.String)
    if len(strangers) and is_text(home.dtype):
        warn_of_lookalikes(record.groups.ids.cast(pl.String).append(strangers).unique().sort())
    gaps = {"a team still to be named": nameless}
    gaps["a key that the track has not seen" if rows.keys else "no game to go by"] = group < 0
    if rows.dates is not None:
        gaps["no date"] = rows.dates.is_null().to_numpy()
    return Placed(rows, sides, group, gaps)


def forecast(state: State, placed: Placed) -> pl.DataFrame:
    """The columns that `predict` adds, in each row's own order of sides."""
    rows, priced, beliefs = placed.rows, placed.priced, state.beliefs
    if reasons := placed.why_unpriced():
        warn("no-forecast", f"Some fixtures have null forecasts: {reasons}.")
    group, values = placed.group[priced], np.full((len(ADDED), len(priced)), np.nan)
    if rows.dates is None:
        at = state.now(group)
    else:
        dates = rows.dates.filter(priced)
        at = Moments(group, state.record.last_before(group, dates), state.times(dates))
    home, away = (beliefs.standing(side[priced], at) for side in placed.sides)
    chances = beliefs.forecast(home, away, rows.neutral[priced], at)
    p_home, p_away, p_tie = chances
    values[:, priced] = home.strength, away.strength, home.sd, away.sd, p_home, p_tie, p_away
    values[:, rows.turned] = values[:, rows.turned][[1, 0, 3, 2, 6, 5, 4]]
    return pl.DataFrame(dict(zip(ADDED, values, strict=True)), nan_to_null=True)
