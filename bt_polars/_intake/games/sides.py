"""Who played: each side's team, or its members, as codes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, offsets_of
from bt_polars._intake.columns.aliases import Aliases, aliased
from bt_polars._intake.columns.ids import aligned, factorize, is_text
from bt_polars._intake.columns.members import Members, is_listed
from bt_polars._intake.columns.values import trimmed
from bt_polars._intake.games.parsed_columns import ParsedColumns
from bt_polars._intake.rules.rules import BAD_SHARE, EMPTY, NULL_MEMBER, ON_BOTH_SIDES, TWICE

_FEW_IDS = 1000


def read_sides(parsed: ParsedColumns, aliases: Aliases | None) -> pl.Series:
    """Adds each side's codes, null where one is missing, and gives the ids that they index.

    Sides of several players also get `<role>_members`, lists of codes and weights in order, and
    `<role>_fault`. Their `<role>` is the first member, which stands for the side in guards.
    """
    roles = parsed.side_roles
    names = [parsed.names[role] for role in roles]
    if not any(is_listed(parsed.raw[role]) for role in roles):
        ids, codes = _coded(aligned([parsed.plain(role) for role in roles], names), aliases)
        parsed.columns |= zip(roles, codes, strict=True)
        return ids
    sides = [Members.of(parsed.raw[role], parsed.names[role]) for role in roles]
    ids, (code,) = _coded([pl.concat(aligned([side.ids for side in sides], names))], aliases)
    ends = pairwise(offsets_of(np.array([len(side.ids) for side in sides])).tolist())
    sides = [_sorted(s.with_ids(code[a:b])) for s, (a, b) in zip(sides, ends, strict=True)]
    for role, side, fault in zip(roles, sides, _faults(sides, len(ids)), strict=True):
        parsed.columns[role] = side.ids.gather(side.offsets[:-1])
        parsed.columns[f"{role}_members"] = side.lists()
        parsed.columns[f"{role}_fault"] = pl.Series(fault)
    return ids


def is_missing(ids: pl.Series) -> pl.Series:
    """Null, blank and NaN name no team."""
    return ids.is_nan().fill_null(True) if ids.dtype.is_float() else trimmed(ids).is_null()


def nulled(ids: pl.Series) -> pl.Series:
    """With null for every value that is missing."""
    if _all_present(ids):
        return ids
    return pl.select(pl.when(~is_missing(ids)).then(ids)).to_series()


def _all_present(ids: pl.Series) -> bool:
    if ids.has_nulls():
        return False
    if is_text(ids.dtype) and len(ids) < _FEW_IDS and all(map(str.strip, ids.to_list())):
        return True
    return ids.dtype.is_integer() or not is_missing(ids).any()


def _coded(
    columns: Sequence[pl.Series], aliases: Aliases | None
) -> tuple[pl.Series, list[pl.Series]]:
    ids, codes = factorize(*columns)
    if aliases:
        ids, (team,) = factorize(aliased(ids, aliases))
        codes = [team.take(code) for code in codes]
    if _all_present(ids):
        return ids, list(map(pl.Series, codes))
    missing = is_missing(ids)
    number = ((~missing).cum_sum().cast(pl.Int32) - 1).set(missing, None)
    return ids.filter(~missing), [number.gather(code) for code in codes]


def _sorted(side: Members) -> Members:
    """So that the order in which members were listed changes nothing. Nulls come last."""
    code = side.ids.cast(pl.Int64).fill_null(2**31).to_numpy()
    order = np.argsort((side.side << 32) + code, kind="stable")
    return Members(side.offsets, side.ids.gather(order), side.weights[order])


def _faults(sides: list[Members], teams: int) -> list[Ints]:
    """What is wrong with each side, as the rules know it, or 0."""
    faults, earlier = [], None
    for members in sides:
        side, fault = members.side, np.zeros(len(members.offsets) - 1, dtype=np.uint8)
        code = members.ids.cast(pl.Int64).fill_null(-1).to_numpy()
        key = (side * teams + code)[code >= 0]
        fault[side[~(members.weights >= 0) | np.isinf(members.weights)]] = BAD_SHARE
        fault[key[1:][key[1:] == key[:-1]] // teams] = TWICE
        if earlier is not None and len(earlier):
            fault[key[earlier.take(earlier.searchsorted(key), mode="clip") == key] // teams] = (
                ON_BOTH_SIDES
            )
        fault[side[code < 0]] = NULL_MEMBER
        fault[code[members.offsets[:-1]] < 0] = EMPTY
        faults.append(fault)
        earlier = key
    return list(faults)
