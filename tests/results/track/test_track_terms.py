"""Members, measures, covariates, contexts and pools: alone, together, and through time."""

import pickle

import numpy as np
import polars as pl
import pytest
from moving import FORECAST, MARGINS, SCORES, STILL, forecasts, league, tracked
from polars.testing import assert_frame_equal

import bt_polars as bt

PLAYERS = 24
POOLS = pl.DataFrame({"team": range(PLAYERS - 2), "pool": np.arange(PLAYERS - 2) % 3})


def matches(games=600, rounds=60, players=PLAYERS, seed=0, sizes=(1, 2, 3)):
    """Games under the model itself with every term, and the truth behind them."""
    rng = np.random.default_rng(seed)
    truth = {"base": rng.normal(0, 0.6, players), "offset": rng.normal(0, 0.4, (players, 2))}
    truth["pool"] = np.array([-0.7, 0, 0.7])[np.arange(players) % 3]
    rows = []
    for day in np.sort(rng.integers(rounds, size=games)):
        picked, (first, second) = rng.choice(players, 6, replace=False), rng.choice(sizes, 2)
        home, away, court, rest = (
            picked[:first],
            picked[3 : 3 + second],
            rng.integers(2),
            rng.normal(),
        )
        worth = 1 + truth["base"] + truth["offset"][:, court] + truth["pool"]
        lead = worth[home].sum() - worth[away].sum() + 0.3 + 0.5 * rest
        shots = 3 * lead + rng.normal(0, 4) if rng.random() < 0.8 else None
        margin = rng.logistic(lead)
        rows.append((day, home.tolist(), away.tolist(), "ab"[court], rest, shots, margin))
    names = ["round", "homes", "aways", "court", "rest", "shots", "margin"]
    frame = pl.DataFrame(rows, names, orient="row").with_columns(nil=0.0)
    return frame.with_columns(home=pl.col("homes").list[0], away=pl.col("aways").list[0]), truth


GAMES = matches()[0]
TERMS = {
    "members": {"home": "homes", "away": "aways"},
    "measures": {"measures": ["shots"]},
    "covariates": {"covariates": ["rest"]},
    "context": {"context": "court"},
    "pools": {"pools": POOLS},
}
EVERY = {name: value for options in TERMS.values() for name, value in options.items()}
each_term = pytest.mark.parametrize(
    "terms", [*TERMS.values(), EVERY, EVERY | {"margin": True}], ids=[*TERMS, "all", "with margins"]
)


def follow(games, **options):
    return bt.track(games, date="round", scores=("margin", "nil"), **options)


def assert_same(track, other):
    assert track.settings == other.settings
    for frame in ("teams", "history", "summary", "coefficients"):
        assert_frame_equal(getattr(track, frame)(), getattr(other, frame)(), check_exact=True)


@each_term
def test_no_term_lets_a_game_into_a_forecast_on_or_before_its_date(terms):
    before = forecasts(follow(GAMES, tune_until=20, **terms), GAMES)
    for day in (21, 40, 58):
        other = pl.when(pl.col("round") == day).then(-1).otherwise(1)
        changed = GAMES.with_columns(pl.col("margin", "shots", "rest") * other)
        after = forecasts(follow(changed, tune_until=20, **terms), GAMES)
        settled = (GAMES["round"] <= day).to_numpy()
        assert (after[settled] == before[settled]).all()
        assert (after[~settled] != before[~settled]).any()


@each_term
def test_the_order_of_rows_and_of_members_changes_nothing(terms):
    games = pl.concat([GAMES, GAMES.head(99).with_columns(pl.col("margin", "shots", "rest") / -3)])
    backwards = pl.when(pl.col("rest") > 0).then(pl.col("homes").list.reverse()).otherwise("homes")
    shuffled = games.sample(fraction=1, shuffle=True, seed=1).with_columns(backwards)
    track, other = follow(games, **terms), follow(shuffled, **terms)
    assert_same(track, other)
    assert (forecasts(track, games.with_columns(backwards)) == forecasts(track, games)).all()


