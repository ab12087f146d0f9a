"""Ids and keys as small integers, and matching them by value across dtypes."""

from collections.abc import Sequence
from itertools import product
from typing import cast

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, distinct, in_threads, slices
from bt_polars._errors import DataError
from bt_polars._intake.columns.hashed import by_hash, is_varied
from bt_polars._intake.columns.repeated import repeats

_SHORT, _LONG, _VERY_LONG = 1 << 12, 1 << 15, 1 << 17


def is_text(dtype: pl.DataType | None) -> bool:
    return isinstance(dtype, pl.String | pl.Categorical | pl.Enum)


def common_dtype(dtypes: Sequence[pl.DataType], names: Sequence[str]) -> pl.DataType:
    """The dtype in which these columns' values compare: String where categories differ."""
    typed = [dtype for dtype in dtypes if dtype != pl.Null] or [pl.String()]
    if all(dtype == typed[0] for dtype in typed):
        return typed[0]
    if all(map(is_text, typed)):
        return pl.String()
    numbers = all(dtype.is_numeric() for dtype in typed)
    if numbers or all(isinstance(dtype, pl.Date | pl.Datetime) for dtype in typed):
        zones = {dtype.time_zone for dtype in typed if isinstance(dtype, pl.Datetime)}
        if len(zones) < 2:
            empty = [pl.DataFrame(schema={"value": dtype}) for dtype in typed]
            common = pl.concat(empty, how="vertical_relaxed").dtypes[0]
            exact = all(dtype.is_integer() for dtype in typed) and not common.is_integer()
            return pl.Int128() if exact else common
    columns = dict(zip(names, dtypes, strict=True))
    kinds = ", ".join(f"{name!r} holds {_kind(dtype)}" for name, dtype in columns.items())
    raise DataError(f"These values cannot be matched: {kinds}. Cast them to one type.")


def _kind(dtype: pl.DataType) -> str:
    return "text" if is_text(dtype) else f"numbers ({dtype})" if dtype.is_numeric() else str(dtype)


def aligned(columns: Sequence[pl.Series], names: Sequence[str] | None = None) -> list[pl.Series]:
    """The columns in their common dtype. One with no value at all takes the others' dtype."""
    names = names or [column.name for column in columns]
    blank = [column.null_count() == len(column) for column in columns]
    dtypes = [column.dtype for column in columns]
    try:
        dtype = common_dtype(dtypes, names)
    except DataError:
        if not any(blank):
            raise
        dtype = common_dtype(
            [pl.Null() if b else d for d, b in zip(dtypes, blank, strict=True)], names
        )
    if dtype == pl.Int128 and pl.Int128 not in dtypes:
        dtype = narrowest(columns)
    if all(other == dtype for other in dtypes):
        return list(columns)
    for name, column in zip(names, columns, strict=True):
        if dtype.is_float() and column.dtype.is_integer() and (column.abs() > 2**53).any():
            raise DataError(
                f"{name!r} holds integers too large to match with floats. Cast both to integers."
            )
    return [
        pl.repeat(None, len(column), dtype=dtype, eager=True).alias(column.name)
        if empty
        else column.cast(dtype)
        for column, empty in zip(columns, blank, strict=True)
    ]


def narrowest(columns: Sequence[pl.Series]) -> pl.DataType:
    """A 64-bit type if one holds all these integers, since other programs cannot use Int128."""
    for dtype in (pl.Int64(), pl.UInt64()):
        if all(c.cast(dtype, strict=False).null_count() == c.null_count() for c in columns):
            return dtype
    return pl.Int128()


def factorize(*columns: pl.Series, piece: int = 1 << 20) -> tuple[pl.Series, list[Ints]]:
    """The sorted distinct values of like columns, null last, and each row's index in them.

    A thread takes a `piece` of a long column at a time.
    """
    dtype = columns[0].dtype
    if dtype == pl.String and sum(map(len, columns)) < _SHORT:
        return _by_dict(columns)
    frame = pl.DataFrame({str(k): column for k, column in enumerate(columns)})
    if dtype == pl.String and len(frame) >= _LONG and is_varied(columns[0]):
        words, codes = by_hash(frame, factorize)
        return words.alias(columns[0].name), codes
    if is_text(dtype):
        long, name = dtype == pl.String and len(frame) >= _VERY_LONG, columns[0].name
        return (long and _by_repeats(frame, name, piece)) or _by_category(frame, name)
    if (dtype.is_integer() or dtype == pl.Date) and (found := _by_range(columns)):
        return found
    values = pl.concat([column.unique() for column in frame]).unique().alias(columns[0].name)
    values = values.sort(nulls_last=True)
    return values, [_join([column], [values]) for column in frame]


def _by_range(columns: Sequence[pl.Series]) -> tuple[pl.Series, list[Ints]] | None:
    """Whole numbers or days that lie close together index a table."""
    numbers = [column.to_physical() for column in columns]
    if any(column.has_nulls() or column.is_empty() for column in numbers):
        return None
    low = min(cast(int, column.min()) for column in numbers)
    high = max(cast(int, column.max()) for column in numbers)
    if not -(2**62) < low <= high < min(2**62, low + 4 * len(numbers[0]) + (1 << 16)):
        return None
    shifted = [column.cast(pl.Int64).to_numpy() - low for column in numbers]
    used = np.zeros(high - low + 1, dtype=bool)
    for places in shifted:
        used[places] = True
    values = pl.Series(columns[0].name, np.flatnonzero(used) + low).cast(columns[0].dtype)
    index = np.cumsum(used, dtype=np.int32) - 1
    return values, [index.take(places) for places in shifted]


