"""Intervals for games that are not independent."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import t as student
from scores import Scores
from tables import assert_same, every_model, random_games

import bt_polars as bt
from bt_polars._engine.fitting.problem import Problem
from bt_polars._engine.uncertainty.noise import cluster_counts, cluster_totals

SPREAD = ["std_error", "low", "high"]


def alpaca_style(data):
    votes = pl.read_parquet(data / "alpaca_style.parquet")
    terms = {}
    for name in ("chars", "headers", "lists", "bold"):
        a, b = pl.col(f"{name}_a"), pl.col(f"{name}_b")
        lead = ((a - b) / (a + b)).fill_nan(0)
        terms[name] = (lead - lead.mean()) / lead.std(ddof=0)
    won, lost = pl.col("winner") == "model_a", pl.col("winner") == "model_b"
    return votes.select(
        home="model_a", away="model_b", w=won, l=lost, t=~won & ~lost, c="prompt", **terms
    ).cast({pl.Boolean: pl.Float64})


def cems(data):
    votes = pl.read_csv(data / "cems.csv", null_values="NA").drop_nulls("win1")
    terms = {}
    for name in pl.read_csv(data / "covariate_refits.csv").filter(data="cems")["term"]:
        trait, value, school = name.replace(":", "=").split("=")
        side = (pl.col("school1") == school).cast(pl.Int8) - (pl.col("school2") == school)
        terms[name] = (pl.col(trait) == value) * side
    return votes.select(
        home="school1", away="school2", w="win1", l="win2", t="tied", c="student", **terms
    )


@pytest.mark.parametrize("source", [alpaca_style, cems])
def test_the_refitted_errors(data, source):
    refits = pl.read_csv(data / "covariate_refits.csv").filter(data=source.__name__)
    votes, options = source(data), {"counts": ("w", "l", "t"), "covariates": list(refits["term"])}

    # Theirs take a tie for half a win and half a loss, each as variable as any other.
    halves = votes.with_columns(pl.col("w", "l") + pl.col("t") / 2, t=0)
    plain = halves.bt.fit(**options).coefficients()
    assert plain["name"].equals(refits["term"])
    assert plain["estimate"].to_list() == pytest.approx(refits["estimate"].to_list(), abs=1e-6)
    assert plain["std_error"].to_list() == pytest.approx(refits["se"].to_list(), abs=1e-6)

    # Theirs are the bare sandwich. Ours add an allowance for the number of clusters.
    fit = votes.bt.fit(cluster="c", **options)
    point = Problem(fit._solution.separation).point(fit._solution.estimate, np.array([0]))
    likelihood = point.likelihood
    cluster, (count,) = cluster_counts(likelihood.games)
    totals = cluster_totals(point, cluster, np.ones(len(cluster))).toarray()
    moves = np.linalg.solve(likelihood.information(point).dense()[0], totals.T)
    bare = np.linalg.norm(moves[likelihood.coefficients], axis=1) / likelihood.units[0]
    assert bare == pytest.approx(refits["clustered_se"].to_numpy(), abs=1e-6)
    found = fit.coefficients()
    assert found["estimate"].to_list() == pytest.approx(refits["estimate"].to_list(), abs=1e-6)
    ratio = found["std_error"] / refits["clustered_se"]
    assert ratio.is_between(np.sqrt(count / (count - 1)), 1.03).all()


@every_model
def test_many_clusters_give_the_sandwich_of_the_reference(model):
    games = random_games(0, 3, 1500, tied=0.3 * (model["ties"] != "half"))
    reference, cluster = Scores(games.rows(), **model), games["result"].rank("ordinal") // 2
    theta, _, hessian = reference.mode(np.full(reference.size, 2.0))
    totals = np.zeros((cluster.max() + 1, reference.size))
    np.add.at(totals, cluster.to_numpy(), reference.terms(theta)[1])
    gap = reference.parameter("beta", "t000") - reference.parameter("beta", "t001")
    slope = np.linalg.solve(hessian, gap)
    expected = np.sqrt(((totals @ slope) ** 2).sum() + slope @ slope / 4)

    fit = games.with_columns(c=cluster).bt.fit(neutral="neutral", cluster="c", prior_sd=2, **model)
    found = fit.intervals(reference="t001").filter(team="t000", quantity="strength")
    assert found["std_error"].item() == pytest.approx(expected, rel=0.004)


def judged(*wins):
    """Each judge gives a this many of 100 votes against b."""
    return pl.DataFrame({"home": "a", "away": "b", "w": wins, "t": 0}).with_columns(
        l=100 - pl.col("w"), judge=pl.int_range(pl.len())
    )


def share_of_a(votes, **how):
    fit = votes.bt.fit(counts=("w", "l", "t"), cluster="judge")
    return fit.intervals(**how).filter(team="a", quantity="rrwp").select(SPREAD).row(0)


def test_few_clusters_give_the_t_interval_of_their_means():
    wins = np.array([20, 35, 50, 65, 80])
    error, low, high = share_of_a(judged(*wins))
    assert error**2 == pytest.approx((wins / 100).var(ddof=1) / 5 + 0.25 / 500 / 5)
    assert np.log(high / low) == pytest.approx(4 * error * student.ppf(0.975, 4))


def test_the_bootstrap_draws_whole_clusters_and_allows_for_few():
    wins = np.arange(20, 81, 5)
    error, low, high = share_of_a(judged(*wins), method="bootstrap", samples=4000)
    assert error == pytest.approx((wins / 100).std(ddof=1) / np.sqrt(13), rel=0.04)
    assert (high - low) / 2 == pytest.approx(error * student.ppf(0.975, 12), rel=0.05)


def test_clusters_that_agree_exactly_still_leave_some_doubt():
    assert share_of_a(judged(60, 60, 60))[0] > 0.01


def test_a_team_seen_in_one_cluster_is_no_surer_than_if_its_games_were_independent():
    newcomer = judged(30).with_columns(home=pl.lit("c"))
    votes = pl.concat([judged(*range(40, 60)), newcomer])
    clustered, independent = (
        votes.bt.fit(counts=("w", "l", "t"), cluster=cluster)
        .intervals(reference="b")
        .filter(team="c", quantity="strength")
        for cluster in ("judge", None)
    )
    assert clustered["std_error"].item() == pytest.approx(independent["std_error"].item())
    assert clustered["high"].item() > independent["high"].item()


@pytest.mark.parametrize("method", ["wald", "bootstrap"])
def test_one_cluster_gives_nulls_and_leaves_other_groups_alone(method):
    votes = pl.concat([judged(60).with_columns(g=0), judged(30, 50, 60).with_columns(g=1)])
    options, how = {"counts": ("w", "l", "t"), "cluster": "judge"}, {"method": method, "samples": 9}
    with pytest.warns(bt.BTWarning, match="g=0.*one cluster"):
        found = votes.bt.fit(by="g", **options).intervals(**how)
    assert found.filter(g=0).select(SPREAD).count().row(0) == (0, 0, 0)
    assert_same(found.filter(g=1).drop("g"), votes.filter(g=1).bt.fit(**options).intervals(**how))
