"""Fixtures: find their columns from those of a fit, and read them as games are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Column, name_of
from bt_polars._intake.call.options import Columns, check_one_venue
from bt_polars._intake.call.tables import Frame, Table, as_frame, sources_of, whole_frame
from bt_polars._intake.columns.ids import aligned
from bt_polars._intake.columns.values import trimmed
from bt_polars._intake.games.parsed_columns import ParsedColumns
from bt_polars._intake.games.venues import read_setting
from bt_polars._intake.rules.problems import Problem
from bt_polars._intake.rules.rules import DATE, setting_rules
from bt_polars._spelling import call, in_python, option


@dataclass(frozen=True, eq=False)
class Fixtures:
    """Each row with its host first. `turned` marks those that listed the visitor first."""

    home: pl.Series
    away: pl.Series
    neutral: Bools
    turned: Bools
    keys: list[pl.Series]
    dates: pl.Series | None  # as written, and null where blank
    covariates: Floats  # (covariates, rows)
    problems: list[Problem]
    readable: Bools  # the rows with no problem


def read(raw: pl.DataFrame, names: dict[str, str]) -> Fixtures:
    """`raw` has the columns under the names of their roles, and `names` has each role's name."""
    reading = ParsedColumns(raw, names)
    turned = read_setting(reading)
    columns = reading.columns
    rules = tuple(setting_rules(tuple(names)))
    problems = reading.problems(rules, pl.DataFrame(columns)) if rules else []
    problems += [
        replace(problem, proviso=None)
        for problem in reading.held
        if problem.proviso and problem.proviso.holds(reading.facts)
    ]
    dates = columns["date"].alias(names["date"]) if "date" in columns else None
    if dates is not None and dates.has_nulls():
        unreadable = dates.is_null() & trimmed(raw["date"]).is_not_null()
        problems.append(DATE.problem(names["date"], raw["date"], unreadable))
    problems = [problem for problem in problems if problem.rows.any()]
    readable, neutral = np.ones(raw.height, dtype=bool), np.zeros(raw.height, dtype=bool)
    for problem in problems:
        readable &= ~problem.rows.fill_null(False).to_numpy()
    if "neutral" in columns:
        neutral = columns["neutral"].fill_null(False).to_numpy()

    values = [column.to_numpy() for role, column in columns.items() if role.startswith("x")]
    covariates = np.array(values, dtype=np.float64).reshape(len(values), raw.height)
    home, away = (raw[role].alias(names[role]) for role in ("home", "away"))
    if turned is None:
        turned = np.zeros(raw.height, dtype=bool)
    else:
        first, second = aligned([home, away])
        turn = pl.Series(turned)
        home, away = second.zip_with(turn, first), first.zip_with(turn, second)
        covariates = np.where(turned, -covariates, covariates)
    keys = [raw[role].alias(name) for role, name in names.items() if role.startswith("by")]
    return Fixtures(home, away, neutral, turned, keys, dates, covariates, problems, readable)


def fixture_columns(
    fitted: Columns,
    given: Columns,
    present: Sequence[str],
    *,
    keys: Sequence[str],
    dated: bool,
    has_home: bool,
    covariates: Sequence[str] = (),
) -> Columns:
    """The `given` columns, and the fit's own in place of those not given.

    `keys` and `covariates` are their names in the fit, and `present` the fixtures' columns.
    """

    def choose(role: str, own: Column | None, other: Column | None, name: str = "") -> Column:
        if other is not None:
            return other
        # A column that was computed may since have been stored under its own name.
        if own is not None and (is_present(own, present) or name not in present):
            return own
        if own is None and not name:
            raise OptionError(
                f"The fit read {option(role)} from an expression, which a saved fit does not keep. "
                f"Pass {option(role)} to {call('predict')}."
            )
        return name

    def each(
        role: str,
        own: Sequence[Column | None],
        others: Sequence[Column | None],
        names: Sequence[str],
    ) -> tuple[Column, ...]:
        if others and len(others) != len(names):
            raise OptionError(
                f"{option(role)} needs one column for each of the fit's, which are {list(names)}."
            )
        return tuple(
            choose(role, column, others[k] if others else None, name if column is not None else "")
            for k, (column, name) in enumerate(zip(own, names, strict=True))
        )

    # A fit on winners and losers takes fixtures under the usual names too.
    usual = ("home", "away") if fitted.neutral is True or fitted.venue is not None else ("", "")
    neutral, venue = _ground(fitted, given, present, has_home)
    columns = Columns(
        choose("home", fitted.home, given.home, usual[0]),
        choose("away", fitted.away, given.away, usual[1]),
        neutral,
        choose("date", fitted.date, given.date) if dated else None,
        each("by", fitted.by, given.by, keys),
        venue,
        each("covariates", fitted.covariates, given.covariates, covariates),
    )
    if not given.covariates:
        _check_covariates(columns, covariates, present)
    return columns


def check_room(added: Sequence[str], present: Sequence[str]) -> None:
    """A forecast never replaces a column of the user's."""
    if clash := [name for name in added if name in present]:
        raise DataError(
            f"The fixtures already have the columns {clash}. Rename or drop them first."
        )


def extended(
    table: Table, columns: Columns, extend: Callable[[pl.DataFrame], pl.DataFrame]
) -> Frame:
    """What `extend` makes of the whole table, lazy if that was."""
    frame = as_frame(table, columns.roles(), keep_others=True)
    return whole_frame(frame, extend) if isinstance(frame, pl.LazyFrame) else extend(frame)


def is_present(column: Column, present: Sequence[str]) -> bool:
    return set(sources_of(column)) <= set(present)


def _ground(
    fitted: Columns, given: Columns, present: Sequence[str], has_home: bool
) -> tuple[Column | bool | None, Column | None]:
    """The fixtures' `neutral` and `venue`."""
    check_one_venue(given.neutral, given.venue)
    if given.neutral is not None or given.venue is not None or not has_home:
        return given.neutral, given.venue
    role, own = ("neutral", fitted.neutral) if fitted.venue is None else ("venue", fitted.venue)
    if isinstance(own, str | pl.Expr) and not is_present(own, present):
        say = in_python(f"Say so with {option('neutral', False)}, or name", "Otherwise name")
        warn(
            "no-venues",
            f"The fit took {'venues' if role == 'venue' else 'neutral games'} from "
            f"{name_of(own, role)!r}, which the fixtures lack, so each has its first side at "
            f"home. {say} a column with {option(role)}.",
        )
        return None, None
    return fitted.neutral, fitted.venue


def _check_covariates(columns: Columns, names: Sequence[str], present: Sequence[str]) -> None:
    if lacking := [
        name
        for name, column in zip(names, columns.covariates, strict=True)
        if column is not None and not is_present(column, present)
    ]:
        raise DataError(
            f"The fit has the covariate{'s' * (len(lacking) > 1)} "
            f"{', '.join(map(repr, lacking))}, which the fixtures lack. Add each as a column, "
            f"with 0 where it favours neither side, or name their columns with "
            f"{option('covariates')}."
        )
