"""Find the repeats in a long text column without reading its text.

Polars holds text in Arrow's layout of views: 16 bytes a row, with a short word in them or the place
of a longer one. Within one array, equal views are equal words. Short words always repeat their
views, and so do long ones that came from a join or from Parquet's dictionary pages.
"""

from itertools import pairwise

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints

_BLOCK = 1 << 15
_MIX = np.array([0xFF51AFD7ED558CCD, 0x9E3779B97F4A7C15], dtype=np.uint64)


def repeats(column: pl.Series, bits: int = 16) -> tuple[Ints, Ints] | None:
    """Some rows, and for every row the index of one of them that has the same word.

    None if too few views repeat.
    """
    array = column.to_arrow(compat_level=pl.CompatLevel.newest())
    if array.null_count or str(array.type) != "string_view":
        return None
    halves = np.frombuffer(array.buffers()[1], np.uint64, 2 * len(array), 16 * array.offset)
    views = halves.reshape(-1, 2)
    # The last view seen in each slot, which at first is one that no word has, and its number.
    seen = np.full((1 << bits, 2), 2**64 - 1, dtype=np.uint64)
    number, index = np.zeros(1 << bits, dtype=np.intp), np.empty(len(column), dtype=np.intp)
    found, count = [], 0
    # Every row of the first block is new, so it is a short one.
    for start, stop in pairwise([0, *range(_BLOCK // 16, len(column), _BLOCK), len(column)]):
        block, own = views[start:stop], index[start:stop]
        slot = _slots(block, bits)
        number.take(slot, out=own, mode="wrap")
        if (differs := seen.take(slot, axis=0, mode="wrap") != block).any():
            new = np.flatnonzero(differs.view(np.uint16))
            slot = slot[new]
            number[slot] = own[new] = count + np.arange(len(new))
            seen[slot] = block[new[number[slot] - count]]
            found.append(start + new)
            count += len(new)
            if count > _BLOCK + stop // 4:
                return None
    return np.concatenate(found), index


def _slots(views: Ints, bits: int) -> Ints:
    mixed: Ints = views[:, 1] * _MIX[0]
    mixed += views[:, 0]
    mixed *= _MIX[1]
    mixed >>= 64 - bits
    return mixed.view(np.int64)
