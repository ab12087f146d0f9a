"""Leaderboards against closed forms, a published table, and derivatives taken by differences."""

import math
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from moving import SETTINGS
from scipy.stats import binom
from tables import COUNTS, SCORES, assert_same, every_model, random_games, table, varied_games

import bt_polars as bt
from bt_polars._engine.ratings import board, posterior_ranks, rank_ranges
from bt_polars._engine.ratings.field import Field

Z = NormalDist().inv_cdf(0.975)
STEP = 400 / math.log(10)
RATED = ["rank", "rating", "low", "high", "best_rank", "worst_rank"]


def duel(wins, losses, tied=0, **options):
    row = {"home": "a", "away": "b", "home_wins": wins, "away_wins": losses, "ties": tied}
    return pl.DataFrame(row | {"neutral": True}).bt.fit(**COUNTS, **options)


def drawn(beta, games, rng):
    """Games without ties between random pairs of teams that have these strengths."""
    home = rng.integers(len(beta), size=games)
    away = (home + rng.integers(1, len(beta), size=games)) % len(beta)
    won = rng.logistic(beta[home] - beta[away]) > 0
    return pl.DataFrame({"home": home, "away": away, "result": np.where(won, "home", "away")})


def width(frame):
    return frame.select("team", width=pl.col("high") - pl.col("low")).sort("team")["width"]


def test_two_teams_in_closed_form():
    fit, half, error = duel(30, 10), math.log(3) / 2, math.sqrt(1 / 30 + 1 / 10) / 2
    bounds = np.array([half, half - Z * error, half + Z * error])
    for scale, values in (
        ("strength", bounds),
        ("elo", 1000 + STEP * bounds),
        ("krach", 100 * np.exp(bounds)),
    ):
        first = fit.leaderboard(scale).row(0)
        assert first == pytest.approx((1, "a", *values, 1, 1, 40, None))
    assert duel(6, 4).leaderboard().select("best_rank", "worst_rank").rows() == [(1, 2), (1, 2)]


def test_the_lead_over_one_team_in_closed_form():
    bounds = math.log(3) + np.array([0, -Z, Z]) * math.sqrt(1 / 30 + 1 / 10)
    for scale, lead, level in (("strength", bounds, 0), ("krach", np.exp(bounds), 1)):
        found = duel(30, 10).leaderboard(scale, versus="b").select("rating", "low", "high")
        assert found.to_numpy() == pytest.approx(np.array([lead, [level] * 3]))


def test_an_engine_match_has_a_wider_interval_for_the_lead_than_for_a_rating():
    fit = bt.read_results(Path(__file__).parents[1] / "faults" / "pairs.csv").bt.fit(cluster="pair")
    boards = fit.leaderboard(anchor=("old", 0)), fit.leaderboard(versus="old")
    found = [board.select(pl.col("rating", "low", "high").round()).row(0) for board in boards]
    assert found == [(23, 12, 34), (23, 2, 45)]
    lead = fit.intervals(reference="old").filter(team="new", quantity="strength")
    assert boards[1]["high"][0] == pytest.approx(STEP * lead["high"].item())


