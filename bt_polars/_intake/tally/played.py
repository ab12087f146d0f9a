"""Every played row of a table, with its teams as codes: what a track has in place of a tally."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from bt_polars._intake.call.arguments import COUNTS
from bt_polars._intake.columns.ids import aligned, factorize, merged_ids
from bt_polars._intake.games.rows import Rows

_SIDES = ("home", "away")


@dataclass(frozen=True, eq=False)
class Played:
    """`rows` has the columns by role, with the host first and `home` and `away` indexing `ids`.

    The result and weight have become the three `COUNTS`. `row` says where each stood in the table.
    """

    ids: pl.Series
    rows: pl.DataFrame

    @classmethod
    def of(cls, rows: Rows, first_row: int) -> Self:
        games = rows.games.to_dict()
        for name in ("result", "weight"):
            games.pop(name, None)
        games |= zip(COUNTS, map(pl.Series, rows.counts()), strict=True)
        games.setdefault("neutral", pl.repeat(False, rows.games.height, eager=True))
        games |= {f"by{k}": key.filter(rows.played) for k, key in enumerate(rows.keys)}
        games["row"] = pl.Series(first_row + np.flatnonzero(rows.played), dtype=pl.Int64)
        return cls(rows.sides.ids, pl.DataFrame(games))

    @classmethod
    def from_ids(cls, rows: pl.DataFrame) -> Self:
        ids, codes = factorize(*rows[_SIDES])
        return cls(ids, rows.with_columns(map(pl.Series, _SIDES, codes)))

    def with_ids(self) -> pl.DataFrame:
        return self.rows.with_columns(self.ids.gather(self.rows[s]).alias(s) for s in _SIDES)

    @classmethod
    def joined(cls, parts: Sequence[Self], names: Sequence[str] | None = None) -> Self:
        """With the columns of the first part. Messages call the parts by these `names`."""
        if len(parts) == 1:
            return parts[0]
        ids, codes = merged_ids([part.ids for part in parts], names)
        frames = [
            part.rows.with_columns(pl.Series(s, code[part.rows[s].to_numpy()]) for s in _SIDES)
            for part, code in zip(parts, codes, strict=True)
        ]
        columns = (aligned([rows[name] for rows in frames], names) for name in frames[0].columns)
        return cls(ids, pl.DataFrame(list(map(pl.concat, columns))))

    def mirrored(self) -> Self:
        """With each win given to the other side."""
        return type(self)(
            self.ids, self.rows.rename(dict(zip(COUNTS, COUNTS[1::-1], strict=False)))
        )
