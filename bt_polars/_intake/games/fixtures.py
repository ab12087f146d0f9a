"""The one reader of fixtures, which reads their columns as a game's are read."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._intake.call.arguments import roles_of
from bt_polars._intake.columns.aliases import Aliases
from bt_polars._intake.columns.ids import factorize_keys
from bt_polars._intake.columns.members import Members
from bt_polars._intake.columns.time import Times
from bt_polars._intake.columns.values import trimmed
from bt_polars._intake.games.parsed_columns import ParsedColumns
from bt_polars._intake.games.rows import host_first
from bt_polars._intake.games.sides import is_missing, read_sides
from bt_polars._intake.games.venues import read_circumstances
from bt_polars._intake.rules import across_rows
from bt_polars._intake.rules.problems import Problem
from bt_polars._intake.rules.rules import DATE, fixture_rules, side_rules


@dataclass(frozen=True, eq=False)
class Fixtures:
    """Each row with its host first. `turned` marks those that listed the visitor first.

    A contest's row has its entrant as both `home` and `away`. A side of several players is given
    by its first member there, and whole in `members`.
    """

    home: pl.Series
    away: pl.Series
    ids: pl.Series  # every team that is named
    codes: Ints  # (2, rows): `home` and `away` as indices into `ids`, or -1
    members: tuple[Members, ...]  # of each side, with such indices as ids; or none
    unnamed: Bools  # a team or a member is missing
    twice: list[Problem]  # a team or a member comes twice, which is bad unless it is a placeholder
    neutral: Bools
    turned: Bools
    keys: list[pl.Series]
    contest: Ints | None  # a code for each contest, which differs from group to group
    dates: Times | None  # null where blank
    covariates: Floats  # (covariates, rows), from the host's view
    context: pl.Series | None
    problems: list[Problem]
    readable: Bools  # the rows with no problem


def read(raw: pl.DataFrame, names: dict[str, str], aliases: Aliases | None = None) -> Fixtures:
    """`raw` has the columns under the names of their roles, and `names` has each role's name."""
    parsed = ParsedColumns(raw, names)
    ids, roles = read_sides(parsed, aliases), parsed.side_roles
    turned = read_circumstances(parsed)
    frame = pl.DataFrame(parsed.columns)
    keys = [raw[role].alias(names[role]) for role in roles_of("by", names)]
    problems = parsed.problems(tuple(fixture_rules(tuple(names))), frame)
    problems += [
        replace(problem, proviso=None)
        for problem in parsed.held
        if problem.proviso and problem.proviso.holds(parsed.facts)
    ]
    dates = Times.unpack(frame["date"].alias(names["date"])) if "date" in frame else None
    if dates is not None and dates.values.has_nulls():
        unreadable = dates.values.is_null() & trimmed(raw["date"]).is_not_null()
        problems.append(DATE.problem(names["date"], raw["date"], unreadable))

    lacking, twice, others = side_rules(roles, parsed.has_members)
    problems += parsed.problems(others, frame)
    unnamed = frame.select(pl.any_horizontal(rule.broken for rule in lacking)).to_series()
    repeats = [
        r.problem(names[r.role], raw[r.role], frame.select(r.broken).to_series()) for r in twice
    ]
    contest = None
    if "entrant" in names:
        named = {role: parsed.plain(role) for role in roles_of("contest", names)}
        contest = factorize_keys([*keys, *named.values()], raw.height)[1]
        unnamed = pl.select(
            pl.any_horizontal(unnamed, *map(is_missing, named.values()))
        ).to_series()
        rows = raw.with_columns(frame.select(entrant=_whole(parsed, "entrant")))
        for problem in across_rows.problems(rows[across_rows.compared_roles(names)], names):
            shown = raw["entrant"] if problem.column == names["entrant"] else problem.values
            repeats.append(replace(problem, values=shown, rows=problem.rows & ~unnamed))
    readable = np.ones(raw.height, dtype=bool)
    for problem in problems:
        readable &= ~problem.rows.fill_null(False).to_numpy()

    if turned is not None:
        frame = host_first(frame, turned)
    home, away = frame[roles[0]], frame[roles[-1]]
    values = [frame[role].to_numpy() for role in roles_of("covariates", names)]
    nowhere = np.zeros(raw.height, dtype=bool)
    return Fixtures(
        ids.gather(home).alias(names[roles[0]]),
        ids.gather(away).alias(names[roles[-1]]),
        ids.alias(names[roles[0]]),
        np.stack([side.fill_null(-1).to_numpy() for side in (home, away)]),
        tuple(Members.of(frame[_whole(parsed, role)]) for role in roles if parsed.has_members),
        unnamed.to_numpy(),
        repeats,
        frame["neutral"].fill_null(False).to_numpy() if "neutral" in frame else nowhere,
        nowhere if turned is None else turned,
        keys,
        contest,
        dates,
        np.array(values, dtype=np.float64).reshape(len(values), raw.height),
        frame.get_column("context", default=None),
        problems,
        readable,
    )


def _whole(parsed: ParsedColumns, role: str) -> str:
    return f"{role}_members" if parsed.has_members else role
