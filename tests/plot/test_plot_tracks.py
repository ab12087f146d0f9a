"""Charts of long histories: idle teams, scales, smoothing, titles and unlinked sets."""

import re
from datetime import date

import polars as pl
import pytest
from charts import EXAMPLE, KINDS, notes, rows, svg, texts
from moving import SETTINGS
from tables import random_games, table

import bt_polars as bt
from bt_polars._cli import main

# A game a month for ten years. The best team stops in the first.
MONTHLY = pl.date_range(date(2010, 1, 1), date(2019, 12, 1), "1mo", eager=True)
GAMES = pl.concat([table(*["old t000 home"] * 10), random_games(0, games=110).drop("neutral")])
GAMES = GAMES.with_columns(date=MONTHLY)
TRACK = GAMES.bt.track(date="date", settings=SETTINGS | {"reversion": 0})
APART = table("a b home", "b a home", "b c home", "x y home").with_columns(day=pl.int_range(4))


def drawn(chart):
    return [row["team"] for row in rows(chart, "label")]


def line(chart, team, field):
    return {row["date"]: row[field] for row in rows(chart, "time") if row["team"] == team}


@pytest.mark.parametrize("kind", ["teams", "default", "history"])
def test_a_team_that_has_stopped_is_left_out_unless_it_is_named(kind):
    draw = getattr(TRACK.plot, kind)
    assert TRACK.teams()["team"][0] == "old"
    assert drawn(draw()) == TRACK.leaderboard().drop_nulls("rank")["team"].to_list()
    assert "1 team with no recent game" in notes(draw())
    assert drawn(draw(teams=["old", "t001"])) == ["old", "t001"]


def test_ranks_are_among_the_teams_that_still_play():
    assert rows(TRACK.plot.teams(), "label")[0]["label"].startswith("1. t")
    assert drawn(TRACK.plot.teams(since="2010-01-01"))[0] == "old"


def test_a_line_ends_where_its_team_stopped():
    chart = TRACK.plot.history(teams=["old", "t001"])
    assert max(line(chart, "old", "strength")) == "2010-10-01"
    assert max(line(chart, "t001", "strength")) == "2019-12-01"


@pytest.mark.parametrize("smooth", [False, True])
def test_a_history_starts_at_since(smooth):
    chart = TRACK.plot.history(since="2015-06-01", smooth=smooth)
    past = TRACK.history(smooth=smooth).filter(pl.col("date") >= date(2015, 6, 1))
    assert min(row["date"] for row in rows(chart, "time")) == "2015-06-01"
    for team, day, strength in past.select("team", "date", "strength").rows():
        assert line(chart, team, "strength")[str(day)] == pytest.approx(strength)
    assert ("smoothed" in notes(chart)) == smooth
    assert (
        min(r["as_of"] for r in rows(EXAMPLE.plot.history(since="2025-09-10"), "time"))
        == "2025-09-13"
    )


def test_lines_on_the_elo_scale_end_at_the_leaderboards_ratings():
    chart = TRACK.plot.history(scale="elo", top=3)
    for team, rating in TRACK.leaderboard().head(3).select("team", "rating").rows():
        assert line(chart, team, "rating")["2019-12-01"] == pytest.approx(rating)
    assert all(row["low"] < row["rating"] < row["high"] for row in rows(chart, "time"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "2030-01-01"}, "earlier `since`"),
        ({"since": "2015-01-01", "teams": ["old"]}, "'old' has no game since"),
        ({"scale": "krach"}, '"strength" or "elo"'),
    ],
)
def test_a_history_that_cannot_be_drawn(options, message):
    with pytest.raises(bt.OptionError, match=message):
        TRACK.plot.history(**options)


def every_chart(**options):
    fit = pl.concat(GAMES.with_columns(g=g) for g in (1, 2)).bt.fit(
        by="g", date="date", as_of=["2015-01-01", "2020-01-01"], prior_sd="auto"
    )
    yield from (getattr(fit.plot, kind)(**options) for kind in (*KINDS, "leaderboard", "default"))
    yield from (getattr(TRACK.plot, k)(**options) for k in ("teams", "history", "leaderboard"))
    fixtures = GAMES.tail(3).select("home", "away", date=date(2020, 1, 1))
    yield TRACK.plot.places(TRACK.simulate(fixtures, standings=0, runs=10), **options)


