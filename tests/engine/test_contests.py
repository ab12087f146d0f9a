"""Races and rankings: against brute force, published fits, and the plain model."""

from itertools import pairwise

import choix
import numpy as np
import polars as pl
import pytest
from contest_reference import ContestReference, random_contests
from rerouted import rerouted
from scipy.special import expit, softmax
from tables import assert_rows, assert_same, assert_same_fit, random_games, varied_games

import bt_polars as bt
from bt_polars._engine.fitting.problem import Problem
from bt_polars._engine.uncertainty.covariance import covariances
from bt_polars._engine.uncertainty.large import Large


def fitted(table, **options):
    weight = "weight" if "weight" in table.columns else None
    columns = {"contest": "contest", "entrant": "entrant", "place": "place", "weight": weight}
    return bt.fit(table, **columns | options)


def sparse_table(seed):
    return random_contests(seed, 5 + seed % 5, 2 + seed % 7, 3 + seed % 3)


def races(*orders):
    """Contests written as "a b=c d?", where b and c tie and d is unplaced."""
    rows = [
        (contest, name.rstrip("?"), None if "?" in name else place, 1.0)
        for contest, order in enumerate(orders)
        for place, tier in enumerate(order.split(), 1)
        for name in tier.split("=")
    ]
    return pl.DataFrame(rows, ["contest", "entrant", "place", "weight"], orient="row")


@pytest.mark.filterwarnings("ignore:No chain of games links")
@pytest.mark.parametrize("prior_sd", [None, 1.5])
@pytest.mark.parametrize("seed", range(35))
def test_agrees_with_brute_force(seed, prior_sd):
    table = sparse_table(seed)
    fit, reference = fitted(table, prior_sd=prior_sd), ContestReference(table, prior_sd)
    assert_rows(fit.teams().sort("team"), reference.team_rows(), 1e-8)
    assert_rows(fit.pairs(), reference.pairs(), 1e-8)
    games = table.unique("contest")["weight"].sum()
    summary = {"games": games, "log_likelihood": reference.log_likelihood, "converged": True}
    assert_rows(fit.summary(), [summary], 1e-8)

    rng = np.random.default_rng(seed)
    fields = [rng.permutation(reference.teams)[:size].tolist() for size in (1, 2, 3, 4, 9)]
    entries = pl.DataFrame(
        [(k, name) for k, field in enumerate(fields) for name in field],
        ["contest", "entrant"],
        orient="row",
    )
    expected = [row for field in fields for row in reference.forecast(field)]
    assert_rows(fit.predict(entries), expected, 1e-8)


def test_the_sparse_tables_reach_every_kind_of_separation_alone_or_side_by_side():
    table = pl.concat(sparse_table(seed).with_columns(g=seed) for seed in range(35))
    together = fitted(table, by="g")
    assert together.summary()["separation"].n_unique() == 3
    for seed in range(0, 35, 5):
        assert_same(together.teams().filter(g=seed).drop("g"), fitted(sparse_table(seed)).teams())
    assert_same_fit(rerouted(together, long_batch_rows=0), together)


def test_many_contests_of_one_size_agree_with_brute_force():
    table = random_contests(0, 7, 90, 5).filter(pl.len().over("contest") == 5)
    assert table["contest"].n_unique() > 16
    assert_rows(fitted(table).teams().sort("team"), ContestReference(table).team_rows(), 1e-8)


@pytest.mark.filterwarnings("ignore:No chain of games links")
@pytest.mark.parametrize("prior_sd", [None, "auto"])
def test_each_cut_off_is_fitted_as_it_is_alone(prior_sd):
    table = random_contests(7, 9, 30, 5).with_columns(day="contest")
    fit = fitted(table, date="day", as_of=[2, 9, 29], prior_sd=prior_sd)
    for day in (2, 9, 29):
        alone = fitted(table.filter(pl.col("day") <= day), prior_sd=prior_sd)
        for frame in ("teams", "tally", "leaderboard"):
            found = getattr(fit, frame)().filter(as_of=day).drop("as_of")
            assert_same(found, getattr(alone, frame)(), 1e-6)


def strengths_against(fit, reference):
    found = dict(fit.teams().select("team", "strength").rows())
    return {team: s - found[reference] for team, s in found.items() if s is not None}


def test_hunters_nascar_values_with_every_driver_kept(data):
    table = pl.read_csv(data / "nascar2002.csv").rename({"race": "contest", "driver": "entrant"})
    fit = fitted(table)
    assert fit.summary().select("teams", "games", "classes").row(0) == (87, 36, 5)
    assert fit.classes()["size"].to_list() == [83, 1, 1, 1, 1]
    published = {"PJ Jones": 4.15, "Scott Pruett": 3.62, "Mark Martin": 2.08}
    published |= {"Dave Marcis": 0.03, "Dick Trickle": -0.31, "Joe Varde": -0.15}
    found = strengths_against(fit, "Austin Cameron")
    assert {name: found[name] for name in published} == pytest.approx(published, abs=0.005)


