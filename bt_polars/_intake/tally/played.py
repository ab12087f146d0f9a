"""Every played row of a table, with its teams as codes: what a track has in place of a tally."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from bt_polars._intake.call.arguments import COUNTS
from bt_polars._intake.columns.ids import aligned, merged_ids
from bt_polars._intake.columns.members import Members, is_listed
from bt_polars._intake.games.rows import Rows

_SIDES = ("home", "away", "entrant")


@dataclass(frozen=True, eq=False)
class Played:
    """`rows` has the columns by role, with the host first. `row` says where each stood.

    A side is an index into `ids`, or a List(Struct(id, weight)) of such indices, in order. A game's
    result and weight have become the three `COUNTS`. An entrant has a `weight` and a `place`, of
    which the lowest wins and null is unplaced.
    """

    ids: pl.Series
    rows: pl.DataFrame

    @classmethod
    def of(cls, rows: Rows, first_row: int) -> Self:
        games, height = rows.games.to_dict(), rows.games.height
        for side in _SIDES:
            if games.pop(f"{side}_fault", None) is not None:
                games[side] = games.pop(f"{side}_members")
        if "entrant" in games:
            games.setdefault("weight", pl.Series(np.ones(height)))
        else:
            games = {name: games[name] for name in games if name not in ("result", "weight")}
            games |= zip(COUNTS, map(pl.Series, rows.counts()), strict=True)
            games.setdefault("neutral", pl.repeat(False, height, eager=True))
        games |= {f"by{k}": key.filter(rows.played) for k, key in enumerate(rows.keys)}
        games["row"] = pl.Series(first_row + np.flatnonzero(rows.played), dtype=pl.Int64)
        return cls(rows.ids, pl.DataFrame(games))

    @classmethod
    def from_ids(cls, rows: pl.DataFrame) -> Self:
        """The reverse of `with_ids`."""
        sides = {name: Members.of(rows[name]) for name in _SIDES if name in rows.columns}
        ids, codes = merged_ids([members.ids for members in sides.values()])
        coded = dict(zip(sides, map(pl.Series, codes), strict=True))
        return cls(ids, _with_sides(rows, lambda side: coded[side.name].cast(pl.Int32)))

    def with_ids(self) -> pl.DataFrame:
        return _with_sides(self.rows, self.ids.gather)

    @classmethod
    def joined(cls, parts: Sequence[Self], names: Sequence[str] | None = None) -> Self:
        """With the columns of the first part. Messages call the parts by these `names`."""
        if len(parts) == 1:
            return parts[0]
        ids, codes = merged_ids([part.ids for part in parts], names)
        listed = any(is_listed(c) for part in parts for c in part.rows if c.name in _SIDES)
        frames = [
            _with_sides(part.rows, pl.Series(code, dtype=pl.Int32).gather, listed)
            for part, code in zip(parts, codes, strict=True)
        ]
        columns = (aligned([rows[name] for rows in frames], names) for name in frames[0].columns)
        return cls(ids, pl.DataFrame(list(map(pl.concat, columns))))

    def mirrored(self) -> Self:
        """With each win given to the other side."""
        first, second, _ = COUNTS
        return type(self)(self.ids, self.rows.rename({first: second, second: first}))


def _with_sides(
    rows: pl.DataFrame, change: Callable[[pl.Series], pl.Series], listed: bool = False
) -> pl.DataFrame:
    """With every team or member changed. If `listed`, a plain side becomes a list of one."""
    sides = {}
    for name in filter(rows.columns.__contains__, _SIDES):
        if listed or is_listed(rows[name]):
            members = Members.of(rows[name], name)
            sides[name] = members.with_ids(change(members.ids)).lists()
        else:
            sides[name] = change(rows[name])
    return rows.with_columns(**sides)