def test_each_groups_lead_is_over_its_own_copy_of_the_team():
    parts = [random_games(seed, 4 + seed // 2, 80).with_columns(g=seed) for seed in range(3)]
    parts[1] = parts[1].with_columns(pl.col("home", "away").replace("t000", "t009"))
    fit = pl.concat(parts).bt.fit(by="g", prior_sd=1)
    for k, part in enumerate(parts):
        alone = part.bt.fit(by="g", prior_sd=1).leaderboard(versus="t002")
        assert_same(fit.leaderboard(versus="t002").filter(g=k), alone, 1e-6)
    lacking = fit.leaderboard(versus="t004").filter(pl.col("g") < 2)
    assert set(lacking["note"]) == {"The team to compare with has no rating in this group"}


def test_a_tracks_lead_has_the_doubt_about_both_teams():
    games = random_games(0, games=60).with_columns(day=pl.int_range(60))
    track = games.bt.track(date="day", settings=SETTINGS)
    teams, found = track.teams(), track.leaderboard("strength", versus="t001")
    rival = teams.filter(team="t001").row(0, named=True)
    assert found["rating"].to_numpy() == pytest.approx(teams["strength"] - rival["strength"])
    error = np.hypot(teams["sd"].to_numpy(), rival["sd"]) * (teams["team"] != "t001").to_numpy()
    assert (found["high"] - found["low"]).to_numpy() == pytest.approx(2 * Z * error)


def test_a_tie_models_elo_gap_is_that_of_the_share_of_points():
    # The share is 60%, or 70 Elo points. The strengths differ by log 3, which would be 191.
    rating = duel(300, 100, 600, ties="single").leaderboard()["rating"]
    assert rating[0] - rating[1] == pytest.approx(400 * math.log10(0.6 / 0.4), abs=0.5)


def by_differences(games, fit, versus=None):
    """Each Elo rating, or lead, and its error, from the definition and a numerical Hessian."""
    teams = fit.teams().sort("team")
    number = {team: k for k, team in enumerate(teams["team"])}
    home, away = (np.array([number[team] for team in games[side]]) for side in ("home", "away"))
    outcome = [["home", "away", "tie"].index(result) for result in games["result"]]
    hosted, weights = ~games["neutral"].to_numpy(), teams["games"].to_numpy() / (2 * games.height)
    sizes = [{"single": 1, "team": teams.height}.get(s, 0) for s in (fit.home_effect, fit.ties)]
    values = [teams[name].to_numpy() for name in ("strength", "home_advantage", "tie_propensity")]
    at = np.concatenate([values[0], values[1][: sizes[0]], values[2][: sizes[1]]])

    def unpack(x):
        beta, eta, lam = np.split(x, np.cumsum([teams.height, sizes[0]]))
        return beta, 0 * beta + (eta if sizes[0] else 0), 0 * beta + (lam if sizes[1] else -np.inf)

    def chances(h, a, tie):
        odds = np.exp([h, a, (h + a) / 2 + tie])
        return odds / odds.sum(axis=0)

    def likelihood(x):
        beta, eta, lam = unpack(x)
        h, a = beta[home] + hosted * eta[home] / 2, beta[away] - hosted * eta[away] / 2
        return np.log(chances(h, a, (lam[home] + lam[away]) / 2)[outcome, range(len(h))]).sum()

    def elo(x):
        beta, _, lam = unpack(x)
        p = chances(beta, 0 * beta + weights @ beta, (lam + weights @ lam) / 2)
        share = p[0] + p[2] / 2
        rating = 1000 + 400 * np.log10(share / (1 - share))
        return rating if versus is None else rating - rating[number[versus]]

    def slopes(f, x):
        return np.array([f(x + step) - f(x - step) for step in 1e-3 * np.eye(len(x))]) / 2e-3

    covariance = np.linalg.pinv(-slopes(partial(slopes, likelihood), at), 1e-6)
    moves = slopes(elo, at)
    return elo(at), np.sqrt(np.einsum("it,ij,jt->t", moves, covariance, moves))


@every_model
@pytest.mark.parametrize("versus", [None, "t002"])
def test_ratings_and_intervals_follow_the_definition(model, versus):
    games = random_games(3, teams=4, games=150, tied=0.3 * (model["ties"] != "half"))
    fit = games.bt.fit(neutral="neutral", **model)
    rating, error = by_differences(games, fit, versus)
    found = fit.leaderboard(versus=versus)
    assert found["rating"].is_sorted(descending=True)
    assert found.sort("team")["rating"].to_numpy() == pytest.approx(rating)
    assert width(found).to_numpy() == pytest.approx(2 * Z * error, rel=1e-4)


def test_the_published_krach_table(data):
    games = pl.read_csv(data / "icehockey.csv")
    fit = games.bt.fit("opponent", "visitor", scores=("o_goals", "v_goals"))
    published = pl.read_csv(data / "krach_2010_published.csv")
    found = published.join(fit.leaderboard("krach"), "team")
    assert found.height == published.height
    assert found["rating"].to_numpy() == pytest.approx(found["krach"].to_numpy(), abs=0.07)


def test_a_krach_of_100_has_an_rrwp_of_one_half():
    fit = random_games(1, teams=6, games=60).bt.fit()
    rating = fit.leaderboard("krach")["rating"]
    assert (100 / (100 + rating)).mean() == pytest.approx(0.5)


@pytest.mark.parametrize("scale", ["elo", "krach", "strength"])
def test_a_newcomer_widens_no_one_elses_interval(scale):
    games = drawn(np.linspace(-1, 1, 10), 8000, np.random.default_rng(0))
    debut = pl.DataFrame({"home": 10, "away": range(6), "result": ["home"] * 5 + ["away"]})
    before = games.bt.fit().leaderboard(scale)
    after = pl.concat([games, debut], how="vertical_relaxed").bt.fit().leaderboard(scale)
    if scale == "krach":  # whose par does move, and which is a scale of ratios
        before, after = (f.with_columns(pl.col("low", "high").log()) for f in (before, after))
    assert (width(after).head(10) / width(before)).max() < 1.05


def test_each_unrated_team_is_told_why():
    games = table(
        *("a b home", "b c home", "c a home", "top a home", "a last home"),
        *("x y home", "y x home", "x a home", "b v home", "v w home", "m n home"),
    )
    found = games.bt.fit(teams=["idle"]).leaderboard()
    assert found["team"].head(3).to_list() == ["a", "b", "c"]
    assert found.head(3).select(RATED).null_count().row(0) == (0,) * 6
    assert found[3:].select(RATED).count().row(0) == (0,) * 6
    notes = dict(found.select("team", "note").rows())
    words = {"top": "Won every", "last": "Lost every", "x": "Above", "v": "Below"}
    words |= {"m": "The results do not place", "idle": "Has not played"}
    assert all(notes[team].startswith(start) for team, start in words.items())
    with pytest.warns(bt.BTWarning, match="No chain of games links"):
        assert games.bt.fit(teams=["idle"], prior_sd=1).leaderboard()["rank"].null_count() == 0
    assert "a prior" in table("a b home").bt.fit().leaderboard()["note"][0]


def test_min_games_hides_a_team_and_its_games_still_count():
    fit = random_games(0, teams=8, games=120).bt.fit()
    every = fit.leaderboard()
    least = every["games"].median()
    found = fit.leaderboard(min_games=least)
    kept, shown = every.filter(pl.col("games") >= least), found.drop_nulls("rank")
    assert_same(*(frame.select("team", "rating", "low", "high") for frame in (kept, shown)))
    assert shown["rank"].to_list() == list(range(1, kept.height + 1))
    assert shown["worst_rank"].max() == kept.height < every.height
    assert set(found["note"]) == {None, f"Fewer than {least:g} games"}


def test_an_anchor_moves_the_scale_and_widens_nothing():
    fit = random_games(0, games=100).bt.fit(ties="single")
    for scale, move in (("elo", np.subtract), ("krach", np.divide)):
        plain, moved = fit.leaderboard(scale), fit.leaderboard(scale, anchor=("t002", 1500))
        assert moved.filter(team="t002")["rating"].item() == pytest.approx(1500)
        change = move(*(f.select("rating", "low", "high").to_numpy() for f in (moved, plain)))
        assert change == pytest.approx(change[0, 0])


@every_model
@pytest.mark.parametrize("prior_sd", [None, 1])
@pytest.mark.filterwarnings("ignore:A home effect was asked for")
def test_groups_are_rated_alone_whatever_their_separation(model, prior_sd):
    parts, options = [varied_games(seed) for seed in range(4)], {"prior_sd": prior_sd, **model}
    games = pl.concat(part.with_columns(g=k) for k, part in enumerate(parts))
    fit = games.bt.fit(by="g", neutral="neutral", **options)
    found = fit.leaderboard()
    for k, part in enumerate(parts):
        alone = part.bt.fit(neutral="neutral", **options).leaderboard()
        assert_same(found.filter(g=k).drop("g"), alone, 1e-6)
    assert (found["rank"].is_null() == found["note"].is_not_null()).all()
    assert found["rank"].is_between(found["best_rank"], found["worst_rank"]).all()
    assert found["rating"].is_between(found["low"], found["high"]).all()
    rated = fit.leaderboard("strength").drop_nulls("rank").join(fit.teams(), ["g", "team"])
    largest = fit.classes().group_by("g").agg(pl.col("size").max()).join(rated, "g")
    assert prior_sd or (largest["size"] == largest["class_size"]).all()


def test_cut_offs_covariates_and_clusters_through_a_saved_fit(tmp_path):
    rng = np.random.default_rng(0)
    games = random_games(0, games=200).with_columns(
        day=np.arange(200), x=rng.normal(size=200), judge=rng.integers(12, size=200)
    )
    options = {"covariates": ["x"], "cluster": "judge", "prior_sd": "auto", "ties": "single"}
    games.bt.fit(date="day", as_of=[99, 199], **options).save(tmp_path / "fit.parquet")
    found = bt.load(tmp_path / "fit.parquet").leaderboard().filter(as_of=99).drop("as_of")
    assert_same(found, games.head(100).bt.fit(**options).leaderboard(), 1e-4)


def test_ratings_are_of_games_in_which_every_covariate_is_zero():
    games = random_games(2, games=200).with_columns(hosted=~pl.col("neutral"))
    assert_same(
        games.bt.fit(covariates=["hosted"]).leaderboard(),
        games.bt.fit(neutral="neutral", home_effect="single").leaderboard(),
        1e-7,
    )


def test_copies_of_a_vote_narrow_no_clustered_interval():
    games = drawn(np.linspace(-1, 1, 5), 600, np.random.default_rng(0)).with_row_index("vote")
    copies = pl.concat([games] * 9)
    honest = width(games.bt.fit().leaderboard())
    assert (width(copies.bt.fit().leaderboard()) / honest).to_numpy() == pytest.approx(1 / 3)
    clustered = width(copies.bt.fit(cluster="vote").leaderboard())
    assert (clustered / honest).to_numpy() == pytest.approx(1, abs=0.1)
    alone = games.with_columns(vote=0).bt.fit(cluster="vote").leaderboard()
    assert alone["low"].is_null().all()
    assert "one cluster" in alone["note"][0]


@pytest.mark.parametrize("spread", [0.001, 0.5, 1.5])
def test_rank_ranges_hold_the_true_rank(spread):
    rng, beta = np.random.default_rng(0), np.linspace(spread, -spread, 8)
    games = pl.concat(drawn(beta, 400, rng).with_columns(g=g) for g in range(300))
    found = games.bt.fit(by="g").leaderboard(level=0.9)
    held = (pl.col("team") + 1).is_between("best_rank", "worst_rank").mean()
    assert found.group_by("team").agg(held=held)["held"].min() > 0.87
    assert spread < 1 or (found["worst_rank"] - found["best_rank"]).mean() < 3


def test_counting_rivals_gives_ranges_a_little_wider_than_testing_each():
    rng = np.random.default_rng(0)
    value, error = rng.normal(size=300), rng.uniform(0.02, 0.4, 300)
    everyone, degrees = np.ones((1, 300), dtype=bool), np.full((1, 1), np.inf)
    covariance = np.diag(error**2)[None]
    best, worst = rank_ranges.by_pairs(value[None], covariance, degrees, everyone, 0.95)[:, 0]
    lowest, highest = rank_ranges.by_counts(value, error, 0.95)
    assert (lowest <= best).all()
    assert (highest >= worst).all()
    assert (highest - lowest).sum() < 1.1 * (worst - best).sum()


def posterior_ranges(value, error):
    """By each of the two methods."""
    covariance, everyone = np.diag(error**2)[None], np.ones((1, len(value)), dtype=bool)
    yield posterior_ranks.by_draws(value[None], covariance, everyone, 0.95)[:, 0]
    yield posterior_ranks.by_thresholds(value, error, 0.95)


def test_under_a_prior_many_long_shots_add_up():
    # Each of 600 rivals has a chance of 1% of being ahead of the leader.
    value, error = np.r_[2.326, np.zeros(600)], np.r_[0.001, np.ones(600)]
    for found in posterior_ranges(value, error):
        assert found[:, 0] == pytest.approx(1 + binom.ppf([0.025, 0.975], 600, 0.01), abs=1)


def test_under_a_prior_clear_places_stay_exact():
    for found in posterior_ranges(-np.arange(300.0), np.full(300, 0.01)):
        assert (found == np.arange(1, 301)).all()


def test_rank_ranges_under_a_prior_are_the_posteriors():
    rng = np.random.default_rng(0)
    value, error = rng.normal(size=400), rng.uniform(0.02, 0.8, 400)
    ranks = 1 + (-rng.normal(value, error, (4000, 400))).argsort().argsort()
    for best, worst in posterior_ranges(value, error):
        held = ((best <= ranks) & (ranks <= worst)).mean(axis=0)
        assert held.min() > 0.93
        assert held.mean() < 0.96


def test_posterior_rank_ranges_use_the_correlations():
    # Two pairs whose members move together: each can be first or third, or second or fourth.
    value, covariance = np.array([[0.1, 0, 0.1, 0]]), np.kron(np.eye(2), np.ones((2, 2)))[None]
    found = posterior_ranks.by_draws(value, covariance, np.ones((1, 4), dtype=bool), 0.95)
    assert found[:, 0].tolist() == [[1, 2, 1, 2], [3, 4, 3, 4]]


@pytest.mark.slow
def test_rank_ranges_cover_fields_drawn_from_the_prior():
    rng = np.random.default_rng(0)
    beta = rng.normal(size=(150, 30))
    games = pl.concat(drawn(field, 600, rng).with_columns(g=g) for g, field in enumerate(beta))
    found = games.bt.fit(by="g", prior_sd=1).leaderboard().sort("g", "team")
    truth = pl.Series(1 + (-beta).argsort().argsort().ravel())
    assert 0.94 < truth.is_between(found["best_rank"], found["worst_rank"]).mean() < 0.98


def test_posterior_rank_ranges_do_not_depend_on_ids_and_equals_share_one():
    games = drawn(np.linspace(-1, 1, 60), 1500, np.random.default_rng(0))
    twins = pl.DataFrame({"home": range(60, 70), "away": 0, "result": "home"})
    games = pl.concat([games, twins], how="vertical_relaxed")
    found, renamed = (
        part.bt.fit(prior_sd=1).leaderboard()
        for part in (games, games.with_columns(-pl.col("home", "away")))
    )
    assert_same(found.select(RATED), renamed.select(RATED), 1e-6)
    assert found.filter(pl.col("team") >= 60).n_unique(["best_rank", "worst_rank"]) == 1


@pytest.mark.parametrize("versus", [None, np.array([0])])
@pytest.mark.parametrize("options", [{}, {"prior_sd": 1, "ties": "team"}])
def test_a_large_fields_estimates_are_within_five_per_cent(options, versus):
    games = random_games(0, teams=150, games=1500)
    rivals = table(*["t000 twin home", "t000 twin away", "t000 twin tie"] * 300)
    solution = pl.concat([games.drop("neutral"), rivals]).bt.fit(**options)._solution
    field, everyone = Field.of_fit(solution), np.ones(151, dtype=bool)
    exact, found = (
        board.of_fit(solution, field, "elo", everyone, 0.95, versus, dense).reach[1:]
        for dense in (5000, 100)
    )
    assert 0 < np.nanmax(np.abs(found / exact - 1)) < 0.05


def test_the_best_teams_in_history_are_established_ones(data):
    games = pl.read_csv(data / "international_results.csv")
    fit = games.bt.fit("home_team", "away_team", **SCORES)
    assert "leaderboard" in str(fit)
    top = fit.leaderboard().head(5)
    assert top["team"][0] == "Brazil"
    assert top["games"].min() > 500


def test_a_printed_fit_says_when_its_lead_is_forced():
    league = random_games(0, games=100).drop("neutral")
    upstart = pl.concat([league, table("new t000 home")])
    last = str(upstart.bt.fit()).splitlines()[-1]
    assert "forced results" in last
    assert "`leaderboard`" in last
    assert last in upstart.bt.fit()._repr_html_()
    unbeaten = pl.concat([league, table(*["new t000 home"] * 40)])
    winless = pl.concat([league, table("new t000 away")])
    for fit in (league.bt.fit(), upstart.bt.fit(prior_sd=1), unbeaten.bt.fit(), winless.bt.fit()):
        assert "forced" not in str(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "glicko"}, "krach"),
        ({"level": 95}, "between 0 and 1"),
        ({"min_games": -1}, "0 or more"),
        ({"anchor": "Foxes"}, "a team and the rating"),
        ({"anchor": ("Foxs", 1000)}, "nearest ids are 'Foxes'"),
        ({"anchor": ("Otters", 1000)}, "won every game"),
        ({"versus": "Foxs"}, "`versus` names 'Foxs'.*nearest ids are 'Foxes'"),
        ({"versus": "Otters"}, "`versus` names 'Otters'.*won every game"),
        ({"versus": "Foxes", "anchor": ("Foxes", 0)}, "one of them"),
        ({"anchor": ("Foxes", 0), "scale": "krach"}, "positive"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(bt.OptionError, match=message):
        bt.example_games().bt.fit(**SCORES).leaderboard(**options)
