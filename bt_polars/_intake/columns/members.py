"""Sides of several players: a List column whose members are ids, or structs of id and weight."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, offsets_of
from bt_polars._errors import DataError
from bt_polars._intake.columns.values import as_numbers


def is_listed(column: pl.Series) -> bool:
    return isinstance(column.dtype, pl.List | pl.Array)


@dataclass(frozen=True, eq=False)
class Members:
    """Side k has the members `offsets[k]:offsets[k + 1]`. An empty side has one, which is null."""

    offsets: Ints
    ids: pl.Series
    weights: Floats

    @classmethod
    def of(cls, sides: pl.Series, name: str = "") -> Self:
        """A plain id is a side of one."""
        sizes: Ints = np.ones(len(sides), dtype=np.intp)
        ids, weights = sides, None
        if is_listed(sides):
            sides = sides.arr.to_list() if sides.dtype == pl.Array else sides
            sizes = sides.list.len().fill_null(1).clip(1).to_numpy().astype(np.intp)
            ids = sides.explode(empty_as_null=True).head(int(sizes.sum()))
            if ids.dtype == pl.Struct and len(fields := ids.struct.fields) == 2:
                first, second = fields[::-1] if fields[0] == "weight" else fields
                ids, weights = ids.struct[first], as_numbers(ids.struct[second], name)
        if ids.dtype.is_nested() or ids.dtype == pl.Object:
            raise DataError(
                f"Column {name!r} holds {sides.dtype}. A side is an id or a list of members, and a "
                "member is an id or a struct of an id and a weight."
            )
        shares = np.ones(len(ids)) if weights is None else weights.cast(pl.Float64).to_numpy()
        return cls(offsets_of(sizes), ids.alias(name), shares)

    @property
    def side(self) -> Ints:
        """Each member's side."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def with_ids(self, ids: pl.Series) -> Self:
        return replace(self, ids=ids)

    def lists(self) -> pl.Series:
        """As a column again: List(Struct(id, weight))."""
        members = pl.DataFrame({"side": self.side, "id": self.ids, "weight": self.weights})
        grouped = members.set_sorted("side").group_by("side", maintain_order=True)
        return grouped.agg(pl.struct("id", "weight"))["id"]
