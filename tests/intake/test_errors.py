"""Bad input gets an error that names the cause and the remedy."""

from dataclasses import replace

import polars as pl
import pytest
from tables import SCORES, assert_same, random_games, table

import bt_polars as bt
from bt_polars import _limits as limits
from bt_polars._engine.routes import Routes
from bt_polars._intake.call.options import parse
from bt_polars._results.fit.build import fit_table

GOOD = pl.DataFrame(
    {
        "home": ["a", "b", "c", "a"],
        "away": ["b", "c", "a", "c"],
        "result": ["home", "away", "tie", "home"],
        "home_score": [1.0, 0, 2, 3],
        "away_score": [0.0, 1, 2, 1],
        "winner": ["a", "c", "tie", "a"],
        "w": [1.0, 2, 1, 1],
        "n": ["no", "yes", "no", "no"],
        "day": ["2024-01-01"] * 4,
    }
)
NAN, INF = float("nan"), float("inf")
BAD_CELLS = [
    ("home", None, {}, "a null team"),
    ("away", " ", {}, "a null team"),
    ("away", "c", {}, "a team against itself"),
    ("result", "abandoned", {}, "an unknown label"),
    ("home_score", None, SCORES, "one score of two missing"),
    ("away_score", NAN, SCORES, "a score that is not a finite number"),
    ("winner", "b", {"winner": "winner"}, "a winner who is neither side"),
    ("w", -1, {"weight": "w"}, "a negative weight"),
    ("w", INF, {"weight": "w"}, "a weight that is not a finite number"),
    ("w", NAN, {"weight": "w"}, "a weight that is not a finite number"),
    ("w", None, {"weight": "w"}, "a missing weight"),
    ("w", -1, {"counts": ("w", "away_score")}, "a negative count"),
    ("w", INF, {"counts": ("w", "away_score")}, "a count that is not a finite number"),
    ("w", None, {"counts": ("w", "away_score")}, "a missing count"),
    ("n", "maybe", {"neutral": "n"}, "a flag that is null or unknown"),
    ("day", "01/02/2024", {"date": "day", "as_of": "each"}, "a date that is null or unreadable"),
]


@pytest.mark.parametrize(("column", "value", "options", "problem"), BAD_CELLS)
@pytest.mark.parametrize("lazy", [False, True])
def test_a_bad_cell_is_refused_and_validate_lists_it(column, value, options, problem, lazy):
    assert GOOD.bt.validate(**options).is_empty()
    games = GOOD.with_columns(GOOD[column].clone().scatter(2, value))
    games = games.lazy() if lazy else games
    with pytest.raises(bt.DataError, match=rf"Column '{column}' has {problem} in 1 row: row 2 \("):
        games.bt.fit(**options)
    found = games.bt.validate(**options)
    assert found.select("row", "column", "problem").rows() == [(2, column, problem)]


def test_a_message_counts_every_slice_and_shows_the_first_rows(monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "4")
    games = table(*["a b home"] * 5, *["a b ?", "a a home"] * 10)
    with pytest.raises(bt.DataError) as error:
        games.bt.fit()
    assert "label in 10 rows: row 5 ('?'), row 7 ('?'), row 9 ('?'), ..." in str(error.value)
    assert "against itself in 10 rows: row 6 ('a')" in str(error.value)
    assert games.bt.validate()["row"].to_list() == list(range(5, 25))


def test_a_missing_column_lists_the_nearest_names():
    with pytest.raises(bt.DataError, match=r"no column 'home'\. The nearest names are 'HomeTeam'"):
        GOOD.select("away", "result", HomeTeam="home").bt.fit()
    with pytest.raises(bt.DataError, match="or give the outcome as `scores`"):
        GOOD.drop("result").bt.fit()


def test_text_ids_do_not_match_numbers():
    with pytest.raises(bt.DataError, match=r"'home' holds text, 'away' holds numbers.*Cast"):
        GOOD.with_columns(away=1).bt.fit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"home_effect": "yes"}, "'none', 'single', 'team'"),
        ({"ties": True}, "'half', 'single', 'team'"),
        ({"result": "result", **SCORES}, "one form only"),
        ({"scores": "home_score"}, "two columns"),
        ({"counts": ["w"]}, "two or three"),
        ({"loser": "away"}, "needs `winner`"),
        ({"labels": {"home": "win"}}, "must map"),
        ({"as_of": "each"}, "needs `date`"),
        ({"date": "day"}, "only with `as_of`"),
        ({"date": "day", "as_of": [3]}, "cut-offs of that kind"),
        ({"prior_sd": 0}, "positive"),
        ({"prior_sd": INF}, "finite"),
        ({"teams": "a"}, "list of ids"),
        ({"by": ["w", "w"]}, "repeat a name"),
        ({"weight": 3}, "column name or a Polars expression"),
    ],
    ids=str,
)
def test_a_wrong_call(options, message):
    with pytest.raises(bt.OptionError, match=message):
        GOOD.bt.fit(**options)


