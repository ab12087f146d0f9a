"""The charts of leaderboards, of final places and of tracks say what their frames say."""

from datetime import date

import polars as pl
import pytest
from charts import EXAMPLE, check_leaderboard, notes, rows, svg, texts
from moving import SETTINGS
from tables import SCORES, every_model, random_games, table

import bt_polars as bt

LEAGUES = pl.concat(
    random_games(k, 4 + k, 60).with_columns(league=k, round=pl.int_range(pl.len()) // 20)
    for k in (1, 2)
)
TRACK = LEAGUES.bt.track(date="round", by="league", settings=SETTINGS)


@every_model
def test_the_leaderboard_is_that_of_the_chosen_group(model):
    check_leaderboard(LEAGUES.bt.fit(by="league", prior_sd="auto", **model), {"league": 1})


@pytest.mark.parametrize(("scale", "form"), [("krach", ".1f"), ("strength", ".2f")])
def test_the_leaderboards_options_reach_it(scale, form):
    fit, options = LEAGUES.bt.fit(), {"level": 0.8, "min_games": 30, "anchor": ("t001", 50)}
    check_leaderboard(fit, form=form, scale=scale, **options)
    shown = texts(svg(fit.plot.leaderboard(scale=scale, **options)))
    assert {format(50, form), "1 more is not rated."} <= set(shown)


def test_a_team_that_is_asked_for_and_not_rated_is_explained():
    assert "Otters: Won every game" in notes(EXAMPLE.plot.leaderboard(teams=["Otters", "Foxes"]))
    with pytest.raises(bt.OptionError, match=r"nothing to draw\. Otters: Won every game"):
        EXAMPLE.plot.leaderboard(teams=["Otters"])
    with pytest.raises(bt.OptionError, match="None of these teams is rated"):
        table("a b home").bt.fit().plot.leaderboard()


@pytest.mark.parametrize("result", [LEAGUES.bt.fit(by="league"), TRACK], ids=["fit", "track"])
def test_places_hold_each_chance_of_the_chosen_league(result):
    simulated = result.simulate(
        LEAGUES.gather_every(4).with_columns(round=3), standings=0, runs=100
    )
    chart, own = result.plot.places(simulated, 1), simulated.filter(league=1)
    assert {(c["team"], c["place"]): c["percent"] for c in rows(chart, "place")} == {
        (team, place): str(round(100 * chance))
        for team, chances in own.select("team", "p_rank").rows()
        for place, chance in enumerate(chances, 1)
        if chance
    }
    assert {row["team"]: row["range"] for row in rows(chart, "range")} == {
        team: f"{low:g} to {high:g}" for team, low, high in own.select("team", "low", "high").rows()
    }
    assert "league=2" in notes(result.plot.places(simulated))
    assert "league=1" in notes(result.plot.places(own))
    assert [row["team"] for row in rows(result.plot.places(own, teams=["t002"]), "range")] == [
        "t002"
    ]


def test_places_of_a_large_league_are_those_that_its_drawn_teams_reach():
    games = random_games(0, 60, 600)
    fit = games.bt.fit(prior_sd=1)
    simulated = fit.simulate(games.head(60).drop("result"), runs=20)
    last = simulated.sort("mean_points")["team"][0]
    assert "places 1 to 40 of 60" in notes(fit.plot.places(simulated, top=3))
    assert "places 21 to 60 of 60" in notes(fit.plot.places(simulated, teams=[last]))
    with pytest.raises(bt.OptionError, match="the frame that `simulate` gives"):
        fit.plot.places(fit.teams())


def test_a_tracks_ranking_and_leaderboard():
    now = TRACK.teams().filter(league=1)
    drawn = rows(TRACK.plot.teams(1), "kind")
    assert [row["team"] for row in drawn] == now["team"].to_list()
    assert [row["low"] for row in drawn] == pytest.approx((now["strength"] - now["sd"]).to_list())
    check_leaderboard(TRACK, {"league": 1}, level=0.5)


def test_a_tracks_leaderboard_leaves_out_teams_that_have_stopped():
    games = table("a b home", "b c home").with_columns(round=pl.Series([1, 2]))
    chart = games.bt.track(date="round", settings=SETTINGS).plot.leaderboard(since=2)
    assert {row["team"] for row in rows(chart, "kind")} == {"b", "c"}


def test_a_tracks_history_with_bands_for_a_few_teams():
    chart = TRACK.plot.history(1, teams=["t000", "t003"])
    history = TRACK.history().filter(pl.col("team").is_in(["t000", "t003"]), league=1)
    assert {(r["team"], r["time"]): r["high"] for r in rows(chart, "time")} == pytest.approx(
        {(team, day): s + sd for team, day, s, sd in history.drop("league").rows()}
    )
    assert not any("high" in row for row in rows(TRACK.plot.history(), "time"))


def test_a_tracks_history_of_integer_dates():
    games = bt.example_games().with_columns(pl.col("date").dt.to_string("%Y%m%d").cast(pl.Int32))
    chart = games.bt.track(**SCORES, date="date", settings=SETTINGS).plot.history()
    assert str(date(2025, 9, 13)) in texts(svg(chart))
