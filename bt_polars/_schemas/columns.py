"""The kinds of column that output frames have."""

from typing import Any, TypeAlias

import pandera.polars as pa
import polars as pl

# By file name: a description, and the columns in order.
Frames: TypeAlias = dict[str, tuple[str, dict[str, pa.Column]]]

KEYED = "It starts with the by and as_of keys, if any. Ids have the input's dtype. No NaN."


def column(dtype: Any, description: str, *checks: pa.Check, null: bool = False) -> pa.Column:
    return pa.Column(dtype, list(checks), nullable=null, description=description)


def share(description: str) -> pa.Column:
    # A sum of probabilities can round to just past 1.
    return column(pl.Float64, description, pa.Check.in_range(0, 1 + 1e-9), null=True)


def games(description: str) -> pa.Column:
    return column(pl.Float64, description, pa.Check.ge(0))


def whole(description: str, least: int = 1) -> pa.Column:
    return column(pl.Int64, description, pa.Check.ge(least))


def real(description: str) -> pa.Column:
    return column(pl.Float64, description, null=True)