def test_the_netflix_values(data):
    table = pl.read_csv(data / "preflib_netflix.csv")
    table.columns = ["contest", "weight", "place", "entrant"]
    expected = {"Beverly Hills Cop": 0.671279, "The Mummy Returns": -0.314302}
    expected |= {"Mission: Impossible II": -0.431611, "Mean Girls": 0}
    assert strengths_against(fitted(table), "Mean Girls") == pytest.approx(expected, abs=1e-6)


def test_full_rankings_agree_with_choix():
    table = random_contests(0, 12, 60, 6, tied=0, unplaced=0).with_columns(weight=1.0)
    number = pl.col("entrant").str.slice(1).cast(int).sort_by("place")
    theirs = choix.ilsr_rankings(12, table.group_by("contest").agg(number)["entrant"], tol=1e-12)
    assert fitted(table).teams().sort("team")["strength"].to_numpy() == pytest.approx(theirs)


@pytest.mark.filterwarnings("ignore:.*all in one cluster")
@pytest.mark.parametrize("prior_sd", [None, 1, "auto"])
@pytest.mark.parametrize("cluster", [None, "judge"])
@pytest.mark.parametrize("seed", range(6))
def test_contests_of_two_give_the_plain_models_frames(seed, cluster, prior_sd):
    games = (varied_games(seed) if seed else random_games(0, 8, 90)).with_row_index("contest")
    games = games.with_columns(weight=1.0 + pl.col("contest") % 2, judge=pl.col("contest") % 5)
    sides = [
        games.select(
            "contest", "weight", "judge", entrant=side, place=1 + (pl.col("result") == other)
        )
        for side, other in (("home", "away"), ("away", "home"))
    ]
    options = {"weight": "weight", "prior_sd": prior_sd, "cluster": cluster}
    plain, fit = games.bt.fit(**options), fitted(pl.concat(sides), **options)
    assert_same(fit.summary().drop("iterations"), plain.summary().drop("iterations"), 1e-7)
    for frame in ("teams", "pairs", "classes", "intervals", "leaderboard", "coefficients"):
        assert_same(getattr(fit, frame)(), getattr(plain, frame)(), 1e-7)


@pytest.mark.parametrize("prior_sd", [None, 2])
@pytest.mark.parametrize("seed", range(5))
def test_wald_errors_follow_the_inverse_of_the_information(seed, prior_sd):
    table = random_contests(seed, 8, 12, 6, tied=0)
    reference, found = ContestReference(table, prior_sd), fitted(table, prior_sd=prior_sd)
    centring = np.eye(len(reference.teams)) - reference.together / reference.together.sum(axis=1)
    expected = np.sqrt((centring @ reference.covariance @ centring.T).diagonal())
    errors = found.intervals().filter(quantity="strength").sort("team")["std_error"]
    assert errors.fill_null(0).to_numpy() == pytest.approx(expected, abs=1e-7)


def test_the_information_with_ties_is_the_references():
    table = random_contests(1, 8, 30, 7, tied=0.5)
    solution = fitted(table, prior_sd=2)._solution
    point = Problem(solution.separation).point(solution.estimate, np.array([0]))
    information = point.likelihood.information(point)
    expected = np.linalg.inv(ContestReference(table, 2).covariance)
    assert information.dense()[0] == pytest.approx(expected)
    assert np.array([information.times(axis) for axis in np.eye(8)]) == pytest.approx(expected)
    assert information.preconditioner()(expected) == pytest.approx(np.eye(8), abs=1e-9)


def test_the_chosen_width_maximises_laplaces_approximation():
    table = random_contests(2, 7, 10, 5)

    def evidence(rho):
        found = ContestReference(table, np.exp(rho))
        height = found.log_likelihood - found.theta @ found.theta / (2 * np.exp(2 * rho))
        return height - 7 * rho + np.linalg.slogdet(found.covariance)[1] / 2 - rho**2 / 0.98

    rho = np.log(fitted(table, prior_sd="auto").coefficients()["estimate"].item())
    assert max(evidence(rho - 1e-3), evidence(rho + 1e-3)) < evidence(rho)


@pytest.mark.parametrize(
    "routes",
    [{}, {"diagonal_steps": 0}, {"diagonal_steps": 0, "factor_flops": 0}],
    ids=["diagonal", "factorised", "tree"],
)
def test_conjugate_gradients_agree_with_the_dense_solve(routes):
    dense = fitted(random_contests(3, 40, 30, 14))
    sparse = rerouted(dense, dense_teams=0, **routes)
    assert sparse.summary()["converged"].all()
    assert_same(sparse.teams(), dense.teams())


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"cluster": "judge", "prior_sd": 3}], ids=str)
@pytest.mark.parametrize("tied", [0, 0.3])
def test_a_large_fields_covariance_agrees_with_the_dense_one(tied, options):
    table = random_contests(4, 40, 100, 10, tied).with_columns(judge=pl.col("contest") % 20)
    solution = fitted(table, **options)._solution
    (dense,), (large,) = covariances(solution), covariances(solution, dense=0)
    assert isinstance(large.matrix, Large)
    axes = np.eye(40)[None]
    assert large.times(axes) == pytest.approx(dense.times(axes), abs=1e-5)
    assert large.own == pytest.approx(dense.own, rel=0.1, abs=1e-9)
    drawn = large.draws(np.random.default_rng(0), 300).var(axis=2)
    assert drawn == pytest.approx(dense.own[..., 0, 0], rel=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [None, "judge"])
