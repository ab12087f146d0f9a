"""However a table is cut up, coded or checked, the answer is the same."""

from collections import Counter

import polars as pl
import pytest
from tables import assert_same_fit, random_games, table, varied_games

import bt_polars as bt
from bt_polars._intake.call.options import parse
from bt_polars._intake.call.tables import evaluated
from bt_polars._intake.games.rows import Rows
from bt_polars._intake.rules import schema


@pytest.mark.parametrize("lazy", [False, True])
def test_slices_add_up_to_the_whole(lazy, monkeypatch):
    games = pl.concat(varied_games(seed, 10).with_columns(g=seed) for seed in range(30))
    games = games.sample(fraction=1, shuffle=True, seed=0).with_row_index("n")
    games = games.with_columns(
        result=pl.when(pl.col("n") % 9 > 0).then("result"), day=pl.col("n") % 3
    )
    options = {"by": "g", "neutral": "neutral", "weight": "n", "date": "day", "as_of": "each"}
    whole = games.bt.fit(**options)
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "37")
    sliced = bt.fit(games.lazy() if lazy else games, **options)
    assert sliced.tally().equals(whole.tally())
    assert_same_fit(sliced, whole)


@pytest.mark.parametrize("late", [None, "draw", "H"], ids=["null", "a new label", "a new spelling"])
@pytest.mark.parametrize("ids", [pl.String, pl.Categorical])
def test_long_columns_are_counted_as_plain_python_counts_them(ids, late):
    """A team or label that first appears in the last row escapes any sample."""
    common = random_games(0, 30, 40_000).drop("neutral")
    last = pl.DataFrame(
        [("t001", "new", "home"), ("t002", "t003", late)], common.schema, orient="row"
    )
    for games in (common, pl.concat([common, last])):
        plain = games.drop_nulls().with_columns(
            pl.col("result").replace({"draw": "tie", "H": "home"})
        )
        tally = games.cast({"home": ids, "away": ids}).bt.fit().tally().drop("neutral")
        found = {
            (home, away, result): count
            for home, away, *counts in tally.rows()
            for result, count in zip(("home", "away", "tie"), counts, strict=True)
            if count
        }
        assert found == Counter(plain.select("home", "away", "result").rows())


BAD = table("a b home", "b b tie", "c a what").with_columns(w=pl.Series([-1, 1, None]))
BROKEN = {
    "a negative weight": [0],
    "a team against itself": [1],
    "an unknown label": [2],
    "a missing weight": [2],
}


@pytest.mark.parametrize("route", [schema.by_checks, schema.by_expressions])
def test_panderas_checks_and_the_bare_rules_find_the_same_rows(route):
    options = parse({"weight": "w"})
    rows = Rows(evaluated(BAD, options.roles()), options)
    found = route(rows.frame, rows.rules)
    assert {rule.what: broken.arg_true().to_list() for rule, broken in found.items()} == BROKEN
    columns = schema.schema_of(rows.rules).columns
    assert "a team against itself" in [check.name for check in columns["away"].checks]


def test_a_lazy_frames_data_is_checked():
    found = BAD.lazy().bt.validate(weight="w")
    assert {problem: [row] for row, problem in found["row", "problem"].rows()} == BROKEN