def test_every_error_is_a_value_error():
    for error in (bt.DataError, bt.OptionError, bt.LimitError):
        assert error.__mro__[1:3] == (bt.BTError, ValueError)


def test_half_wins_cannot_price_a_tie_off_centre():
    with pytest.raises(bt.OptionError, match='ties="team"'):
        GOOD.bt.teams(points=(3, 1, 0))
    untied = GOOD.filter(pl.col("result") != "tie").bt.teams(points=(3, 1, 0))
    assert untied["rrppg"].to_list() == pytest.approx((3 * untied["rrwp"]).to_list())


@pytest.mark.parametrize(
    "twins",
    [
        *(("Café", twin) for twin in ["Café ", "CAFÉ", "Cafe\u0301", "Ca\u200bfé"]),
        ("St. Mary's", "St. Mary\u2019s"),
        ("Texas A-M", "Texas A\u2013M"),
    ],
)
def test_lookalike_ids_are_kept_apart_with_a_warning(twins):
    games = pl.DataFrame({"home": twins, "away": "b", "result": "home"})
    with pytest.warns(bt.BTWarning, match="differ only by case, spacing or Unicode") as caught:
        assert games.bt.teams().height == 3
    assert caught[0].filename == __file__


def test_a_home_effect_with_no_home_game_is_open_with_a_warning():
    with pytest.warns(bt.BTWarning, match="every game in the table is on neutral ground"):
        fit = GOOD.bt.fit(neutral=True, home_effect="single")
    assert not fit.pairs()["determined"].any()
    assert_same(fit.pairs(neutral=True), GOOD.bt.pairs())


def test_a_fit_that_does_not_converge_says_so_and_spares_other_groups():
    level = table("a b home", "a b away").with_columns(g=1)
    games = pl.concat([level, random_games(0, 5, 40).drop("neutral").with_columns(g=2)])
    options = parse({"by": "g"})
    hurried = replace(options.model, routes=Routes(newton_steps=2))
    with pytest.warns(bt.BTWarning, match="did not converge for g=2,"):
        fit = fit_table(games, replace(options, model=hurried))
    assert fit.summary()["converged"].to_list() == [True, False]
    assert "NOT CONVERGED" in repr(fit)


def test_too_many_pairs_are_refused_and_the_way_round_works():
    fit = pl.DataFrame({"home": range(7_100), "away": range(1, 7_101), "result": True}).bt.fit()
    with pytest.raises(bt.LimitError, match=r"50,417,100 rows.*50,000,000.*teams=\["):
        fit.pairs()
    assert fit.pairs(teams=[0, 7_000])["relation"].to_list() == ["dominates", "dominated"]


# A cone of few dimensions is settled by its rays, which that limit does not guard.
CHAIN = table(*(f"t{k} t{k + 1} home" for k in range(100)))


@pytest.mark.parametrize(
    ("limit", "job"),
    [
        ("AS_OF_ROWS", lambda games: games.bt.fit(date=pl.int_range(pl.len()), as_of="each")),
        ("TEAM_MODEL_TEAMS", lambda games: games.bt.fit(ties="team")),
        ("TEAM_MODEL_DIRECTIONS", lambda games: pl.concat([games, CHAIN]).bt.fit(ties="team")),
        ("UNBOUNDED_SHARED_TEAMS", lambda games: games.bt.fit(home_effect="single")),
        ("REACH_WORK", lambda games: games.bt.fit()),
        ("WALD_PARAMETERS", lambda games: games.bt.fit().intervals()),
        ("BOOTSTRAP_VALUES", lambda games: games.bt.fit().intervals(method="bootstrap")),
    ],
)
def test_each_limit_is_enforced(limit, job, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(bt.LimitError, match=r"the limit is 2\. \w"):
        job(table("a b home", "a c home", "b d home", "c d home", "d e tie"))