def test_resampled_contests_spread_as_wald_says(cluster):
    table = random_contests(5, 8, 400, 6).with_columns(judge=pl.col("contest") // 2)
    fit = fitted(table, cluster=cluster)
    wald, resampled = (
        fit.intervals(method=method, samples=300).filter(quantity="strength")["std_error"]
        for method in ("wald", "bootstrap")
    )
    assert (wald / resampled).to_numpy() == pytest.approx(1, abs=0.2)


def test_strengths_too_far_apart_for_exp_are_fitted():
    """Each is a million times as strong as the next, and one race holds them all."""
    names = [f"e{k:02d}" for k in range(70)]
    ahead = races(*(f"{a} {b}" for a, b in pairwise(names)), " ".join(names))
    upsets = races(*(f"{b} {a}" for a, b in pairwise(names))).with_columns(pl.col("contest") + 99)
    table = pl.concat([ahead.with_columns(weight=1e6), upsets])
    with np.errstate(all="raise"):
        fit = fitted(table)
    assert fit.summary()["converged"].all()
    gaps = -np.diff(fit.teams().sort("team")["strength"].to_numpy())
    assert gaps == pytest.approx(np.log(2e6), abs=1e-5)


def test_the_tally_has_each_entry_and_gives_the_fit_back():
    fit = fitted(races("a b=c d e? f?", "f a").with_columns(pl.col("place") * 10))
    assert fit.tally()["place"].to_list() == [1, 2, 2, 4, None, None, 1, 2]
    assert fit.teams()["games"].sort().to_list() == [1, 1, 1, 1, 2, 2]
    assert_same_fit(fitted(fit.tally()), fit)


def test_explain_gives_the_chain_of_fewest_contests():
    fit = fitted(races("a u v w x b", "a p", "p q", "q z", "b y=t z?", "m n"))
    rows = fit.explain("a", "z").select("contest", "entrant", "place").rows()
    assert rows == [(0, "a", 1), (0, "b", 6), (4, "b", 1), (4, "z", None)]
    assert fit.explain("t", "y")["entrant"].to_list() == ["t", "y"]
    assert fit.explain("a", "m").is_empty()


@pytest.mark.parametrize("seed", [3, 11, 13])
def test_the_explaining_entries_alone_give_the_same_relation(seed):
    fit = fitted(sparse_table(seed))
    forced = fit.pairs().filter(pl.col("relation") != "incomparable")
    for home, away, relation in forced.select("home", "away", "relation").rows()[::5]:
        alone = fitted(fit.explain(home, away)).pairs().filter(home=home, away=away)
        assert alone["relation"].item() == relation


@pytest.mark.filterwarnings("ignore:The fit has not seen")
def test_fill_and_unseen_entrants_in_a_forecast():
    fit = fitted(races("a b c", "b a c", "d c"))
    entries = pl.DataFrame({"contest": [0, 0, 0, 0, 1, 1, 1], "entrant": [*"abdc", "new", *"ac"]})
    assert fit.predict(entries)["p_first"].to_list() == [None, None, None, 0, None, None, 0]
    filled = fit.predict(entries, fill=True)
    assert filled["p_first"].to_list() == pytest.approx([1 / 3] * 3 + [0, None, None, 0])
    assert filled["mean_place"].to_list() == pytest.approx([2, 2, 2, 4, None, None, None])


def test_a_forecast_of_a_large_field_agrees_with_all_its_pairs():
    table = random_contests(6, 700, 8, 700, tied=0, unplaced=0)
    fit = fitted(table, prior_sd=3)
    teams = fit.teams().select("strength", contest=0, entrant="team")
    found, strength = fit.predict(teams), teams["strength"].to_numpy()
    assert found["p_first"].to_numpy() == pytest.approx(softmax(strength))
    expected = 0.5 + expit(strength - strength[:, None]).sum(axis=1)
    assert found["mean_place"].to_numpy() == pytest.approx(expected, abs=1e-8)


def test_a_forecast_of_a_field_of_many_classes_counts_those_above():
    names = [f"e{k:03d}" for k in range(700)]
    fit = fitted(races(" ".join(names[:-2]) + f" {names[-2]}? {names[-1]}?"))
    found = fit.predict(pl.DataFrame({"contest": 0, "entrant": names[::2] + names[-1:]}))
    assert found["p_first"].to_list() == [1] + [0] * 350
    assert found["mean_place"].to_list() == [*range(1, 350), None, None]
