"""A side of several players competes under one name: its members in order, as in "Ann + Bob"."""

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.columns.aliases import Aliases, aliased
from bt_polars._intake.columns.members import Members, is_listed
from bt_polars._intake.games.fixtures import Fixtures

_AND, _TIMES = " + ", " × "


def named(sides: pl.Series, aliases: Aliases | None) -> pl.Series:
    """The names of sides that are lists, or are names with their members in any order."""
    members = (
        Members.of(sides, sides.name) if is_listed(sides) else members_of(sides.cast(pl.String))
    )
    return _names(members.with_ids(aliased(members.ids, aliases))).alias(sides.name)


def of_fixtures(rows: Fixtures) -> list[pl.Series]:
    """The names of the hosts, and of the visitors."""
    sides = [side.with_ids(rows.ids.gather(side.ids)) for side in rows.members]
    return [_names(side) for side in sides or map(Members.of, (rows.home, rows.away))]


def members_of(names: pl.Series) -> Members:
    """The members, as text, of the sides that have these names."""
    members = Members.of(names.str.split(_AND))
    parts = members.ids.str.extract_groups(f"^(?s)(.*?)(?:{_TIMES}(-?[0-9.]+(?:e[-+]?[0-9]+)?))?$")
    weights = parts.struct[1].cast(pl.Float64, strict=False).fill_null(1).to_numpy()
    return Members(members.offsets, parts.struct[0], weights)


def _names(members: Members) -> pl.Series:
    text = members.ids.cast(pl.String)
    if len(bad := text.filter(text.str.contains_any([_AND, _TIMES]))):
        raise DataError(
            f"The member {bad[0]!r} cannot be told from a side, whose members are joined by "
            f"{_AND!r} and weighted by {_TIMES!r}. Rename it."
        )
    rows = pl.DataFrame({"side": members.side, "id": text, "weight": members.weights})
    weighted = pl.concat_str("id", pl.lit(_TIMES), "weight")
    rows = rows.select("side", id=pl.when(pl.col("weight") == 1).then("id").otherwise(weighted))
    joined = rows.group_by("side", maintain_order=True).agg(pl.col("id").sort().str.join(_AND))
    return joined["id"].replace("", None)