@each_term
def test_updates_equal_one_pass_with_or_without_saving(terms, tmp_path):
    new = pl.col("round") > 45
    games = GAMES.with_columns(
        court=pl.when(new, pl.col("rest") > 1).then(pl.lit("A")).otherwise("court")
    )
    games = games.filter(new | ~pl.concat_list("homes", "aways").list.contains(0))
    track = saved = follow(games.filter(pl.col("round") < 30), **terms)
    for part in (games.filter(pl.col("round").is_between(30, 45)), games.filter(new)):
        saved.save(tmp_path / "track.parquet")
        track, saved = track.update(part), bt.load(tmp_path / "track.parquet").update(part)
    whole = follow(games, tune_until=29, **terms)
    for other in (track, saved, pickle.loads(pickle.dumps(track))):
        assert_same(other, whole)


@each_term
def test_a_summarys_log_loss_is_that_of_the_forecasts_that_predict_gives(terms):
    track = follow(GAMES, **terms)
    came = pl.when(pl.col("margin") > 0).then("p_home").otherwise("p_away")
    loss = track.predict(GAMES).select(-came.log().mean()).item()
    assert track.summary()["log_loss"].item() == pytest.approx(loss, abs=1e-12)


def test_groups_are_tuned_and_tracked_as_if_alone_and_the_expression_agrees():
    other = matches(seed=1)[0]
    both = pl.concat([GAMES.with_columns(key=1), other.with_columns(key=2)])
    alone = [forecasts(follow(games, **EVERY), games) for games in (GAMES, other)]
    assert forecasts(follow(both, by="key", **EVERY), both) == pytest.approx(np.vstack(alone))
    options = {name: EVERY[name] for name in EVERY if name != "home"}
    forecast = pl.col("homes").bt.forecast(date="round", scores=("margin", "nil"), **options)
    assert GAMES.select(forecast).unnest("forecast").to_numpy() == pytest.approx(alone[0])


@pytest.mark.parametrize("margin", [False, True])
def test_a_side_of_one_equals_a_plain_id(margin):
    games = league()
    listed = games.with_columns(pl.concat_list("home"), pl.concat_list("away"))
    track, other = (tracked(table, margin, settings=None) for table in (games, listed))
    assert_same(track, other)
    assert (forecasts(track, games) == forecasts(other, listed)).all()


def test_a_side_is_the_weighted_sum_of_its_members():
    track = follow(GAMES, **EVERY)
    member = pl.Struct({"id": pl.Int64, "weight": pl.Float64})
    home = pl.Series([[{"id": 3, "weight": 0.25}, {"id": 8, "weight": 2.0}]], dtype=pl.List(member))
    row = track.predict(GAMES.tail(1).with_columns(homes=home, court=pl.lit("b"), round=59.000001))
    strength = dict(track.teams(context="b").select("team", "strength").rows())
    assert row["home_strength"].item() == pytest.approx(0.25 * strength[3] + 2 * strength[8], 1e-5)


def test_a_margin_between_sides_is_kalmans_update():
    """Fifty other games make the field large, so that no closeness blurs the formula."""
    home = [[0, 1], *([10 + 2 * k, 1000 + k] for k in range(500))]
    away = [[2, 3], *([11 + 2 * k, 2000 + k] for k in range(500))]
    games = pl.DataFrame({"home": home, "away": away}).with_columns(
        date=1, home_score=3, away_score=1
    )
    teams = tracked(games, True, home_effect="none", settings=MARGINS | STILL).teams().sort("team")
    prior, scale = 0.8**2, 0.6
    gain = prior * scale / (4 * prior * scale**2 + 1.4**2)
    step = gain * 5 * np.tanh(2 / 5)
    assert teams["strength"][:4].to_list() == pytest.approx([step, step, -step, -step], rel=1e-3)
    assert teams["sd"][0] == pytest.approx(np.sqrt(prior * (1 - gain * scale)), rel=1e-3)


@pytest.mark.slow
def test_simulated_members_offsets_pools_and_coefficients_are_recovered():
    games, truth = matches(12_000, 400, 90, seed=2)
    pools = pl.DataFrame({"team": range(90), "pool": np.arange(90) % 3})
    track = follow(games, ties="half", **EVERY | {"pools": pools})
    a, b = (track.teams(context=court).sort("team")["strength"].to_numpy() for court in "ab")
    worth = 1 + truth["base"] + truth["pool"] + truth["offset"][:, 0]
    assert np.sqrt(np.mean((a - worth) ** 2)) < 0.15
    assert np.corrcoef(a - b, truth["offset"] @ [1, -1])[0, 1] > 0.95
    assert track.settings["context_sd"] == pytest.approx(0.4, rel=0.25)
    assert track.settings["measure_scale:shots"] == pytest.approx(3, rel=0.15)
    found = track.coefficients(level=0.99)
    assert found["name"].to_list() == ["home_advantage", "rest"]
    assert found["estimate"].to_list() == pytest.approx([0.3, 0.5], abs=0.08)
    assert ((found["low"] < pl.Series([0.3, 0.5])) & (found["high"] > pl.Series([0.3, 0.5]))).all()


