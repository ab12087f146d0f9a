"""Number the words of long text columns through a table of hashes.

With many different words this is a few times quicker than a cast to categories. The hash only
proposes a word for each row. Every row is then compared with that word, so two ids that share a
hash are never merged.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints

_SAMPLE = 1 << 13


def is_varied(column: pl.Series) -> bool:
    """Whether a sample shows words in their thousands."""
    return 4 * column.gather_every(max(len(column) // _SAMPLE, 1)).n_unique() > _SAMPLE


def by_hash(
    frame: pl.DataFrame,
    again: Callable[[pl.Series], tuple[pl.Series, list[Ints]]],
    most_bits: int = 21,
) -> tuple[pl.Series, list[Ints]]:
    """As `factorize`. `again` numbers the rows whose word lost its place in the table."""
    text = pl.concat(frame.get_columns())
    size = 1 << min(len(text).bit_length(), most_bits)
    slot = (text.hash(len(text)).to_numpy() & size - 1).view(np.int64)
    table = np.zeros(size, dtype=np.uint32)
    table[slot] = np.arange(1, len(text) + 1, dtype=np.uint32)
    used = np.flatnonzero(table)
    # Rebuilt, as a gathered value would keep the whole column's text alive.
    words = pl.Series(text.gather(table[used] - 1).to_list(), dtype=pl.String)
    table[used] = np.arange(len(used))
    code = table.take(slot)

    missed = words.gather(pl.Series(code)).ne_missing(text).arg_true().to_numpy()
    if len(missed):
        others, (index,) = again(text.gather(missed))
        code[missed] = index.astype(np.uint32) + len(words)
        words = pl.concat([words, others])
    ordered, place = words.arg_sort(nulls_last=True), np.empty(len(words), dtype=np.int32)
    place[ordered.to_numpy()] = np.arange(len(words))
    return words.gather(ordered), np.split(place.take(code), frame.width)
