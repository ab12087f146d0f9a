"""Find each fixture's group and teams in a fit or a track."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._errors import DataError
from bt_polars._intake.columns.cutoffs import last_before
from bt_polars._intake.columns.ids import factorize_keys, match
from bt_polars._intake.games import fixtures
from bt_polars._intake.games.rows import is_missing
from bt_polars._intake.rules.problems import Report
from bt_polars._intake.rules.rules import SELF
from bt_polars._intake.tally.groups import Groups


@dataclass(frozen=True, eq=False)
class Located:
    rows: fixtures.Fixtures
    family: Ints  # the row's `by` keys, among the result's in order, or -1
    group: Ints  # under `as_of`, that family's last cut-off before the row; otherwise the family
    sides: Ints  # (2, rows): the host and the visitor, or -1 for a team that the group lacks
    gaps: dict[str, Bools]  # each reason why a row may have no forecast, and the rows that have it

    @property
    def complete(self) -> Bools:
        return np.asarray(self.rows.readable & ~np.any(list(self.gaps.values()), axis=0))

    def why_incomplete(self) -> str:
        return "; ".join(
            f"{np.count_nonzero(rows):,} with {reason}, such as row {np.argmax(rows)}"
            for reason, rows in self.gaps.items()
            if rows.any()
        )

    def refuse_gaps(self) -> None:
        if reasons := self.why_incomplete():
            raise DataError(
                f"Some fixtures cannot be played: {reasons}. Complete them, or drop them."
            )


def locate(
    groups: Groups, raw: pl.DataFrame, names: dict[str, str], kind: str, strict: bool = True
) -> Located:
    """`raw` has the columns under the names of their roles, and the result is of this `kind`.

    Unless `strict`, a row that cannot be read is incomplete and raises nothing.
    """
    rows = fixtures.read(raw, names)
    by, families, count = factorize_keys(groups.by, len(groups.unplayed))
    family = match(rows.keys, by, f"the {kind}") if rows.keys else np.full(raw.height, count - 1)
    group = family
    if groups.timed and rows.dates is not None:
        group = last_before(groups.keys[-1], groups.latest, families, family, rows.dates)
    sides = np.stack([groups.find(group, side) for side in (rows.home, rows.away)])

    itself = (sides[0] == sides[1]) & (sides[0] >= 0)
    problems = [*rows.problems, SELF.problem(names["away"], raw["away"], pl.Series(itself))]
    if strict and (report := Report().add(problems)):
        raise report.error()
    # Two unknown sides with one name, such as TBD, are no team against itself.
    unknown = np.flatnonzero((sides < 0).any(axis=0))
    home, away = rows.home[unknown], rows.away[unknown]
    itself[unknown] = (is_missing(home) | is_missing(away) | home.eq_missing(away)).to_numpy()
    gaps = {"a team still to be named": itself}
    gaps[f"a key that the {kind} has not seen" if rows.keys else "no game to go by"] = family < 0
    if rows.dates is not None:
        gaps["no date"] = rows.dates.missing
    return Located(rows, family, group, sides, gaps)
