"""The charts say what the frames say."""

from datetime import UTC, date, datetime, timedelta
from xml.etree import ElementTree

import altair as alt
import polars as pl
import pytest
from charts import (
    EXAMPLE,
    KINDS,
    check_all,
    check_history,
    check_pairs,
    check_teams,
    every_kind,
    notes,
    rows,
    svg,
    texts,
)
from tables import MODELS, SCORES, every_model, random_games, table, varied_games

import bt_polars
from bt_polars import LimitError, OptionError
from bt_polars import _limits as limits


def seasons(seed):
    """Three groups, one of them null, of three rounds each."""
    return pl.concat(
        random_games([seed, k], 5 + k, 12).with_columns(
            season=pl.lit(season, pl.Int64), round=pl.int_range(pl.len()) // 4 + 1
        )
        for k, season in enumerate([2023, None, 2024])
    )


@every_model
@pytest.mark.parametrize("prior_sd", [None, 1.5])
def test_charts_agree_with_the_frames_of_the_chosen_group(model, prior_sd):
    options = {"by": "season", "date": "round", "as_of": "each", "prior_sd": prior_sd}
    fit = bt_polars.fit(seasons(MODELS.index(model)), neutral="neutral", **options, **model)
    check_all(fit, 2, {"season": 2023})


def test_every_kind_of_cell_agrees_at_both_venues():
    seen = set()
    for seed, model in enumerate(MODELS):
        fit = bt_polars.fit(varied_games(seed), neutral="neutral", **model)
        seen |= check_pairs(fit) | check_pairs(fit, neutral=True)
    assert seen == {"Estimated", "Forced to 0", "Forced to 100", "Open (?)"}


def test_the_notes_name_the_venue_and_the_prior():
    fit = bt_polars.fit(bt_polars.example_games(), **SCORES, home_effect="single", prior_sd=2)
    assert "playing at home" in notes(fit.plot.pairs())
    assert "on neutral ground" in notes(fit.plot.pairs(neutral=True))
    assert "a prior of width 2" in notes(fit.plot.teams())
    assert "arrows come from the results alone" in notes(fit.plot.hierarchy())


def test_an_estimate_that_rounds_to_certainty_is_not_marked_forced():
    games = pl.DataFrame({"home": ["a"], "away": ["b"], "won": [1e6], "lost": [1.0]})
    fit = bt_polars.fit(games, counts=("won", "lost"))
    cells = rows(fit.plot.pairs(), "ink")
    assert [(c["kind"], c["label"]) for c in cells] == [("Estimated", ">99"), ("Estimated", "<1")]
    assert [row["value"] for row in rows(fit.plot.teams(), "kind")] == ["0.999999", "0.000001"]


def test_bootstrap_intervals_and_the_level_are_those_of_the_fit():
    fit = bt_polars.fit(seasons(0), by="season")
    check_teams(fit, {"season": 2023}, level=0.8, method="bootstrap")
    assert "80% bootstrap" in notes(fit.plot.teams(2023, level=0.8, method="bootstrap"))


def test_a_team_without_an_interval_is_explained():
    chart = EXAMPLE.plot.teams()
    bare = [row["team"] for row in rows(chart, "kind") if row["kind"] == "No interval"]
    assert bare == ["Otters", "Kites", "Moles", "Voles"]
    assert "does not make it certain" in notes(chart)
    assert "No interval" in texts(svg(chart))


def test_a_ranking_without_intervals_claims_none(monkeypatch):
    asked = EXAMPLE.plot.teams(method=None)
    monkeypatch.setattr(limits, "WALD_PARAMETERS", 2)
    refused = EXAMPLE.plot.teams()
    assert "Drawn without intervals" in notes(refused)
    for chart in (asked, refused):
        assert not any("low" in row for row in rows(chart, "kind"))
        assert "95%" not in notes(chart)
        assert "1. Otters" in texts(svg(chart))


@every_kind
def test_the_default_is_the_last_group_and_the_chart_says_so(kind):
    fit = bt_polars.fit(seasons(1), by="season", date="round", as_of="each")
    draw = getattr(fit.plot, kind)
    assert "Group: season=2024. It is the last of several" in notes(draw())
    assert "Group: season=2023. Games up to cut-off 3." in notes(draw(2023))
    assert "Group: season=2023. Games up to cut-off 2." in notes(draw((2023, 2)))
    assert "Group: season=None. Games up to cut-off 3." in notes(draw({"season": None}))
    with pytest.raises(OptionError, match=r"selects no group.*'season': 2024, 'as_of': 3"):
        draw(1999)
    with pytest.raises(OptionError, match="the fit's keys are"):
        draw({"year": 2023})


