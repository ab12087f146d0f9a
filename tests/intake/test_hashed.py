"""Long columns of many ids are numbered by hash. Python's own sort is the reference."""

import numpy as np
import polars as pl
import pytest

from bt_polars._intake.columns import hashed, ids


@pytest.mark.parametrize("bits", [21, 12], ids=["a roomy table", "mostly collisions"])
def test_ids_that_share_a_slot_stay_apart(bits):
    names = [None, "", "é", *(f"player-number-{k}" for k in range(20_000))]
    sides = [
        [names[k] for k in side] + names[:3]
        for side in np.random.default_rng(0).integers(len(names), size=(2, 40_000))
    ]
    columns = [pl.Series("home", side) for side in sides]
    assert hashed.is_varied(columns[0])
    words, found = hashed.by_hash(
        pl.DataFrame(dict(zip("ab", columns, strict=True))), ids.factorize, bits
    )
    assert words.to_list() == [*sorted({*sides[0], *sides[1]} - {None}), None]
    assert [words.gather(code).to_list() for code in found] == sides
