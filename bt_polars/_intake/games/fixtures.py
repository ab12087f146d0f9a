"""The one reader of fixtures: find their columns from those of the games, and read them alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Column, name_of, roles_of
from bt_polars._intake.call.columns import GROUND, Columns
from bt_polars._intake.call.tables import sources_of
from bt_polars._intake.columns.ids import aligned
from bt_polars._intake.columns.time import Times
from bt_polars._intake.columns.values import trimmed
from bt_polars._intake.games.parsed_columns import ParsedColumns
from bt_polars._intake.games.venues import read_circumstances
from bt_polars._intake.rules.problems import Problem
from bt_polars._intake.rules.rules import DATE, fixture_rules
from bt_polars._spelling import call, in_python, option


@dataclass(frozen=True, eq=False)
class Fixtures:
    """Each row with its host first. `turned` marks those that listed the visitor first."""

    home: pl.Series
    away: pl.Series
    neutral: Bools
    turned: Bools
    keys: list[pl.Series]
    dates: Times | None  # null where blank
    covariates: Floats  # (covariates, rows), from the host's view
    problems: list[Problem]
    readable: Bools  # the rows with no problem


def read(raw: pl.DataFrame, names: dict[str, str]) -> Fixtures:
    """`raw` has the columns under the names of their roles, and `names` has each role's name."""
    parsed = ParsedColumns(raw, names)
    turned = read_circumstances(parsed)
    columns = parsed.columns
    rules = tuple(fixture_rules(tuple(names)))
    problems = parsed.problems(rules, pl.DataFrame(columns)) if rules else []
    problems += [
        replace(problem, proviso=None)
        for problem in parsed.held
        if problem.proviso and problem.proviso.holds(parsed.facts)
    ]
    dates = Times.unpack(columns["date"].alias(names["date"])) if "date" in columns else None
    if dates is not None and dates.values.has_nulls():
        unreadable = dates.values.is_null() & trimmed(raw["date"]).is_not_null()
        problems.append(DATE.problem(names["date"], raw["date"], unreadable))
    problems = [problem for problem in problems if problem.rows.any()]
    readable, neutral = np.ones(raw.height, dtype=bool), np.zeros(raw.height, dtype=bool)
    for problem in problems:
        readable &= ~problem.rows.fill_null(False).to_numpy()
    if "neutral" in columns:
        neutral = columns["neutral"].fill_null(False).to_numpy()

    values = [columns[role].to_numpy() for role in roles_of("covariates", names)]
    covariates = np.array(values, dtype=np.float64).reshape(len(values), raw.height)
    home, away = aligned([raw[role].alias(names[role]) for role in ("home", "away")])
    if turned is None:
        turned = np.zeros(raw.height, dtype=bool)
    else:
        turn = pl.Series(turned)
        home, away = away.zip_with(turn, home), home.zip_with(turn, away)
        covariates = np.where(turned, -covariates, covariates)
    keys = [raw[role].alias(names[role]) for role in roles_of("by", names)]
    return Fixtures(home, away, neutral, turned, keys, dates, covariates, problems, readable)


def fixture_columns(
    games: Columns,
    given: Columns,
    present: Sequence[str],
    *,
    kind: str,
    several: Mapping[str, Sequence[str]],
    dated: bool,
    has_home: bool,
) -> Columns:
    """The `given` columns, and those of the `games` in place of the rest.

    `present` has the fixtures' names, and `several` the names of the keys and covariates in the
    result, which is of this `kind`.
    """

    def found(own: Column | None, name: str) -> Column | None:
        """A column that was computed may since have been stored under its own name."""
        return name if name in present and own is not None and not is_present(own, present) else own

    own = games.hosted()
    columns = {side: own.get(side) for side in ("home", "away")}
    if own.get("neutral") is True or "venue" in own:
        # Games of winners and losers take fixtures under the usual names too.
        columns = {side: side if c is None else found(c, side) for side, c in columns.items()}
    if dated:
        columns["date"] = own.get("date")
    if has_home and not any(name in given for name in GROUND):
        columns |= _ground(own, present, kind)
    for name, names in several.items():
        if name in given and len(given.get(name)) != len(names):
            raise OptionError(
                f"{option(name)} needs one column for each of the {kind}'s: {list(names)}."
            )
        if names:
            columns[name] = list(map(found, own.get(name) or [None] * len(names), names))
    chosen = Columns(columns | given.given).refuse_lost(call("predict"))
    pairs = zip(several["covariates"], chosen.get("covariates", ()), strict=True)
    lacking = [repr(name) for name, column in pairs if not is_present(column, present)]
    if lacking and "covariates" not in given:
        raise DataError(
            f"The {kind} has the covariate{'s' * (len(lacking) > 1)} {', '.join(lacking)}, which "
            "the fixtures lack. Add each as a column, with 0 where it favours neither side, or "
            f"name their columns with {option('covariates')}."
        )
    return chosen


def is_present(column: Column | None, present: Sequence[str]) -> bool:
    return column is not None and set(sources_of(column)) <= set(present)


def _ground(games: Columns, present: Sequence[str], kind: str) -> dict[str, Column | None]:
    """The games' `neutral` or `venue`, if the fixtures have it."""
    ground = {name: games.get(name) for name in GROUND if name in games}
    for role, own in ground.items():
        if isinstance(own, str | pl.Expr) and not is_present(own, present):
            say = in_python(f"Say so with {option('neutral', False)}, or name", "Otherwise name")
            warn(
                "no-venues",
                f"The {kind} took {'venues' if role == 'venue' else 'neutral games'} from "
                f"{name_of(own, role)!r}, which the fixtures lack, so each has its first side at "
                f"home. {say} a column with {option(role)}.",
            )
            return {}
    return ground
