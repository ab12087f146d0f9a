"""Find each fixture's group and teams in a fit or a track."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._errors import DataError
from bt_polars._intake.columns.aliases import Aliases
from bt_polars._intake.columns.cutoffs import last_before
from bt_polars._intake.columns.ids import factorize_keys, match
from bt_polars._intake.columns.members import Members
from bt_polars._intake.games import fixtures
from bt_polars._intake.rules.problems import Report
from bt_polars._intake.tally.groups import Groups


@dataclass(frozen=True, eq=False)
class Located:
    rows: fixtures.Fixtures
    family: Ints  # the row's `by` keys, among the result's in order, or -1
    group: Ints  # under `as_of`, that family's last cut-off before the row; otherwise the family
    sides: Ints  # (2, rows): the host and the visitor, or -1 for a team that the group lacks
    members: tuple[Members, ...]  # of each side of several players, with such numbers as ids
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
    groups: Groups,
    raw: pl.DataFrame,
    names: dict[str, str],
    aliases: Aliases | None,
    kind: str,
    strict: bool = True,
) -> Located:
    """`raw` has the columns under the names of their roles, and the result is of this `kind`.

    Unless `strict`, a row that cannot be read is incomplete and raises nothing.
    """
    rows = fixtures.read(raw, names, aliases)
    by, families, count = factorize_keys(groups.by, len(groups.unplayed))
    family = match(rows.keys, by, f"the {kind}") if rows.keys else np.full(raw.height, count - 1)
    group = family
    if groups.timed and rows.dates is not None:
        group = last_before(groups.keys[-1], groups.latest, families, family, rows.dates)
    known = np.append(
        match([rows.ids], [groups.ids if len(groups.slots) else groups.ids.clear()], f"the {kind}"),
        -1,
    )
    sides = np.stack([groups.team_of(group, known[code]) for code in rows.codes])
    members = tuple(
        side.with_ids(pl.Series(groups.team_of(group[side.side], known[side.ids.fill_null(-1)])))
        for side in rows.members
    )
    # Two unknown sides with one name, such as TBD, are no team against itself.
    twice = [
        replace(problem, rows=problem.rows & pl.Series(sides[0] >= 0)) for problem in rows.twice
    ]
    if strict and (report := Report().add([*rows.problems, *twice])):
        raise report.error()
    repeats = (problem.rows.fill_null(False).to_numpy() for problem in rows.twice)
    gaps = {"a team still to be named": np.any([rows.unnamed, *repeats], axis=0)}
    gaps[f"a key that the {kind} has not seen" if rows.keys else "no game to go by"] = family < 0
    if rows.dates is not None:
        gaps["no date"] = rows.dates.missing
    return Located(rows, family, group, sides, members, gaps)
