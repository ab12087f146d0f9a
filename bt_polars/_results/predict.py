"""Look up each fixture's teams in the fit, at the last cut-off before it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.solution import Solution
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.codes import factorize, factorize_keys, match
from bt_polars._intake.cutoffs import count_before
from bt_polars._intake.dates import as_dates
from bt_polars._intake.groups import Groups
from bt_polars._intake.options import Column, Columns, name_of
from bt_polars._intake.problems import Problem, Report
from bt_polars._intake.rows import date_problem, flag_problem
from bt_polars._intake.tables import Frame, pick, sources_of, whole_frame
from bt_polars._intake.values import as_flags, trimmed
from bt_polars._results.pairs import forecast_columns

_ADDED = ("relation", "p_home", "p_tie", "p_away", "determined")
_NAMED = 5


@dataclass(frozen=True)
class Located:
    """Each fixture's teams in the engine's numbering, or -1 where the fit has not seen one."""

    home: Ints
    away: Ints
    neutral: Bools
    seen: Bools  # whether the fixture can be priced

    def forecast(self, solution: Solution, fill: bool) -> dict[str, pl.Series]:
        seen = self.seen
        verdict, p = np.zeros(len(seen), dtype=np.uint16), np.zeros((3, len(seen)))
        verdict[seen], p[:, seen] = solution.forecast(
            self.home[seen], self.away[seen], self.neutral[seen]
        )
        return forecast_columns(solution, verdict, p, fill, seen)


def locate(
    groups: Groups, raw: pl.DataFrame, names: dict[str, str], strict: bool = True
) -> Located:
    """`raw` has the columns under the names of their roles. Warns once about what is unseen.

    Unless `strict`, a row that cannot be read is left unseen and raises nothing.
    """
    problems, neutral = [], pl.repeat(False, raw.height, dtype=pl.Boolean, eager=True)
    if "neutral" in raw.columns:
        neutral = as_flags(raw["neutral"], names["neutral"])
        problems.append(flag_problem(raw["neutral"], neutral, names["neutral"]))
    keys = [raw[f"by{k}"].alias(names[f"by{k}"]) for k in range(len(groups.by))]
    by, family, families = factorize_keys(groups.by, len(groups.unplayed))
    group = match(keys, by) if keys else np.full(raw.height, families - 1)
    if groups.timed:
        dates = as_dates(raw["date"], names["date"]).alias(names["date"])
        unreadable = dates.is_null() & trimmed(raw["date"]).is_not_null()
        problems.append(date_problem(raw["date"], unreadable, names["date"]))
        keys.append(dates)
        group = _last_before(groups.keys[-1], family, group, dates)
    sides = [raw[role].alias(names[role]) for role in ("home", "away")]
    home, away = (groups.find(group, side) for side in sides)
    same = pl.Series((home == away) & (home >= 0))
    problems.append(
        Problem(
            names["away"], "a team against itself", "Correct one of the ids.", raw["away"], same
        )
    )
    if strict and (report := Report().add(problems)):
        raise report.error()

    if unseen := int(np.count_nonzero((home < 0) | (away < 0))):
        strangers = [
            s.filter((t < 0) & (group >= 0)) for s, t in zip(sides, (home, away), strict=True)
        ]
        _warn_unseen(unseen, strangers, [key.filter(group < 0) for key in keys], groups.timed)
    known = neutral.is_not_null().to_numpy() & (home != away)
    return Located(
        home, away, neutral.fill_null(False).to_numpy(), known & (home >= 0) & (away >= 0)
    )


def predict(
    groups: Groups, solution: Solution, fixtures: Frame, columns: Columns, fill: bool
) -> Frame:
    present = fixtures.collect_schema().names()
    if clash := [name for name in _ADDED if name in present]:
        raise DataError(
            f"The fixtures already have the columns {clash}. Rename or drop them first."
        )
    roles = columns.roles()
    names = {role: name_of(column, role) for role, column in roles.items()}

    def with_forecast(frame: pl.DataFrame) -> pl.DataFrame:
        raw = pick(frame, roles).collect(engine="in-memory")
        return frame.with_columns(**locate(groups, raw, names).forecast(solution, fill))

    if isinstance(fixtures, pl.LazyFrame):
        return whole_frame(fixtures, with_forecast)
    return with_forecast(fixtures)


def fixture_columns(
    fitted: Columns, given: Columns, groups: Groups, has_home: bool, present: list[str]
) -> Columns:
    """The `given` columns, and the fit's own in place of those not given."""

    def choose(role: str, own: Column | None, other: Column | None, name: str = "") -> Column:
        if other is not None:
            return other
        # A key that was computed may since have been stored under its own name.
        if own is not None and (set(sources_of(own)) <= set(present) or name not in present):
            return own
        if own is None and not name:
            raise OptionError(
                f"The fit read `{role}` from an expression, which a saved fit does not keep. "
                f"Pass `{role}` to `predict`."
            )
        return name

    if given.by and len(given.by) != len(groups.by):
        raise OptionError(
            f"`by` needs one column for each of the keys {[key.name for key in groups.by]}."
        )
    if given.date is not None and not groups.timed:
        raise OptionError("`date` needs a fit with `as_of`: this one has seen every game at once.")
    others = given.by or [None] * len(groups.by)
    # A fit on winners and losers takes fixtures under the usual names too.
    usual = ("home", "away") if fitted.neutral is True else ("", "")
    neutral = fitted.neutral if given.neutral is None else given.neutral
    if given.neutral is None and not has_home:
        neutral = None
    elif (
        given.neutral is None
        and isinstance(neutral, str | pl.Expr)
        and not set(sources_of(neutral)) <= set(present)
    ):
        warn(
            f"The fit took neutral games from {name_of(neutral, 'neutral')!r}, which the fixtures "
            "lack, so each has its first side at home. Say so with neutral=False, or name a column."
        )
        neutral = None
    return Columns(
        choose("home", fitted.home, given.home, usual[0]),
        choose("away", fitted.away, given.away, usual[1]),
        neutral,
        choose("date", fitted.date, given.date) if groups.timed else None,
        tuple(
            choose("by", own, other, key.name if own is not None else "")
            for own, other, key in zip(fitted.by, others, groups.by, strict=True)
        ),
    )