def test_a_measure_helps_whichever_way_round_it_is_and_noise_does_no_harm():
    def loss(**terms):
        return follow(GAMES, **EVERY | terms).summary()["log_loss"].item()

    assert loss() < loss(measures=None) - 0.02
    assert loss(measures=-pl.col("shots")) == pytest.approx(loss(), abs=1e-6)
    noise = pl.lit(pl.Series("noise", np.random.default_rng(0).normal(size=GAMES.height)))
    assert loss(measures=noise) < loss(measures=None) + 0.003


def test_a_measure_that_is_never_known_changes_nothing():
    games = league().with_columns(shots=pl.lit(None, pl.Float64))
    assert (
        forecasts(tracked(games, measures="shots"), games) == forecasts(tracked(games), games)
    ).all()


def test_a_covariates_units_and_origin_change_only_what_they_must():
    track = follow(GAMES, covariates="rest")
    games = GAMES.with_columns(pl.col("rest") * 1000 + 2_010_000)
    other = follow(games, covariates="rest")
    assert forecasts(other, games) == pytest.approx(forecasts(track, GAMES), abs=1e-9)
    assert other.coefficients()["estimate"][-1] * 1000 == pytest.approx(
        track.coefficients()["estimate"][-1]
    )


def test_a_pool_cancels_within_itself_and_carries_a_result_to_those_who_did_not_play():
    games = league()
    one = pl.DataFrame({"team": games["home"].unique(), "pool": "all"})
    settings = STILL | {"pool_sd": 1, "pool_drift": 0}
    plain, pooled = tracked(games, settings=STILL), tracked(games, settings=settings, pools=one)
    assert forecasts(pooled, games)[:, 4:] == pytest.approx(forecasts(plain, games)[:, 4:])

    pools = pl.DataFrame({"team": ["a1", "a2", "b1", "b2"], "pool": list("aabb")})
    won = pl.DataFrame(
        {"date": [1], "home": "a1", "away": "b1"} | dict(zip(SCORES, [1, 0], strict=True))
    )
    track = tracked(
        won, settings=settings, pools=pools, home_effect="none", teams=["a2", "b2", "c"]
    )
    strength = dict(track.teams().select("team", "strength").rows())
    assert strength["a1"] > strength["a2"] > strength["c"] == 0 > strength["b2"] > strength["b1"]


def test_a_context_that_is_null_or_new_leaves_the_base_strength():
    track = follow(GAMES, context="court")
    fixtures = pl.concat([GAMES.tail(1)] * 3).with_columns(
        court=pl.Series([None, "new", "a"]), round=60
    )
    with pytest.warns(bt.BTWarning, match="never seen the context 'new'"):
        none, new, known = track.predict(fixtures).select(FORECAST).rows(named=True)
    assert none["home_strength"] == new["home_strength"] != known["home_strength"]
    assert new["home_sd"] == pytest.approx(np.hypot(none["home_sd"], track.settings["context_sd"]))
    played = (
        track.teams(context="a").sort("team")["games"]
        + track.teams(context="b").sort("team")["games"]
    )
    assert played.equals(track.teams().sort("team")["games"])


def test_a_context_or_pools_that_cannot_be_meant_are_refused():
    with pytest.raises(bt.OptionError, match="The contexts are 'a', 'b'"):
        follow(GAMES, context="court").leaderboard(context="clay")
    with pytest.raises(bt.OptionError, match="no contexts"):
        follow(GAMES).teams(context="a")
    with pytest.raises(bt.DataError, match="puts 0 in more than one pool"):
        follow(GAMES, pools=pl.DataFrame({"team": [0, 0], "pool": [1, 2]}))
    with pytest.raises(bt.OptionError, match="a table of team and pool"):
        follow(GAMES, pools=POOLS.rename({"pool": "league"}))
    with pytest.raises(bt.OptionError, match="context_sd is for a track with"):
        follow(GAMES, settings={"context_sd": 0.3})
    with pytest.warns(bt.BTWarning, match="None of the teams"):
        follow(GAMES, pools=POOLS.with_columns(pl.col("team") + 100))


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ({"aways": pl.col("homes").list.head(1)}, "aways"),
        ({"homes": pl.col("homes").list.head(0)}, "homes"),
        ({"rest": pl.lit(None, pl.Float64)}, "rest"),
    ],
)
def test_a_player_on_both_sides_an_empty_side_or_a_null_covariate_is_a_bad_row(change, column):
    games = pl.concat([GAMES.head(1).with_columns(**change), GAMES])
    with pytest.raises(bt.DataError, match=column):
        follow(games, **EVERY)
    with pytest.warns(bt.BTWarning, match="Left out 1 bad row"):
        track = follow(games, on_bad_rows="skip", **EVERY)
    assert track.rejected()["row"].to_list() == [0]
    assert_same(track, follow(GAMES, **EVERY))


