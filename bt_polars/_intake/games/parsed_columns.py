"""The parsed columns of one slice, and the errors that depend on other slices."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._errors import DataError
from bt_polars._intake.columns.ids import factorize
from bt_polars._intake.rules.problems import Problem, Proviso
from bt_polars._intake.rules.rules import Rule
from bt_polars._intake.rules.schema import broken_rules


@dataclass(eq=False)
class ParsedColumns:
    """A slice cannot tell what some cells mean: a 2 is an away win only if there is an X somewhere.

    Such cells are read in the one way in which they could be right, and `held` as a problem with a
    proviso. The `facts` of all the slices together then say which provisos hold.
    """

    raw: pl.DataFrame  # the user's columns, under the names of their roles
    names: dict[str, str]
    columns: dict[str, pl.Series] = field(default_factory=dict)
    facts: set[str] = field(default_factory=set)
    held: list[Problem] = field(default_factory=list)

    @property
    def side_roles(self) -> tuple[str, ...]:
        return ("entrant",) if "entrant" in self.names else ("home", "away")

    @property
    def has_members(self) -> bool:
        return f"{self.side_roles[0]}_members" in self.columns

    def distinct(self, role: str) -> tuple[pl.Series, Ints]:
        """A column's distinct values, and each row's index in them."""
        values, (index,) = factorize(self.plain(role))
        return values, index

    def plain(self, role: str) -> pl.Series:
        column = self.raw[role]
        if column.dtype.is_nested() or column.dtype == pl.Object:
            raise DataError(
                f"Column {self.names[role]!r} holds {column.dtype}. Give one plain value a row: "
                "text or a number."
            )
        return column

    def hold(self, rule: Rule, rows: Bools, proviso: Proviso) -> None:
        values = self.raw[rule.role]
        self.held.append(rule.problem(self.names[rule.role], values, pl.Series(rows), proviso))

    def problems(self, rules: tuple[Rule, ...], frame: pl.DataFrame) -> list[Problem]:
        """The rows of `frame` that break each rule, in the user's own columns and values."""
        return [
            rule.problem(self.names[rule.role], self.raw[rule.role], rows)
            for rule, rows in broken_rules(frame, rules).items()
        ]


def each_row(flags: list[bool], index: Ints) -> Bools:
    return np.array(flags, dtype=bool).take(index)
