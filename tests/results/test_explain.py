"""`explain` gives few rows, and they alone force the relation."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from tables import COUNTS, MODELS, every_model, random_games, table, varied_games

import bt_polars as bt

pytestmark = pytest.mark.filterwarnings("ignore:A home effect was asked for")


def relation(fit, pair, neutral):
    return fit.pairs(neutral).filter(home=pair[0], away=pair[1])["relation"].item()


@pytest.mark.slow
@every_model
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), neutral=st.booleans())
def test_the_rows_alone_give_the_relation_and_none_can_be_dropped(model, seed, neutral):
    fit = varied_games(seed, 7).bt.fit(neutral="neutral", **model)
    examples = fit.pairs(neutral).sample(fraction=1, shuffle=True, seed=seed)
    for *pair, expected in examples.unique("relation", keep="first")[:, :3].rows():
        rows = fit.explain(*pair, neutral=neutral)
        assert rows.is_empty() == (expected == "incomparable")
        if rows.is_empty():
            continue
        assert rows.join(fit.tally(), rows.columns, "anti").is_empty()
        assert relation(rows.bt.fit(**COUNTS, **model), pair, neutral) == expected
        if rows.height > 1 and (model != MODELS[0] or expected != "equivalent"):
            each_short = pl.concat(
                rows.with_row_index().remove(index=k).with_columns(k=k) for k in range(rows.height)
            )
            fewer = each_short.bt.fit(by="k", teams=pair, **COUNTS, **model).pairs(neutral)
            assert expected not in fewer.filter(home=pair[0], away=pair[1])["relation"]


def test_the_plain_model_gives_the_shortest_chain_in_order():
    games = random_games(5, 25, 45, tied=0)
    fit = games.bt.fit()
    won = np.zeros((25, 25))
    for home, away, result, _ in games.rows():
        won[(int(home[1:]), int(away[1:]))[:: 1 if result == "home" else -1]] = 1
    distance = shortest_path(won)
    above = fit.pairs().filter(relation="dominates").select("home", "away").rows()
    assert max(distance[int(a[1:]), int(b[1:])] for a, b in above) > 3
    for first, last in above[::3]:
        rows, team = fit.explain(first, last), first
        assert rows.height == distance[int(first[1:]), int(last[1:])]
        assert rows.equals(fit.explain(last, first))
        for home, away, _, home_wins, away_wins, _ in rows.rows():
            assert (team, True) in [(home, home_wins > 0), (away, away_wins > 0)]
            team = away if team == home else home
        assert team == last


def test_equivalent_teams_get_a_chain_each_way():
    fit = table("c d home", "d a home", "b c home", "b a away", "a z home").bt.fit()
    assert fit.explain("a", "c").select("home", "away").rows() == [
        ("b", "a"),
        ("b", "c"),
        ("c", "d"),
        ("d", "a"),
    ]


def test_key_picks_the_group_and_the_cut_off():
    games = table("a b home", "b a home", "a c home", "c b home")
    fit = games.with_columns(g=pl.Series([1, 1, 2, 2]), week=pl.Series([1, 2, 1, 2])).bt.fit(
        by="g", date="week", as_of="each"
    )
    assert fit.explain("a", "b", key=(1, 1)).select("g", "as_of", "home").rows() == [(1, 1, "a")]
    assert fit.explain("a", "b", key={"as_of": 2, "g": 2})["home"].to_list() == ["a", "c"]
    with pytest.raises(bt.OptionError, match="selects 4 of the fit's 4 groups"):
        fit.explain("a", "b")
    with pytest.raises(bt.OptionError, match="'b', which has no game in g=2, as_of=1"):
        fit.explain("a", "b", key=(2, 1))
    with pytest.raises(bt.OptionError, match="nearest ids are 'a'"):
        fit.explain("A", "b", key=(1, 1))
