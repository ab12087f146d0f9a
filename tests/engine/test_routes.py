"""Every fast route agrees with the general one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from rerouted import rerouted
from scipy.sparse.csgraph import shortest_path
from tables import (
    MODELS,
    assert_same,
    assert_same_fit,
    every_model,
    random_games,
    varied_games,
)

import bt_polars as bt
from bt_polars._engine.deferred import csgraph
from bt_polars._engine.round_robin.shares import round_robin
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation import analysis, reachability
from bt_polars._engine.separation.cone import certificates
from bt_polars._engine.separation.graph import adjacency
from bt_polars._engine.uncertainty import bootstrap

SHARED = [model for model in MODELS if "team" not in model.values()]
PER_TEAM = [model for model in MODELS if model not in SHARED]


def leagues(count, most_teams):
    return pl.concat(varied_games(seed, most_teams).with_columns(g=seed) for seed in range(count))


def routes_of(fit):
    return Counter(type(found).__name__ for found in fit._solution.separation.tables.values())


@pytest.mark.parametrize("model", SHARED, ids=str)
@pytest.mark.slow
def test_graph_and_paths_agree_with_the_cone(model):
    games = leagues(60, 12)
    fast = games.bt.fit(by="g", neutral="neutral", **model)
    routes = len(fast._solution.separation.tables)
    assert routes == 0 if model == MODELS[0] else 5 < routes < 55
    general = rerouted(fast, cone_only=True)
    assert len(general._solution.separation.tables) == 60
    assert_same_fit(fast, general)


@pytest.mark.parametrize("model", [MODELS[3], MODELS[4], MODELS[6], MODELS[7]], ids=str)
def test_a_home_effect_that_meets_no_game_agrees_with_the_cone(model):
    games = leagues(20, 8)
    with pytest.warns(bt.BTWarning, match="neutral ground"):
        fast = games.bt.fit(by="g", neutral=True, **model)
    assert_same_fit(fast, rerouted(fast, cone_only=True))


@pytest.mark.parametrize("model", PER_TEAM, ids=str)
def test_listed_rays_agree_with_questions_to_the_cone(model):
    games = pl.concat([leagues(16, 9), random_games(0, 5, 300).with_columns(g=16)])
    listed = games.bt.fit(by="g", neutral="neutral", **model)
    assert routes_of(listed)["RayTable"] + routes_of(listed)["NoTiesTable"] > 12
    assert 16 not in listed._solution.separation.tables
    assert_same_fit(listed, rerouted(listed, cone_only=True))


@pytest.mark.parametrize(
    "bounds",
    [
        {"most_rays": 6},
        {"most_walls": 8},
        {"reduced_ray_entry": 2, "largest_ray_entry": 2},
        {"ray_variables": 8},
        {"ray_margin": 100},
    ],
    ids=" ".join,
)
def test_a_cone_whose_rays_are_given_up_is_questioned_instead(bounds):
    games = leagues(8, 6)
    listed = games.bt.fit(by="g", neutral="neutral", **MODELS[5])
    mixed = rerouted(listed, **bounds)
    assert routes_of(mixed)["ConeTable"] > routes_of(listed)["ConeTable"]
    assert_same_fit(listed, mixed)


def test_the_closed_form_without_ties_agrees_with_the_cone():
    games = leagues(24, 9).filter(pl.col("result") != "tie")
    closed = games.bt.fit(by="g", teams=["idle"], ties="team")
    assert routes_of(closed) == {"NoTiesTable": games["g"].n_unique()}
    assert_same_fit(closed, rerouted(closed, cone_only=True))


@pytest.mark.parametrize("model", SHARED, ids=str)
@pytest.mark.filterwarnings("ignore:A home effect was asked for")
def test_starting_from_a_sample_of_rows_changes_nothing(model):
    dense = [random_games(k, 10, 120, neutral=k % 3 / 2).with_columns(g=20 + k) for k in range(12)]
    games = pl.concat([leagues(20, 8), *dense])
    whole = games.bt.fit(by="g", neutral="neutral", **model)
    tally = whole._solution.games
    few = {"sample_rows": 1, "sample_rows_a_team": 1}
    arcs = len(analysis._sample(tally, Routes()).row)
    assert len(analysis._sample(tally, Routes(**few)).row) < 0.6 * arcs
    sampled = rerouted(whole, **few)
    assert routes_of(sampled) == routes_of(whole)
    assert_same_fit(sampled, whole)


def test_dijkstra_agrees_with_floyd_warshall():
    games = leagues(40, 15)
    dense = games.bt.fit(by="g", neutral="neutral", **MODELS[4])
    assert_same_fit(dense, rerouted(dense, floyd_warshall_teams=0))


@pytest.mark.parametrize("way", ["nearby walls", "linear programme"])
@pytest.mark.slow
def test_the_ways_to_question_a_cone_agree(way, monkeypatch):
    fit = leagues(8, 7).bt.fit(by="g", neutral="neutral", **MODELS[8])
    whole = rerouted(fit, cone_only=True, dense_wall_entries=10**9)
    whole.pairs(neutral=True)
    if way == "linear programme":

        def give_up(*args, **kwargs):
            raise RuntimeError("Maximum number of iterations reached.")

        monkeypatch.setattr(certificates.optimize, "nnls", give_up)
    assert_same_fit(whole, rerouted(fit, cone_only=True, dense_wall_entries=0))


def test_a_solver_failure_is_an_error_not_a_verdict(monkeypatch):
    fit = random_games(0, 8, 20).bt.fit(ties="team")
    real = certificates.optimize.linprog
    limited = {"options": {"maxiter": 0, "presolve": False}}
    monkeypatch.setattr(certificates.optimize, "linprog", lambda *a, **k: real(*a, **k | limited))
    with pytest.raises(bt.BTError, match="could not be verified"):
        rerouted(fit, cone_only=True)


@every_model
@pytest.mark.parametrize("preconditioner", ["diagonal", "factorised", "tree"])
def test_conjugate_gradients_agree_with_the_dense_solve(model, preconditioner):
    games = random_games(3, 25, 220)
    dense = games.bt.fit(neutral="neutral", **model)
    steps = 10_000 if preconditioner == "diagonal" else 0
    flops = 0 if preconditioner == "tree" else np.inf
    sparse = rerouted(dense, dense_teams=0, diagonal_steps=steps, factor_flops=flops)
    assert_same(dense.teams(), sparse.teams())
    assert sparse.summary()["converged"].all()


@pytest.mark.parametrize("model", [*SHARED, MODELS[4] | {"prior_sd": 2}], ids=str)
@pytest.mark.parametrize("shape", ["mixed", "chain"])
@pytest.mark.filterwarnings("ignore:Each game seems to be listed from both sides")
def test_rrwp_by_products_and_by_interpolation_agree_with_all_pairs(model, shape):
    games = random_games(1, 350, 2500).with_columns(weight=1.0)
    if shape == "chain":
        links = [
            (*sides, result, False, weight)
            for k in range(350)
            for sides, results in (((k, k + 1), "home away tie"), ((k + 1, k), "away home tie"))
            for result, weight in zip(
                results.split(), (9.0 + 1e6 * (k % 50 == 0), 1.0, 2.0), strict=True
            )
        ]
        games = pl.DataFrame(links, games.columns, orient="row")
    solution = games.bt.fit(weight="weight", **model)._solution
    assert 300 < solution.class_size.max() <= Routes().interpolated_teams
    smooth, plain = (
        round_robin(replace(solution.separation, model=model), solution.estimate.theta)
        for routes in (Routes(interpolated_teams=300), Routes(largest_exponent=-1))
        for model in [replace(solution.model, routes=routes)]
    )
    assert smooth == pytest.approx(plain, abs=1e-11)
    assert solution.shares == pytest.approx(plain, abs=1e-11)


@pytest.mark.parametrize("block_bits", [1 << 31, 1])
@pytest.mark.parametrize("arcs_each", [0.8, 1.5, 4])
def test_bitsets_agree_with_the_transitive_closure(block_bits, arcs_each):
    rng, nodes = np.random.default_rng(5), 1500
    tail, head = np.sort(rng.integers(nodes, size=(2, int(arcs_each * nodes))), axis=0)
    tail, head = np.r_[tail, head[:30]], np.r_[head, tail[:30]]
    reach = np.isfinite(shortest_path(adjacency(tail, head, nodes)))
    found, below = reachability.Order.of(tail, head, np.zeros(nodes, dtype=int)), reach & ~reach.T
    found = replace(found, bits_in_memory=block_bits)
    assert (found.nodes_below(np.array([True]))[found.label] == below.sum(axis=1)).all()
    assert (found.nodes_above(np.array([True]))[found.label] == below.sum(axis=0)).all()
    source, target = found.label[np.indices(reach.shape).reshape(2, -1)]
    assert (found.reaches(source, target) == reach.ravel()).all()
    steps = below.astype(np.float32)
    direct = found.label[np.argwhere(below & (steps @ steps == 0))]
    assert set(zip(*found.covers(), strict=True)) == set(map(tuple, direct))


def test_classes_are_ordered_whatever_labels_scipy_gives(monkeypatch):
    games, real = leagues(20, 12), csgraph.connected_components
    usual = games.bt.fit(by="g")

    def reversed_labels(*args, **kwargs):
        count, labels = real(*args, **kwargs)
        return count, count - 1 - labels

    monkeypatch.setattr(csgraph, "connected_components", reversed_labels)
    assert_same_fit(usual, games.bt.fit(by="g"))


def test_threads_change_no_value(monkeypatch):
    games = random_games(0, 500, 6000)
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("POLARS_MAX_THREADS", threads)
        fit = rerouted(games.bt.fit(**MODELS[4]), threaded_rows=0)
        found.append(fit.intervals(method="bootstrap", samples=50))
    assert_same(*found, tolerance=0)


def test_picking_games_draws_as_the_multinomial_does():
    counts = np.array([1.0, 7, 2, 10])
    for games_an_entry in (0, 10):
        drawn = bootstrap._draw(np.random.default_rng(0), counts, 20, 5000, games_an_entry)
        assert (drawn.sum(axis=1) == 20).all()
        assert drawn.mean(axis=0) == pytest.approx(counts, abs=0.1)
        assert drawn.var(axis=0) == pytest.approx(counts * (1 - counts / 20), rel=0.08)