def test_history_ends_at_the_chosen_cutoff():
    chart = EXAMPLE.plot.history("2025-09-13")
    assert {row["as_of"] for row in rows(chart, "time")} == {"2025-09-06", "2025-09-13"}


@pytest.mark.parametrize(
    ("first", "step", "ticks"),
    [
        (date(2025, 1, 31), timedelta(1), ["2025-01-31", "2025-02-01", "2025-02-02"]),
        (datetime(2025, 1, 31, 9), timedelta(hours=2), ["2025-01-31 09:00", "2025-01-31 13:00"]),
        (datetime(2025, 1, 31, tzinfo=UTC), timedelta(9), ["2025-01-31", "2025-02-18"]),
        (2023, 1, ["2023", "2024", "2025"]),
        (0.25, 0.5, ["0.25", "0.75", "1.25"]),
    ],
)
def test_history_labels_every_kind_of_cutoff(first, step, ticks):
    games = table("a b home", "b c home", "c a home")
    games = games.with_columns(when=pl.Series([first + k * step for k in range(3)]))
    fit = bt_polars.fit(games, date="when", as_of="each")
    check_history(fit)
    assert set(ticks) <= set(texts(svg(fit.plot.history())))


def test_integers_such_as_20240131_are_drawn_as_dates():
    games = table("a b home", "b c home", "c a home")
    days = pl.Series("when", [date(2023, 12, 31), date(2024, 1, 1), date(2024, 2, 1)])
    typed, compact = (
        bt_polars.fit(games.with_columns(when), date="when", as_of="each").plot.history()
        for when in (days, days.dt.to_string("%Y%m%d").cast(pl.Int64))
    )
    assert compact.to_dict(validate=False) == typed.to_dict(validate=False)


@pytest.mark.parametrize(
    ("kind", "field"),
    [("teams", "kind"), ("pairs", "team"), ("history", "label"), ("leaderboard", "kind")],
)
def test_teams_are_drawn_in_rank_order_in_place_of_the_top(kind, field):
    ranked = EXAMPLE.leaderboard().filter(pl.col("as_of") == pl.col("as_of").max())["team"]
    chart = getattr(EXAMPLE.plot, kind)(top=1, teams=[ranked[3], ranked[1]])
    assert [row["team"] for row in rows(chart, field)] == [ranked[1], ranked[3]]
    assert "Showing 2 of" in notes(chart)


def test_the_hierarchy_of_some_teams_names_only_them():
    chart = EXAMPLE.plot.hierarchy(teams=["Voles", "Foxes"])
    assert [row["line"] for row in rows(chart, "line")] == ["Foxes", "and 3 more", "Voles"]
    assert [head["says"] for head in rows(chart, "says")] == ["Foxes, and 3 more → Voles"]


@pytest.mark.parametrize("kind", [*KINDS, "leaderboard"])
def test_teams_that_cannot_be_drawn_are_refused(kind):
    games = table("ann bob home", "bob ann home", "ann cy home", "cy ann home")
    games = games.with_columns(season=pl.Series([1, 1, 2, 2]), round=1)
    draw = getattr(bt_polars.fit(games, by="season", date="round", as_of="each").plot, kind)
    for teams, message in [
        (["anne"], "nearest ids are 'ann'"),
        (["bob"], "season=2"),
        ([], "empty"),
    ]:
        with pytest.raises(OptionError, match=message):
            draw(teams=teams)


def test_the_default_is_the_ranking_where_there_is_one_class():
    assert EXAMPLE.plot.default().title.text == "Who dominates whom"
    assert bt_polars.fit(CYCLE).plot.default().title.text == "Ranking"


@pytest.mark.parametrize(
    ("kind", "field", "noun"),
    [
        ("hierarchy", "fill", "5 classes"),
        ("teams", "kind", "8 teams"),
        ("pairs", "team", "8 teams"),
        ("history", "label", "8 teams"),
    ],
)
def test_a_chart_says_when_it_shows_only_the_top(kind, field, noun):
    draw = getattr(EXAMPLE.plot, kind)
    assert len(rows(draw(top=3), field)) == 3
    assert f"Showing the top 3 of {noun}" in notes(draw(top=3))
    assert "Showing" not in notes(draw(top=8))


