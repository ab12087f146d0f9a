"""Numbering text by its views gives what sorting the words in Python gives."""

import io

import numpy as np
import polars as pl
import pytest

from bt_polars._intake.columns import repeated
from bt_polars._intake.columns.ids import factorize

ROWS = 140_000
# Short and long words, some of which differ only past the four bytes that a view shows.
WORDS = ["", "a", "a\0", "twelve bytes", *(f"Competitor Köln {k:03d}" for k in range(60))]


def drawn(seed, words=WORDS):
    return pl.Series(words).gather(np.random.default_rng(seed).integers(len(words), size=ROWS))


def through_parquet(column):
    file = io.BytesIO()
    column.to_frame("x").write_parquet(file, row_group_size=60_000)
    return pl.read_parquet(file.getvalue())["x"]


SOURCES = {
    "gathered": (lambda: drawn(0), True),
    "sliced": (lambda: pl.concat([drawn(1), drawn(2)], rechunk=True).slice(77, ROWS), True),
    "from Parquet": (lambda: through_parquet(drawn(3)), True),
    "chunks with like views": (
        lambda: drawn(4)[:70_000].append(drawn(5, [*WORDS[:4], *WORDS[:3:-1]])[:70_000]),
        True,
    ),
    "each row its own text": (lambda: pl.Series(drawn(6).to_list()), False),
    "with nulls": (lambda: drawn(7, [*WORDS, None]), False),
}


@pytest.mark.parametrize("piece", [ROWS, 69_999])
@pytest.mark.parametrize("source", SOURCES)
def test_each_row_gets_its_own_word(source, piece):
    make, repeats = SOURCES[source]
    columns = make(), drawn(8, WORDS[::-1])
    assert (repeated.repeats(columns[0]) is not None) == repeats
    words, codes = factorize(*columns, piece=piece)
    assert words.drop_nulls().to_list() == sorted(WORDS)
    for column, code in zip(columns, codes, strict=True):
        assert words.gather(code).to_list() == column.to_list()


def test_words_that_share_a_slot_stay_apart():
    column = drawn(0)
    rows, index = repeated.repeats(column, bits=7)
    assert (rows >= repeated._BLOCK).sum() > 1000
    assert column.gather(rows).gather(index).equals(column)