def test_smoothing_gives_the_posterior_of_a_linear_duel():
    rng, dates = np.random.default_rng(0), np.cumsum([1, 3, 1, 2, 5, 1, 1, 4])
    seen = rng.normal(1, 2, len(dates))
    games = pl.DataFrame({"date": dates, "home": "a", "away": "b", "home_score": seen})
    settings = MARGINS | STILL | {"drift": 0.3, "margin_cap": 1e9}
    track = tracked(games.with_columns(away_score=0), True, home_effect="none", settings=settings)
    a, b = (track.history(smooth=True).filter(team=team) for team in "ab")
    prior = 2 * (0.8**2 + 0.3**2 * (np.minimum.outer(dates, dates) - dates[0]))
    posterior = np.linalg.inv(np.linalg.inv(prior) + np.eye(len(dates)) * (0.6 / 1.4) ** 2)
    assert (a["strength"] - b["strength"]).to_numpy() == pytest.approx(
        posterior @ seen * 0.6 / 1.4**2
    )
    assert np.hypot(a["sd"], b["sd"]).to_numpy() == pytest.approx(np.sqrt(np.diag(posterior)))


def test_smoothing_keeps_the_rows_and_never_widens_a_belief():
    track = follow(GAMES, **EVERY)
    plain, smooth = track.history(), track.history(smooth=True)
    assert_frame_equal(plain.select("team", "date"), smooth.select("team", "date"))
    assert (smooth["sd"] <= plain["sd"] + 1e-12).all()
    assert smooth["sd"].mean() < 0.9 * plain["sd"].mean()


def test_a_covariate_that_is_the_result_or_a_measure_of_one_side_alone_is_warned_of():
    with pytest.warns(bt.BTWarning, match="'margin' gives away the winner"):
        follow(GAMES, covariates="margin")
    with pytest.warns(bt.BTWarning, match="'shots' nearly always has one sign"):
        follow(GAMES, measures=pl.col("shots").abs())
    won = GAMES.filter(pl.col("margin") > 0)
    bt.track(won, winner="home", loser="away", date="round", measures="margin")


def test_a_leaderboard_of_one_context_ranks_only_those_who_have_played_in_it():
    games = GAMES.filter(
        (pl.col("court") == "a") | ~pl.concat_list("home", "away").list.contains(0)
    )
    board = follow(games, context="court").leaderboard(context="b")
    assert board.filter(pl.col("rank").is_null()).select("team", "note").rows() == [
        (0, "No game in this context")
    ]


def test_a_covariate_far_outside_its_range_is_warned_of_but_a_rare_flag_is_not():
    row = pl.int_range(pl.len())
    with pytest.warns(bt.BTWarning, match=r"'rest'.*9,?999"):
        follow(GAMES, covariates=pl.when(row != 9).then("rest").otherwise(9999))
    with pytest.warns(bt.BTWarning, match="'rest' reaches a size of"):
        follow(GAMES, covariates=pl.col("rest") * 1000 * (pl.col("round") > 30), tune_until=30)
    rare = follow(GAMES, covariates=(row == 9).alias("flag"))
    assert rare.settings["covariate_sd:flag"] == pytest.approx(1, abs=0.01)


def test_pools_that_no_game_links_are_ranked_apart():
    games = league()
    games = pl.concat([games, games.head(150).with_columns(pl.col("home", "away") + " abroad")])
    with pytest.warns(bt.BTWarning, match="2 sets that have never met"):
        board = tracked(games, pools={"t1": "here", "t1 abroad": "there"}).leaderboard()
    assert board["rank"].to_list() == [*range(1, 11)] * 2
    assert board["team"].str.ends_with("abroad").to_list() == [False] * 10 + [True] * 10