def test_the_class_of_most_teams_is_drawn_beyond_the_top():
    ring = [f"r{k} r{(k + 1) % 9} home" for k in range(9)]
    fit = bt_polars.fit(table("a b home", "b c home", "c r0 home", *ring))
    chart = fit.plot.hierarchy(top=1)
    boxes = rows(chart, "fill")
    assert [box["label"] for box in boxes] == ["a", "9 teams, including r0"]
    assert boxes[1]["teams"] == ", ".join(f"r{k}" for k in range(9))
    assert [head["says"] for head in rows(chart, "says")] == ["a → 9 teams, including r0"]
    assert "and the largest. An arrow may stand for a chain through the rest." in notes(chart)


@every_kind
@pytest.mark.parametrize("top", [0, 2.5, True, None])
def test_a_bad_top_is_refused(kind, top):
    with pytest.raises(OptionError, match="`top` must be a whole number"):
        getattr(EXAMPLE.plot, kind)(top=top)


def test_other_bad_calls_are_refused():
    with pytest.raises(OptionError, match="`level`"):
        EXAMPLE.plot.teams(level=95)
    with pytest.raises(OptionError, match="`method`"):
        EXAMPLE.plot.teams(method="exact")
    with pytest.raises(OptionError, match="`neutral` is True or False"):
        EXAMPLE.plot.pairs(neutral="neutral")
    chain = bt_polars.fit(table(*(f"t{k} t{k + 1} home" for k in range(200))))
    with pytest.raises(OptionError, match="Fit with `date` and `as_of`"):
        chain.plot.history()
    for draw in (chain.plot.hierarchy, chain.plot.pairs):
        with pytest.raises(LimitError, match=r"would draw 201 .* smaller `top`"):
            draw(top=1000)


@every_kind
def test_a_fit_without_games_has_nothing_to_draw(kind):
    games = bt_polars.example_games().clear()
    fit = bt_polars.fit(games, **SCORES, date="date", as_of="each")
    with pytest.raises(OptionError, match="no games"):
        getattr(fit.plot, kind)()


def test_a_group_of_unplayed_fixtures_is_passed_over_or_refused():
    games = table("a b home", "a b home").with_columns(
        season=pl.Series([1, 2]), result=pl.Series(["home", None])
    )
    fit = bt_polars.fit(games, by="season")
    assert "season=1" in notes(fit.plot.teams())
    with pytest.raises(OptionError, match="selects no group with games"):
        fit.plot.teams(2)


def test_charts_side_by_side_keep_their_labels_and_colours():
    def paints(image):
        return {e.get(k) for e in ElementTree.fromstring(image).iter() for k in ("fill", "stroke")}

    charts = [getattr(EXAMPLE.plot, kind)() for kind in KINDS]
    alone, together = [svg(chart) for chart in charts], svg(alt.hconcat(*charts))
    assert sorted(texts(together)) == sorted(text for image in alone for text in texts(image))
    solid = {paint for image in alone for paint in paints(image) if "url(" not in str(paint)}
    assert solid <= paints(together)


CYCLE = table("7 10 home", "10 9 home", "9 7 home")
ODD = {
    "one game": (CYCLE.head(1), {}),
    "one class": (CYCLE, {}),
    "only ties": (CYCLE.with_columns(result=pl.lit("tie")), {"ties": "team"}),
    "integer ids": (CYCLE.head(2).with_columns(pl.col("home", "away").cast(pl.Int32)), {}),
    "enum ids": (
        CYCLE.with_columns(pl.col("home", "away").cast(pl.Enum(["9", "idle", "7", "10"]))),
        {},
    ),
    "a team without games": (CYCLE, {"teams": ["idle"]}),
}


@pytest.mark.parametrize("case", ODD)
def test_odd_fits_are_drawn(case):
    games, options = ODD[case]
    fit = bt_polars.fit(games, date=pl.lit(1).alias("round"), as_of="each", **options)
    check_all(fit, 1)
    for kind in KINDS:
        shown = {text.split(". ")[-1] for text in texts(svg(getattr(fit.plot, kind)()))}
        assert {str(team) for team in fit.teams()["team"]} <= shown
