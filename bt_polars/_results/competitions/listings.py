"""The small tables that come with fixtures: the standings so far, and the teams' groups."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.tables import Table, as_frame, missing_column
from bt_polars._intake.columns.ids import factorize_keys, match
from bt_polars._intake.columns.time import Times
from bt_polars._intake.columns.values import as_numbers, trimmed
from bt_polars._intake.games.sides import is_missing
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.rules import MOST_POINTS
from bt_polars._spelling import option

Standings: TypeAlias = Table | Literal[0] | None
Naming: TypeAlias = Callable[[pl.Series], pl.Series]


class Listing(NamedTuple):
    """Teams, and a value for each: its points so far, or its group."""

    teams: pl.Series
    values: pl.Series


def check_table(table: Any, argument: str, kind: str) -> Table:
    if not hasattr(table, "__arrow_c_stream__") and not isinstance(table, pl.LazyFrame):
        raise OptionError(
            f"{option(argument)} must be a table {kind}; got a value of type "
            f"{type(table).__name__}."
        )
    return cast(Table, table)


def collected(table: object, argument: str, needed: Sequence[str], other: str = "") -> pl.DataFrame:
    """The whole of a small table. `other` is what else the argument may be."""
    *most, last = map(repr, needed)
    columns = f"the columns {', '.join(most)} and {last}"
    frame = as_frame(check_table(table, argument, f"with {columns}{other}")).lazy().collect()
    for name in needed:
        if name not in frame.columns:
            raise DataError(
                f"The {argument} need{'s' * (argument[-1] != 's')} {columns}. "
                f"{missing_column(name, frame.columns)}"
            )
    return frame


def as_names(values: pl.Series) -> pl.Series:
    """Ids as a bracket writes them. Its columns mix teams with slots, so they compare as text."""
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return trimmed(values.cast(pl.String))


def standings_of(
    groups: Groups, played: Sequence[int], given: Standings, named: Naming
) -> list[Listing | None]:
    """The standings of each of the `played` groups, or None if there is no table of them."""
    if given is None or (isinstance(given, int | float) and given == 0):
        return [None] * len(played)
    frame = collected(given, "standings", ("team", "points"), ", or 0 to start every team level")
    teams, points = named(frame["team"]), as_numbers(frame["points"], "points").cast(pl.Float64)
    finite = (points.abs() <= MOST_POINTS).fill_null(False)
    if len(bad := (is_missing(teams) | ~finite).arg_true()):
        raise DataError(
            f"Each row of the standings needs a team and a finite number of points, but row "
            f"{bad[0]} has {teams[bad[0]]!r} and {frame['points'][bad[0]]!r}. Correct it, or "
            "drop it."
        )
    for key in groups.keys:
        if key.name not in frame.columns and key.gather(list(played)).n_unique() > 1:
            raise DataError(
                f"The fixtures are played for several values of {key.name!r}, so the standings "
                "need that column too."
            )
    return [Listing(teams[rows], points[rows]) for rows in rows_of(groups, played, frame)]


def read_groups(given: Table | None, named: Naming) -> pl.DataFrame | None:
    if given is None:
        return None
    frame = collected(given, "groups", ("team", "group"))
    teams, names = named(frame["team"]), frame["group"]
    if len(bad := (is_missing(teams) | is_missing(names)).arg_true()):
        raise DataError(
            f"Each row of the groups needs a team and a group, but row {bad[0]} has "
            f"{teams[bad[0]]!r} and {names[bad[0]]!r}. Correct it, or drop it."
        )
    return frame.with_columns(team=teams)


def groups_of(
    groups: Groups, played: Sequence[int], frame: pl.DataFrame | None
) -> list[Listing | None]:
    if frame is None:
        return [None] * len(played)
    if any(key.name == "group" for key in groups.keys):
        raise OptionError(
            f"The key 'group' has the name of a column of {option('groups')}. Rename the key, or "
            "leave the groups out: each key's games are a league of their own."
        )
    return [
        Listing(frame["team"][rows], frame["group"][rows])
        for rows in rows_of(groups, played, frame)
    ]


def rows_of(groups: Groups, played: Sequence[int], table: pl.DataFrame) -> list[Ints]:
    """Each group's rows of a table. A key that the table lacks tells no rows apart."""
    keys = [key.gather(list(played)) for key in groups.keys if key.name in table.columns]
    if not keys or not played:
        return [np.arange(table.height)] * len(played)
    own = [table[key.name] for key in keys]
    for k, key in enumerate(keys):
        if key.dtype.is_temporal() and own[k].dtype == pl.String:
            own[k] = Times.parse(own[k], key.name).values.alias(key.name)
    values, place, _ = factorize_keys(keys, len(played))
    found = match(own, values)
    return [np.flatnonzero(found == number) for number in place]
