"""A result's input columns as a saved file keeps them: by name, and never as an expression."""

from typing import Any

import polars as pl

from bt_polars._intake.call.arguments import Column
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import sources_of


def as_names(columns: Columns) -> dict[str, Any]:
    """`venue` and `covariates`, which format version 1 lacks, are there only if they are used."""
    names: dict[str, Any] = {
        "home": plain_name(columns.home),
        "away": plain_name(columns.away),
        "neutral": name_or_text(columns.neutral),
        "date": plain_name(columns.date),
        "by": [plain_name(key) for key in columns.by],
    }
    if columns.venue is not None:
        names["venue"] = name_or_text(columns.venue)
    if columns.covariates:
        names["covariates"] = [plain_name(covariate) for covariate in columns.covariates]
    return names


def from_names(names: dict[str, Any]) -> Columns:
    fields: Any = {role: tuple(n) if isinstance(n, list) else n for role, n in names.items()}
    return Columns(**fields)


def plain_name(column: Column | None) -> str | None:
    """The name under which fixtures would hold this column, unless that would be a guess."""
    if not isinstance(column, pl.Expr):
        return column
    if column.meta.is_column():
        return column.meta.output_name()
    name = column.meta.output_name(raise_if_undetermined=False)
    aliased = not column.meta.eq(column.meta.undo_aliases())
    return name if aliased and name not in sources_of(column) else None


def name_or_text(column: Column | bool | None) -> str | bool | None:
    """No fixtures have a column named by an expression's text, so `predict` says it lacks one."""
    return plain_name(column) or str(column) if isinstance(column, pl.Expr) else column
