"""The columns and dtypes of every output frame, and the one place that builds such a frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._errors import OptionError
from bt_polars._intake.tally.groups import Groups
from bt_polars._spelling import in_python

RELATION = pl.Enum(["dominates", "dominated", "equivalent", "incomparable"])
SEPARATION = pl.Enum(["overlap", "quasi-complete", "complete"])
QUANTITY = pl.Enum(["rrwp", "rrppg", "strength", "home_advantage", "tie_propensity", "rank"])

# In the order of the engine's codes.
_RELATIONS = pl.Series(["equivalent", "dominates", "dominated", "incomparable"], dtype=RELATION)


def relations(codes: Ints, applies: bool = True) -> pl.Series:
    if not applies:
        return pl.repeat(None, len(codes), dtype=RELATION, eager=True)
    return _RELATIONS.gather(codes)


def nullable(values: Any, missing: Bools | None = None) -> pl.Series:
    """Floats, with null where the engine marks "no value" with NaN, or where `missing`."""
    return pl.Series(
        values if missing is None else np.where(missing, np.nan, values), nan_to_null=True
    )


def keyed(groups: Groups, group: Ints, columns: Mapping[str, Any]) -> pl.DataFrame:
    """A frame that starts with the keys of each row's group. Whole numbers are Int64."""
    if clash := [key.name for key in groups.keys if key.name in columns]:
        raise OptionError(
            f"The key {clash[0]!r} has the name of a column of this frame. Rename it"
            + in_python(f', as in by=pl.col("{clash[0]}").alias("group").', " in the table.")
        )
    built = [key.gather(group) for key in groups.keys]
    for name, values in columns.items():
        if isinstance(values, pl.Series):
            built.append(values.alias(name))
        else:
            whole = values.dtype.kind in "iu"
            built.append(pl.Series(name, values, pl.Int64 if whole else None, nan_to_null=True))
    return pl.DataFrame(built)
