"""`track` as its users call it: every form of input, the frames, the settings and the errors."""

import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from moving import FORECAST, MARGINS, SCORES, SETTINGS, START, forecasts, league, tracked
from polars.testing import assert_frame_equal

import bt_polars as bt

GAMES = league()
HOME, AWAY = (pl.col(name) for name in SCORES)
RESULT = HOME.bt.result(AWAY)
NEXT = GAMES.head(3).drop(SCORES).with_columns(date=date(2021, 1, 1))


@pytest.fixture(scope="module")
def track():
    return tracked(GAMES)


def first_if(condition, first, second):
    return pl.when(condition).then(first).otherwise(second)


@pytest.mark.parametrize(
    "outcome",
    [
        {"result": RESULT},
        {"result": (HOME - AWAY).sign(), "labels": {1: "home", 0: "tie", -1: "away"}},
        {"scores": pl.format("{}-{}", HOME, AWAY)},
        {"counts": [(won).cast(int) for won in (HOME > AWAY, HOME < AWAY, HOME == AWAY)]},
        {"winner": first_if(HOME == AWAY, pl.lit("tie"), first_if(HOME > AWAY, "home", "away"))},
    ],
    ids=lambda outcome: "+".join(outcome),
)
def test_every_form_of_outcome_gives_the_same_track(track, outcome):
    other = tracked(GAMES, **{"scores": None} | outcome)
    assert_frame_equal(other.history(), track.history(), check_exact=True)


@pytest.mark.parametrize("margin", [False, True])
def test_winners_first_with_a_venue_are_the_same_games_seen_from_the_winner(margin):
    turned = HOME < AWAY
    games = GAMES.select(
        "date",
        winner=first_if(turned, "away", "home"),
        loser=first_if(turned, "home", "away"),
        high=pl.max_horizontal(SCORES),
        low=pl.min_horizontal(SCORES),
        at=first_if("neutral", pl.lit("N"), first_if(turned, pl.lit("@"), pl.lit("H"))),
    )
    other = tracked(
        games, margin, winner="winner", loser="loser", scores=("high", "low"), venue="at"
    )
    expected, rows = forecasts(tracked(GAMES, margin), GAMES), GAMES.select(turned).to_numpy()
    expected = np.where(rows, expected[:, [1, 0, 3, 2, 6, 5, 4]], expected)
    assert forecasts(other, games) == pytest.approx(expected, abs=1e-12)


def test_winners_and_losers_have_no_ties_and_no_side_is_favoured():
    games = GAMES.select("date", winner="home", loser="away")
    track = games.bt.track(date="date", winner="winner", loser="loser", settings=SETTINGS)
    rows = track.predict(games)
    assert (track.ties, rows["p_tie"].max(), rows["p_home"][0]) == ("half", 0, 0.5)
    assert track.summary()["home_advantage"].item() == 0


def test_a_sport_without_ties_is_given_next_to_none():
    games = GAMES.filter(HOME != AWAY)
    assert tracked(games, settings=None).predict(games)["p_tie"].max() < 0.002


@pytest.mark.parametrize("margin", [False, True])
def test_a_weight_is_that_many_rows(margin):
    games = GAMES.with_columns(weight=np.random.default_rng(0).choice([0, 1, 2, 30], 240))
    repeated = games[np.repeat(np.arange(240), games["weight"])]
    weighted = tracked(games, margin, weight="weight", settings=None)
    assert_frame_equal(weighted.history(), tracked(repeated, margin, settings=None).history())


def test_other_tables_and_id_types_serve(track):
    for table in (GAMES.lazy(), GAMES.to_arrow(), GAMES.to_pandas()):
        other = bt.track(table, date="date", scores=SCORES, neutral="neutral", settings=SETTINGS)
        assert (forecasts(other, GAMES.to_arrow()) == forecasts(track, GAMES)).all()
    ids = pl.Enum([f"t{team}" for team in range(10)][::-1])
    teams = tracked(GAMES.cast({"home": ids, "away": ids})).teams()
    assert_frame_equal(teams, track.teams().cast({"team": ids}))


@pytest.mark.parametrize("margin", [False, True])
def test_groups_are_tuned_and_tracked_as_if_alone(margin):
    keys = [date(2020, 1, 1), date(2021, 1, 1), None]
    parts = [league(150 + 40 * n, 6 + n, 15 + 9 * n, seed=n) for n in range(3)]
    games = pl.concat(
        p.with_columns(key=pl.lit(k, pl.Date)) for p, k in zip(parts, keys, strict=True)
    )
    track = tracked(games, margin, by="key", settings=None)
    alone = [tracked(part, margin, settings=None) for part in parts]
    assert [own["key"] for own in track.settings] == [{"key": k and str(k)} for k in keys]
    assert [own | {"key": 0} for own in track.settings] == [t.settings | {"key": 0} for t in alone]
    assert_frame_equal(track.teams().drop("key"), pl.concat(t.teams() for t in alone))
    assert forecasts(track, games) == pytest.approx(np.vstack(list(map(forecasts, alone, parts))))

    again = tracked(games, margin, by="key", settings=json.loads(json.dumps(track.settings)))
    assert_frame_equal(again.history(), track.history(), check_exact=True)
    with pytest.raises(bt.OptionError, match="are for the key"):
        tracked(games, margin, settings=track.settings)


