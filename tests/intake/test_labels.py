"""A column means one thing for the whole table, however the table is cut into slices."""

import re
from pathlib import Path

import polars as pl
import pytest
from tables import table

import bt_polars as bt

FAULTS = Path(__file__).parents[1] / "faults"
MODELS = {"home": "model_a", "away": "model_b"}


@pytest.fixture(params=[1, 1000], ids=["a row at a time", "whole"])
def _sliced(request, monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", str(request.param))


pytestmark = pytest.mark.usefixtures("_sliced")


def fault(name):
    return bt.read_results(FAULTS / f"{name}.csv")


def records(fit):
    rows = fit.teams().select("team", "wins", "ties", "losses").rows()
    return {team: "-".join(f"{count:g}" for count in counts) for team, *counts in rows}


def column(*values, name="result", **more):
    return pl.DataFrame({"home": "p", "away": "q", name: values, **more})


def one_warning(pattern, call):
    with pytest.warns(bt.BTWarning, match=pattern) as caught:
        result = call()
    assert len(caught) == 1
    return result


def test_a_with_no_h_is_a_guess_that_labels_settle():
    games, options = fault("verdict_a"), MODELS | {"result": "verdict"}
    for call in (bt.fit, bt.validate):
        one_warning(
            r'A means the first side.*labels=\{"A": "home"\}', lambda f=call: f(games, **options)
        )
    assert records(bt.fit(games, **options, labels={"A": "home", "tie": "tie"}))["new"] == "3-1-0"


@pytest.mark.parametrize(
    ("labels", "record"),
    [
        ("A A tie B", "2-1-1"),
        ("b a a", "2-0-1"),
        ("A A D H", "1-1-2"),
        ("2 2 1 X", "1-1-2"),
        ("white white black draw *", "2-1-1"),
        ("model_a model_b both_bad", "1-1-1"),
        ("W L L", "1-0-2"),
    ],
)
def test_the_last_row_may_settle_the_first(labels, record):
    assert records(column(*labels.split()).lazy().bt.fit())["p"] == record


@pytest.mark.parametrize(
    "labels",
    [
        "left L right L",  # L would be a loss
        "model_a A model_b",
        "L R L R L R",
        "H V V H V",
        "W B B W B D",
        "0 1 2 2 1 0",
        "3 1 0 3",
        "1-0 2-1 0-0 0-1 3-2",
    ],
)
def test_a_column_in_another_code_is_one_error_and_no_row_is_to_be_set_aside(labels):
    games = column(*labels.split())
    for call in (bt.fit, bt.validate):
        with pytest.raises(bt.DataError, match=r"labels=|scores=") as error:
            call(games)
        assert "set aside" not in str(error.value)


def test_a_stray_label_is_a_bad_row():
    games = column(*["H", "A", "D"] * 4, "B", "abandoned")
    assert games.bt.validate().select("row", "value").rows() == [(12, "B"), (13, "abandoned")]
    with pytest.raises(bt.DataError, match="set aside"):
        games.bt.fit()


def test_labels_of_two_kinds_say_how_they_were_read():
    fit = one_warning("first side: h, w. By the second: a", column("H", "W", "A").bt.fit)
    assert records(fit)["p"] == "2-0-1"


def test_a_score_in_one_column():
    games = fault("one_score_column")
    with pytest.raises(bt.DataError, match=r'(?s)scores="FT".*as a whole'):
        games.bt.fit(result="FT")
    assert records(games.bt.fit(scores="FT"))["Ants"] == "1-1-1"
    fit = column("10:9", " 2 – 1 ", "0-0", "", None, "NA", name="FT").bt.fit(scores="FT")
    assert (records(fit)["p"], fit.summary()["unplayed"].item()) == ("2-1-0", 3)
    odd = column("1-0", "2-0", "1-1 abandoned", name="FT").bt.validate(scores="FT")
    assert odd["row"].to_list() == [2]


def test_labels_that_replace_a_known_one_say_so():
    games, options = fault("both_bad"), MODELS | {"result": "winner"}
    assert records(games.bt.fit(**options))["m1"] == "1-1-1"
    with pytest.raises(bt.DataError, match=r"replaces the known labels.*model_a, model_b"):
        games.bt.fit(**options, labels={"both_bad": "tie"})


def test_blank_winners_are_a_guess_that_the_warning_settles_either_way():
    games = fault("blank_winner")
    with pytest.warns(bt.BTWarning, match="no winner in 2 rows") as caught:
        games.bt.fit(winner="winner")
    ties, unplayed = (
        eval(text) for text in re.findall(r"labels=(\{.*?\})", str(caught[0].message))
    )
    assert records(games.bt.fit(winner="winner", labels=ties))["ann"] == "1-2-0"
    assert records(games.bt.fit(winner="winner", labels=unplayed))["ann"] == "1-0-0"


def test_blank_winners_are_no_guess_where_ties_have_a_word():
    fit = column("p", None, "draw", name="winner").bt.fit(winner="winner")
    assert records(fit)["p"] == "1-1-0"


def test_na_is_no_winner_unless_it_is_a_team():
    fit = one_warning(
        "no winner", lambda: bt.fit(fault("winner_na"), "team1", "team2", winner="winner")
    )
    assert fit.summary().select("games", "unplayed").row(0) == (2, 1)
    namibia = pl.DataFrame({"home": ["NA"], "away": "ZA", "winner": "NA"})
    assert records(namibia.bt.fit(winner="winner"))["NA"] == "1-0-0"


def test_winner_and_loser_with_scores_and_a_column_of_at_signs():
    games = fault("winner_loser_fixtures")
    options = {"winner": "Winner/tie", "loser": "Loser/tie", "scores": ("PtsW", "PtsL")}
    fit = games.bt.fit(**options)
    assert records(fit) == {"Cats": "1-1-0", "Ants": "1-0-1", "Bees": "0-1-1"}
    assert fit.summary()["unplayed"].item() == 2
    assert games.bt.fit(**options, venue=games.columns[2]).tally().rows() == [
        ("Ants", "Cats", False, 0, 1, 0),
        ("Bees", "Ants", False, 0, 1, 0),
        ("Bees", "Cats", False, 0, 0, 1),
    ]
    with pytest.raises(bt.DataError, match=r"(?s)winner's score first.*as a whole"):
        games.bt.fit(**options | {"scores": ("PtsL", "PtsW")})


def test_a_venue_says_where_the_winner_played():
    fit = fault("wloc").bt.fit(
        winner="WTeamID", loser="LTeamID", venue="WLoc", home_effect="single"
    )
    by_ground = fit.tally().group_by("neutral").agg(pl.sum("home_wins", "away_wins"))
    assert sorted(by_ground.rows()) == [(False, 2, 2), (True, 1, 0)]


def test_a_blank_is_the_rule_only_where_the_column_marks_exceptions():
    fit = fault("sparse_neutral").bt.fit(scores=("hg", "ag"), neutral="neutral")
    assert fit.tally()["neutral"].to_list() == [False, True, False]
    for role, words in (
        ("neutral", [None, True, False]),
        ("neutral", ["", "yes", "no"]),
        ("venue", [None, "@", "vs"]),
    ):
        games = column("D", "D", "D", at=words)
        assert games.head(2).bt.validate(**{role: "at"}).is_empty()
        assert games.bt.validate(**{role: "at"})["row"].to_list() == [0]


def test_a_venue_given_as_neutral_names_the_right_option():
    with pytest.raises(bt.DataError, match=r"(?s)is a `venue`.*as a whole"):
        fault("both_sides").bt.fit("Team", "Opponent", result="Result", neutral="Venue")


def test_n_beside_home_is_not_read_as_no():
    games = column(*"DDDDD", at=["N", "Home", "Home", "Home", "Home"])
    with pytest.raises(bt.DataError, match=r"(?s)N beside Home.*is a `venue`.*as a whole"):
        games.bt.fit(neutral="at")
    assert games.bt.fit(venue="at").tally()["ties"].to_list() == [4, 1]


def test_two_scores_of_na_are_a_fixture_as_in_a_file():
    games = column("2", "NA", "-", name="p", q=["1", "NA", "1"])
    assert games.bt.validate(scores=("p", "q")).select("row", "problem").rows() == [
        (2, "one score of two missing")
    ]


def test_every_row_is_accounted_for():
    games = table("a b H", "b a A", "a b *", "a a H", "b a D").with_columns(
        w=pl.Series([1, 2, 1, 1, 0])
    )
    with pytest.warns(bt.BTWarning, match="Left out 1 bad row"):
        fit = games.bt.fit(weight="w", on_bad_rows="skip")
    rows = {"rows": 5, "played": 2, "unplayed": 1, "bad": 1, "void": 1, "alone": 0}
    assert fit.row_counts() == rows | {"games": 3, "ties": 0, "teams": 2}
    assert fit.rejected()["row"].to_list() == [3]
