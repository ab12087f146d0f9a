"""How an expression takes a table: as one struct, whose fields bear the names of their roles."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, offsets_of
from bt_polars._errors import BTError
from bt_polars._intake.call.arguments import Column
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import as_expr, offset_role

GROUP = "Polars' group no."  # the name of the key that tells the groups of an `over` or `agg` apart

# From the columns and their options to values, with each one's `GROUP` unless there is one a row.
Function: TypeAlias = Callable[[pl.DataFrame, Options], tuple[pl.Series, pl.Series | None]]


def sided(home: Column, away: Column, given: Mapping[str, Any]) -> dict[str, Any]:
    """The expression hangs on the first side: with `loser` the winner, in contests the entrant."""
    sides = {"home": home, "away": away} if given.get("loser") is None else {"winner": home}
    if given.get("contest") is not None or given.get("place") is not None:
        sides = {"entrant": home}
    return sides | dict(given)


def packed(options: Options) -> pl.Expr:
    roles = options.roles()
    for role, name in offset_role(roles).items():
        roles = roles | {role: pl.col(f"^{pl.escape_regex(name)}$")}  # a pattern may match nothing
    return pl.struct(as_expr(column).alias(role) for role, column in roles.items())


def unpacked(rows: pl.Series) -> pl.DataFrame:
    return rows.struct.unnest()


def by_group(options: Options, function: Function, dtype: pl.DataType | pl.DataTypeExpr) -> pl.Expr:
    """Apply `function` to the whole column, or at once to many groups of an `over` or `agg`.

    Polars calls a function of a whole column once for each group, and a call's fixed cost is many
    times that of a small fit. So each group is made one list, and the function maps lists to lists.
    However many of them Polars hands over, they are fitted together as under `by`. But a label's
    meaning depends on the others in its table, so only groups with the same ones go together.
    """

    def apply(tables: pl.Series) -> pl.Series:
        if len(tables) > 1:
            # Alone, each may pass; if not, its error counts rows from its own start.
            with suppress(BTError):
                kind = _vocabularies(tables)
                kinds = [np.flatnonzero(kind == k) for k in np.unique(kind)]
                parts = (_together(tables.gather(own), options, function) for own in kinds)
                return pl.concat(parts).gather(np.argsort(np.concatenate(kinds)))
        each = list(tables) or [tables.explode(empty_as_null=False)]
        found = (function(unpacked(rows), options)[0].implode() for rows in each)
        return pl.concat(found).head(len(tables))

    listed = dtype.wrap_in_list() if isinstance(dtype, pl.DataTypeExpr) else pl.List(dtype)
    tables = packed(options).implode()
    return tables.map_batches(apply, listed, is_elementwise=True).explode(empty_as_null=False)


def _vocabularies(tables: pl.Series) -> Ints:
    """For each group, a number that follows from the words in it that could be read two ways."""
    raw = unpacked(tables.explode(empty_as_null=False))
    words = [
        pl.col(role)
        for role in ("neutral", "venue")
        if raw.schema.get(role, pl.Boolean) != pl.Boolean
    ]
    if "result" in raw:
        label = pl.col("result").cast(pl.String)
        words.append(label.filter(~label.is_in(["home", "away", "tie"])))
    if "winner" in raw:
        winner, home, away = (pl.col(role).cast(pl.String) for role in ("winner", "home", "away"))
        words.append(winner.filter(winner.ne_missing(home) & winner.ne_missing(away)))
    kind = np.zeros(len(tables), dtype=np.uint64)
    if words and not any(dtype.is_nested() for dtype in raw.dtypes):
        group = pl.Series("group", np.repeat(np.arange(len(tables)), tables.list.len().to_numpy()))
        digest = pl.sum_horizontal((w.unique().hash() // 2**16).sum() for w in words)
        found = raw.with_columns(group).group_by("group").agg(kind=digest)
        kind[found["group"].to_numpy()] = found["kind"].to_numpy()
    return kind


def _together(tables: pl.Series, options: Options, function: Function) -> pl.Series:
    sizes: Ints = tables.list.len().to_numpy().astype(np.intp)
    by = options.keys
    raw = unpacked(tables.explode(empty_as_null=False))
    raw = raw.rename({f"by{k}": f"by{k + 1}" for k in range(len(by))})
    raw = raw.with_columns(by0=np.repeat(np.arange(len(sizes)), sizes))
    names = {role: name for role, name in options.names.items() if not role.startswith("by")}
    names |= {f"by{k}": name for k, name in enumerate([GROUP, *options.keys])}
    values, group = function(raw, replace(options, names=names))
    if group is not None:
        sizes = np.bincount(group.to_numpy(), minlength=len(sizes))
    pieces = map(values.slice, offsets_of(sizes).tolist(), sizes.tolist())
    return pl.Series(list(pieces), dtype=pl.List(values.dtype))