def test_only_the_settings_that_are_not_given_are_tuned():
    free, fixed = (tracked(GAMES, settings=given).settings for given in (None, {"drift": 2.0}))
    assert list(free) == list(fixed) == ["time_unit", *SETTINGS]
    assert fixed["drift"] == 2
    assert fixed["reversion"] > 2 * free["reversion"]


def test_too_few_games_give_the_stated_defaults_and_a_warning():
    games = pl.DataFrame({"round": [1, 2, 3], "home": "a", "away": "b", "result": list("WLW")})
    stated = "drift 0.08, reversion 0.002, newcomer_sd 0.8, newcomer_level 0, experience 0"
    with pytest.warns(bt.BTWarning, match=f"needs 100 games on 5 dates.*{stated}") as warned:
        track = games.bt.track(date="round")
    assert [warning.filename for warning in warned] == [__file__]
    assert ", ".join(f"{name} {track.settings[name]:g}" for name in list(SETTINGS)[:5]) == stated


def test_the_frames_agree_with_each_other_and_the_games():
    track = tracked(GAMES, teams=["idle"], settings=SETTINGS | {"reversion": 0})
    teams, history, rows = track.teams(), track.history(), track.predict(GAMES)
    sides = GAMES.unpivot(["home", "away"], index="date", value_name="team")
    assert history.select("team", "date").equals(
        sides.select("team", "date").unique().sort(pl.all())
    )
    record = sides.group_by("team").agg(games=pl.len().cast(float), last_played=pl.max("date"))
    played = teams.filter(pl.col("team") != "idle")
    assert_frame_equal(played.select(record.columns), record, check_row_order=False)
    assert teams.filter(team="idle").select("sd", "games", "last_played").row(0) == (0.8, 0, None)
    assert teams["rank"].to_list() == list(range(1, 12))
    assert teams["strength"].is_sorted(descending=True)
    last = history.filter(date=GAMES["date"].max()).drop("date")
    assert_frame_equal(
        last, last.select("team").join(teams, on="team", maintain_order="left")[last.columns]
    )

    given = pl.when(HOME > AWAY).then("p_home").when(HOME < AWAY).then("p_away").otherwise("p_tie")
    loss = rows.select(-given.log().mean()).item()
    assert track.summary().select("teams", "games", "log_loss").row(0) == (
        11,
        240,
        pytest.approx(loss),
    )
    assert rows.select(pl.sum_horizontal(FORECAST[4:])).to_numpy() == pytest.approx(1)


def test_equal_strengths_share_a_rank():
    games = pl.DataFrame({"date": 1, "home": ["a", "c"], "away": ["b", "d"], "result": "W"})
    teams = games.bt.track(date="date", settings=SETTINGS).teams()
    assert teams.select("team", "rank").rows() == [("a", 1), ("c", 1), ("b", 3), ("d", 3)]


@pytest.mark.parametrize("by", [None, pl.col("neutral").alias("key")])
def test_no_games_give_empty_frames(track, by):
    empty, full = tracked(GAMES.clear(), by=by, settings=None), tracked(GAMES, by=by)
    for frame in ("teams", "history", "summary", "leaderboard"):
        assert_frame_equal(getattr(empty, frame)(), getattr(full, frame)().clear())
    assert "no games" in repr(empty)
    with pytest.warns(bt.BTWarning, match="null forecasts"):
        assert np.isnan(forecasts(empty, NEXT)).all()


def test_predict_keeps_the_rows_their_order_and_laziness(track):
    games = GAMES.sample(fraction=1, shuffle=True, seed=0)
    rows = track.predict(games.lazy())
    assert rows.collect_schema().names() == [*games.columns, *FORECAST]
    assert_frame_equal(rows.collect().select(games.columns), games)
    assert_frame_equal(rows.collect(), track.predict(GAMES), check_row_order=False)
    with pytest.raises(bt.DataError, match="already have the columns"):
        track.predict(rows)


def test_a_team_never_seen_is_a_newcomer(track):
    fixtures = NEXT.with_columns(home=pl.lit("new"))
    with pytest.warns(bt.BTWarning, match="never seen 1 team, named in 3 rows: 'new'"):
        found = forecasts(track, fixtures)
    assert found[:, 2].tolist() == [0.8] * 3
    assert (found == forecasts(tracked(GAMES, teams=["new"]), fixtures)).all()
    with pytest.warns(bt.BTWarning) as caught:
        track.predict(NEXT.with_columns(home=pl.lit("T1 ")))
    assert [warning.message.code for warning in caught] == ["lookalike-ids", "unknown-team"]
    assert "'T1 ' (nearest: 't1'" in str(caught[1].message)