def _last_before(as_of: pl.Series, family: Ints, wanted: Ints, dates: pl.Series) -> Ints:
    """The fit of each `wanted` family of fits with the last cut-off strictly before each date."""
    if as_of.is_empty():
        return wanted
    cutoffs, (place,) = factorize(as_of)
    slots = family.astype(np.int64) * len(cutoffs) + place
    fit = np.searchsorted(slots, wanted * len(cutoffs) + count_before(cutoffs, dates)) - 1
    return np.where((fit >= 0) & (family[fit] == wanted) & dates.is_not_null().to_numpy(), fit, -1)


def _warn_unseen(count: int, teams: list[pl.Series], keys: list[pl.Series], timed: bool) -> None:
    ids = dict.fromkeys(team for side in teams for team in side.unique(maintain_order=True))
    rows = (
        pl.DataFrame({str(k): key for k, key in enumerate(keys)}).unique(maintain_order=True).rows()
    )
    lost = [", ".join(f"{key.name}={v}" for key, v in zip(keys, row, strict=True)) for row in rows]
    parts = []
    for what, found in (
        ("teams", list(map(repr, ids))),
        ("groups", [f"({text})" for text in lost]),
    ):
        if found:
            more = f" and {len(found) - _NAMED:,} more" * (len(found) > _NAMED)
            parts.append(f"the {what} {', '.join(found[:_NAMED])}{more}")
    warn(
        f"The fit has not seen {' or '.join(parts) or 'any game'}{' before their date' * timed}, "
        f"so {count:,} row{'s are' if count > 1 else ' is'} `incomparable`, with null values."
    )