def _by_dict(columns: Sequence[pl.Series]) -> tuple[pl.Series, list[Ints]]:
    """Short columns are done in Python before Polars has planned its queries."""
    lists = [column.to_list() for column in columns]
    found = set().union(*lists)
    words = [*sorted(found - {None}), *(found & {None})]
    number = {word: k for k, word in enumerate(words)}.__getitem__
    codes: list[Ints] = [np.fromiter(map(number, texts), np.int32, len(texts)) for texts in lists]
    return pl.Series(columns[0].name, words, pl.String), codes


def _by_repeats(frame: pl.DataFrame, name: str, size: int) -> tuple[pl.Series, list[Ints]] | None:
    """Only the rows that repeat no earlier one are read."""
    codes = np.empty((frame.width, frame.height), dtype=np.int32)
    cuts = list(slices(frame.height, 1, size))
    pieces = [column[rows] for column in frame for rows in cuts]
    found = [some for some in in_threads(repeats, pieces) if some is not None]
    if len(found) < len(pieces):
        return None
    firsts = [piece.gather(rows) for piece, (rows, _) in zip(pieces, found, strict=True)]
    words, (code,) = _by_category(pl.concat(firsts).to_frame(), name)
    own = np.split(code, np.cumsum(list(map(len, firsts))))
    places = [column[rows] for column in codes for rows in cuts]
    in_threads(lambda k: own[k].take(found[k][1], out=places[k], mode="wrap"), range(len(pieces)))
    return words, list(codes)


def _by_category(frame: pl.DataFrame, name: str) -> tuple[pl.Series, list[Ints]]:
    dtype = frame.dtypes[0]
    if dtype == pl.String:
        # Private categories: the global ones would keep every id for the life of the process.
        frame = frame.select(pl.all().cast(pl.Categorical(pl.Categories.random())))
    physical = [column.to_physical() for column in frame]
    null = max(cast(int | None, column.max()) or 0 for column in physical) + 1
    codes = [_filled(column, null) for column in physical]
    has_nulls = any(column.has_nulls() for column in physical)
    example = np.full(null + has_nulls, -1)  # a row that holds each code
    # The first rows leave few codes to look for in the rest, and often none.
    for stop, (number, code) in product((_LONG, None), enumerate(codes)):
        if (wanted := example < 0).any():
            rows = np.flatnonzero(wanted.take(code[:stop]))
            example[code[rows]] = number * len(code) + rows
    used = np.flatnonzero(example >= 0)
    values = pl.concat(frame.get_columns()).gather(example[used]).cast(dtype).alias(name)
    ordered = values.arg_sort(nulls_last=True)
    index = np.zeros(null + 1, dtype=np.int32)
    index[used[ordered.to_numpy()]] = np.arange(len(values))
    return values.gather(ordered), [index.take(code) for code in codes]


def merged_ids(
    parts: Sequence[pl.Series], names: Sequence[str] | None = None
) -> tuple[pl.Series, list[Ints]]:
    """The sorted distinct values of all the parts, and each part's indices in them."""
    names = names or [f"the ids of part {k + 1}" for k in range(len(parts))]
    ids, (code,) = factorize(pl.concat(aligned(parts, names)))
    return ids, np.split(code.astype(np.intp), np.cumsum(list(map(len, parts)))[:-1])


def factorize_keys(keys: Sequence[pl.Series], rows: int) -> tuple[list[pl.Series], Ints, int]:
    """The sorted distinct combinations of the keys, each row's index in them, and their number."""
    found: list[pl.Series] = []
    index: Ints = np.zeros(rows, dtype=np.int32)
    count = min(rows, 1)
    for key in keys:
        values, (code,) = factorize(key)
        if found:
            used, index = distinct(index.astype(np.int64) * len(values) + code, count * len(values))
            before, now = np.divmod(used, max(len(values), 1))
            found = [*(earlier.gather(before) for earlier in found), values.gather(now)]
        else:
            found, index = [values], code.astype(np.int32, copy=False)
        count = len(found[0])
    return found, index, count


def match(wanted: Sequence[pl.Series], known: Sequence[pl.Series], whose: str = "the fit") -> Ints:
    """For each row of `wanted`, the index of the equal row of `known`, or -1. Null equals null."""
    if known[0].is_empty():
        return np.full(len(wanted[0]), -1)
    pairs = [aligned([a, b], [a.name, whose]) for a, b in zip(wanted, known, strict=True)]
    return _join([pair[0] for pair in pairs], [pair[1] for pair in pairs])


def _join(wanted: Sequence[pl.Series], known: Sequence[pl.Series]) -> Ints:
    left, right = (
        pl.DataFrame({str(k): s for k, s in enumerate(side)}) for side in (wanted, known)
    )
    joined = left.join(
        right.with_row_index(), on=left.columns, how="left", nulls_equal=True, maintain_order="left"
    )
    return joined["index"].cast(pl.Int64).fill_null(-1).to_numpy()


def _filled(codes: pl.Series, null: int) -> Ints:
    """Enum codes may be as narrow as UInt8, where the code for null might not fit."""
    return (codes.cast(pl.Int64).fill_null(null) if codes.has_nulls() else codes).to_numpy()