def test_a_fixture_with_no_team_date_or_known_key_gets_nulls():
    track = tracked(GAMES.with_columns(key=1), by="key")
    fixtures = pl.DataFrame(
        {
            "home": ["t0", None, "TBD", "t0", "t0"],
            "away": ["t1", "t1", "TBD", "t1", "t1"],
            "date": [START, START, START, None, START],
            "key": [1, 1, 1, 1, 2],
        }
    )
    with pytest.warns(bt.BTWarning, match="2 with a team still.*1 with a key.*1 with no date"):
        rows = track.predict(fixtures, neutral=False)
    assert rows["p_home"].is_null().to_list() == [False, True, True, True, True]
    with pytest.raises(bt.DataError, match="a team against itself"):
        track.predict(fixtures.head(1), away="home", neutral=False)


def test_fixtures_without_dates_follow_the_last_game_with_a_warning(track):
    with pytest.warns(bt.BTWarning, match="took dates from 'date', which the fixtures lack"):
        rows = track.predict(NEXT.drop("date"))
    now = rows.join(track.teams(), left_on="home", right_on="team")
    assert (now["home_strength"] == now["strength"]).all()


def test_the_expression_equals_predict():
    games = pl.concat([GAMES, NEXT], how="diagonal")
    games = pl.concat([games.with_columns(key=1), games.with_columns(key=2).tail(150)])
    options = {"date": "date", "scores": SCORES, "margin": True, "settings": MARGINS}
    expected = games.bt.track(by="key", **options).predict(games)
    over = pl.col("home").bt.forecast("away", **options).over("key")
    by = bt.expr.forecast("home", by="key", **options)
    assert_frame_equal(games.with_columns(over).unnest("forecast"), expected)
    late = pl.col("date") > START + timedelta(weeks=30)
    lazy = games.lazy().with_columns(by).unnest("forecast").filter(late)
    assert_frame_equal(lazy.collect(), expected.filter(late))


def test_the_expression_may_hang_on_the_winner():
    options = {"date": "date", "loser": "away", "settings": SETTINGS}
    found = GAMES.select(pl.col("home").bt.forecast(**options)).unnest("forecast")
    assert (found.to_numpy() == forecasts(GAMES.bt.track(winner="home", **options), GAMES)).all()


def test_the_leaderboard_leaves_out_teams_that_have_stopped():
    later = GAMES.filter(pl.col("home", "away").ne("t0").pipe(pl.all_horizontal))
    track = tracked(pl.concat([GAMES, later.with_columns(pl.col("date").dt.offset_by("3y"))]))
    last = track.teams().filter(team="t0")["last_played"].item()
    board = track.leaderboard("strength")
    assert board.select("rank", "team", "note").row(-1) == (None, "t0", f"No game since {last}")
    board = track.leaderboard("strength", since=last)
    assert board["team"].equals(track.teams()["team"])
    assert board["rating"].diff().to_list()[1:] == pytest.approx(
        track.teams()["strength"].diff()[1:]
    )
    assert track.leaderboard(since=last + timedelta(days=1))["rank"].null_count() == 1


def test_a_track_prints_its_top_and_keeps_names_as_text():
    track = tracked(GAMES.with_columns(pl.col("home", "away").replace("t0", "<b>")))
    assert "10 teams, 240 games" in repr(track)
    assert track.teams()["team"][0] in repr(track).splitlines()[4]
    assert "&lt;b&gt;" in track._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": None}, "needs `date`"),
        ({"cluster": "date"}, "does not take `cluster`"),
        ({"as_of": "each"}, "does not take `as_of`"),
        ({"prior_sd": 1}, "newcomer_sd is a track's prior"),
        ({"home_effect": "team"}, 'no home_effect="team"'),
        ({"ties": "team"}, 'no ties="team"'),
        ({"ties": "none"}, "must be one of"),
        ({"score": "FT"}, "Unknown option 'score'"),
        ({"margin": True, "scores": None, "result": RESULT}, "learns from the scores"),
        ({"margin": "home_score"}, "True or False"),
        ({"by": "date"}, "has the name of a track's column"),
        ({"settings": "auto"}, "must map names to numbers"),
        ({"settings": {"k": 20}}, "no setting 'k'"),
        ({"settings": {"drift": -1}}, "drift must be a finite number, 0 or more"),
        ({"settings": {"experience": float("nan")}}, "experience must be a finite number"),
        ({"settings": {"tie_rate": 1}}, "between 0 and 1"),
        ({"settings": {"time_unit": "week"}}, "time_unit must be"),
        ({"settings": MARGINS}, "Add margin=True"),
        ({"settings": SETTINGS | {"newcomer_sd": 1e200}}, "floating point"),
    ],
)
def test_a_wrong_call_names_its_cause(options, message):
    with pytest.raises(bt.OptionError, match=message):
        bt.track(GAMES, **{"date": "date", "scores": SCORES, "settings": SETTINGS} | options)


def test_bad_rows_are_refused_as_by_fit(track):
    undated = GAMES.with_columns(pl.when(pl.int_range(pl.len()) != 5).then("date"))
    with pytest.raises(bt.DataError, match=r"'date' has a date that is null.*row 5"):
        tracked(undated)
    with pytest.raises(bt.DataError, match="a team against itself"):
        track.update(NEXT.with_columns(away="home", home_score=1, away_score=0))