def test_every_chart_takes_a_title_as_text_and_names_no_argument():
    for chart in every_chart(title="Best </script> ever"):
        assert chart.title.text == "Best <\u2060/script> ever"
        assert not re.search(r"`|\w_\w|\bkey\b", notes(chart))


def test_the_team_that_leads_are_measured_from_needs_no_interval():
    chart = TRACK.plot.leaderboard(versus="t001")
    assert "diamond" not in notes(chart)
    assert "Rating: lead over t001, in Elo points" in texts(svg(chart))


@pytest.mark.parametrize(
    "make",
    [
        lambda: APART.bt.fit(prior_sd=1, date="day", as_of="each"),
        lambda: APART.bt.track(date="day", settings=SETTINGS),
    ],
    ids=["fit", "track"],
)
def test_charts_mark_the_teams_that_no_chain_of_games_links(make):
    plot = make().plot
    with pytest.warns(bt.BTWarning, match="No chain of games links"):
        board = plot.leaderboard()
    for chart in (board, plot.teams()):
        letter = {row["team"]: row["set"] for row in rows(chart, "kind")}
        assert letter["a"] == letter["b"] == letter["c"] != letter["x"] == letter["y"]
        assert "No chain of games links" in notes(chart)
    assert {row["label"][-3:] for row in rows(plot.history(), "label")} == {" A)", " B)"}
    assert "No chain" not in notes(plot.teams(teams=["a", "c"]))


def test_pairs_between_unlinked_sets_are_marked():
    chart = APART.bt.fit(prior_sd=1).plot.pairs(teams=["a", "c", "x"])
    cells = next(layer for layer in chart.layer if layer.mark.type == "text").data["values"]
    assert {c["game"] for c in cells if "Unlinked" in c["kind"]} == {
        "a v x",
        "x v a",
        "c v x",
        "x v c",
    }
    assert "No chain" not in notes(APART.bt.fit().plot.pairs())


def test_the_command_passes_each_flag_to_the_charts_that_take_it(tmp_path, capsys):
    def status(*flags):
        with pytest.raises(SystemExit) as stop:
            main(["plot", str(tmp_path / "track.parquet"), "--out", str(out), *flags])
        return stop.value.code

    out = tmp_path / "chart.svg"
    TRACK.save(tmp_path / "track.parquet")
    flags = ["--since", "1 June 2015", "--scale", "elo", "--smooth", "--title", "Lately"]
    assert status("--kind", "history", *flags) == 0
    chart = TRACK.plot.history(since="2015-06-01", scale="elo", smooth=True, title="Lately")
    assert texts(out.read_text(encoding="utf-8")) == texts(svg(chart))
    assert status("--smooth") == 2
    assert "--smooth needs --kind history" in capsys.readouterr().err


def test_a_tracks_charts_in_one_context():
    games = GAMES.with_columns(surface=pl.Series(["clay", "grass"] * 60))
    track = games.bt.track(date="date", context="surface", settings=SETTINGS | {"context_sd": 0.5})
    for kind, field in (("teams", "strength"), ("leaderboard", "rating")):
        chart, frame = (getattr(of, kind)(context="clay") for of in (track.plot, track))
        values = dict(frame.select("team", field).rows())
        assert all(row[field] == pytest.approx(values[row["team"]]) for row in rows(chart, "kind"))
        assert "Context: clay" in notes(chart)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Tuning needs")
def test_contests_are_drawn_as_games_are():
    races = pl.DataFrame(
        {"race": sorted([1, 2, 3] * 3), "who": list("abcbcaacb"), "place": [1, 2, 3] * 3}
    )
    read = {"contest": "race", "entrant": "who", "place": "place", "date": "race"}
    fit, track = races.bt.fit(as_of="each", **read), races.bt.track(**read)
    charts = [getattr(fit.plot, kind)() for kind in (*KINDS, "leaderboard")]
    charts += [track.plot.teams(), track.plot.leaderboard(), track.plot.history(scale="elo")]
    for chart in charts:
        assert set("abc") <= {text.split(". ")[-1] for text in texts(svg(chart))}
