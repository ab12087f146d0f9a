"""Look up each fixture's teams in the fit, at the last cut-off before it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.solution import Solution
from bt_polars._errors import OptionError, warn
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import Frame, Table, evaluated, names_in
from bt_polars._intake.columns.cutoffs import last_before
from bt_polars._intake.columns.ids import factorize_keys, match
from bt_polars._intake.columns.time import instants
from bt_polars._intake.games import fixtures
from bt_polars._intake.rules.problems import Report
from bt_polars._intake.rules.rules import SELF
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.pairs import forecast_columns
from bt_polars._spelling import option

_ADDED = ("relation", "p_home", "p_tie", "p_away", "determined")
_NAMED = 5


@dataclass(frozen=True)
class Located:
    """Each fixture's host and visitor in the engine's numbering, or -1 for a team not seen."""

    home: Ints
    away: Ints
    neutral: Bools
    turned: Bools  # whether the row listed the visitor first
    covariates: Floats  # (covariates, rows), from the host's view
    seen: Bools  # whether the fixture can be priced

    def side(self, first: bool) -> Ints:
        """The team that each row listed first, or second."""
        return np.where(self.turned == first, self.away, self.home)

    def forecast(self, solution: Solution, fill: bool) -> dict[str, pl.Series]:
        """The columns that `predict` adds, in each row's own order of sides."""
        seen = self.seen
        verdict, p = np.zeros(len(seen), dtype=np.uint16), np.zeros((3, len(seen)))
        verdict[seen], p[:, seen] = solution.forecast(
            self.home[seen], self.away[seen], self.neutral[seen], self.covariates[:, seen]
        )
        columns = forecast_columns(solution, verdict, p, fill, seen)
        if not self.turned.any():
            return columns
        opposite = {"dominates": "dominated", "dominated": "dominates"}
        other = {"p_home": columns["p_away"], "p_away": columns["p_home"]}
        other["relation"] = columns["relation"].replace(opposite)
        turn = pl.Series(self.turned)
        return columns | {name: s.zip_with(turn, columns[name]) for name, s in other.items()}


def priced(
    groups: Groups, solution: Solution, fitted: Columns, table: Table, given: Columns, fill: bool
) -> Frame:
    """`Fit.predict`. The `given` columns replace the `fitted` ones."""
    table, present = names_in(table)
    fixtures.check_room(_ADDED, present)
    columns = columns_for(groups, solution, fitted, given, present)

    def with_forecast(frame: pl.DataFrame) -> pl.DataFrame:
        rows = locate(groups, evaluated(frame, columns.roles()), columns.names())
        return frame.with_columns(**rows.forecast(solution, fill))

    return fixtures.extended(table, columns, with_forecast)


def locate(
    groups: Groups, raw: pl.DataFrame, names: dict[str, str], strict: bool = True
) -> Located:
    """`raw` has the columns under the names of their roles. Warns once about what is unseen.

    Unless `strict`, a row that cannot be read is left unpriced and raises nothing.
    """
    rows = fixtures.read(raw, names)
    by, family, families = factorize_keys(groups.by, len(groups.unplayed))
    keys = rows.keys
    group = match(keys, by) if keys else np.full(raw.height, families - 1)
    timed = groups.timed and rows.dates is not None
    if groups.timed and rows.dates is not None:
        keys = [*keys, instants(rows.dates)]
        group = last_before(groups.keys[-1], groups.latest, family, group, rows.dates)
    sides = rows.home, rows.away
    home, away = (groups.find(group, side) for side in sides)
    if strict:
        same = SELF.problem(names["away"], raw["away"], pl.Series((home == away) & (home >= 0)))
        if report := Report().add([*rows.problems, same]):
            raise report.error()

    if unseen := int(np.count_nonzero((home < 0) | (away < 0))):
        strangers = [
            s.filter((t < 0) & (group >= 0)) for s, t in zip(sides, (home, away), strict=True)
        ]
        _warn_unseen(unseen, strangers, [key.filter(group < 0) for key in keys], timed)
    seen = rows.readable & (home != away) & (home >= 0) & (away >= 0)
    return Located(home, away, rows.neutral, rows.turned, rows.covariates, seen)


def columns_for(
    groups: Groups, solution: Solution, fitted: Columns, given: Columns, present: list[str]
) -> Columns:
    if given.date is not None and not groups.timed:
        raise OptionError(
            f"{option('date')} needs a fit with {option('as_of')}: this one has seen every game "
            "at once."
        )
    # With one cut-off there is no fit to choose, so fixtures need no date.
    undated = given.date is None and not (
        fitted.date is not None and fixtures.is_present(fitted.date, present)
    )
    return fixtures.fixture_columns(
        fitted,
        given,
        present,
        keys=[key.name for key in groups.by],
        dated=groups.timed and not (undated and groups.keys[-1].n_unique() <= 1),
        has_home=solution.model.has_home,
        covariates=groups.covariates,
    )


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
        "unknown-team",
        f"The fit has not seen {' or '.join(parts) or 'any game'}{' before their date' * timed}, "
        f"so {count:,} row{'s are' if count > 1 else ' is'} incomparable, with null values.",
    )
