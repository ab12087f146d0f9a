"""Every fast route agrees with the general one."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy.sparse.csgraph import shortest_path
from tables import (
    MODELS,
    assert_same,
    assert_same_fit,
    every_model,
    random_games,
    table,
    varied_games,
)

import bt_polars as bt
from bt_polars._engine.fitting import information, steps
from bt_polars._engine.round_robin import products, shares
from bt_polars._engine.separation import analysis, reachability, shortest_paths
from bt_polars._engine.separation.cone import certificates, ray_table, rays
from bt_polars._engine.separation.cone.table import ConeTable
from bt_polars._engine.separation.graph import adjacency
from bt_polars._engine.uncertainty import bootstrap
from bt_polars._intake.call import tables
from bt_polars._intake.tally import scan

SHARED = [model for model in MODELS if "team" not in model.values()]
PER_TEAM = [model for model in MODELS if model not in SHARED]


def leagues(count, most_teams):
    return pl.concat(varied_games(seed, most_teams).with_columns(g=seed) for seed in range(count))


def without_rays(monkeypatch):
    monkeypatch.setattr(
        analysis,
        "cone_tables",
        lambda games, model, groups: {g: ConeTable(games.group(g), model) for g in groups.tolist()},
    )


def routes_of(fit):
    return Counter(type(found).__name__ for found in fit._solution.separation.tables.values())


def by_the_cone_alone(monkeypatch):
    without_rays(monkeypatch)
    monkeypatch.setattr(analysis.SharedCone, "trivial", property(lambda self: self.tied & False))
    monkeypatch.setattr(analysis, "PathTable", lambda games, model, _: ConeTable(games, model))


@pytest.mark.parametrize("model", SHARED, ids=str)
def test_graph_and_paths_agree_with_the_cone(model, monkeypatch):
    games = leagues(60, 12)
    fast = games.bt.fit(by="g", neutral="neutral", **model)
    routes = len(fast._solution.separation.tables)
    assert routes == 0 if model == MODELS[0] else 5 < routes < 55
    by_the_cone_alone(monkeypatch)
    general = games.bt.fit(by="g", neutral="neutral", **model)
    assert len(general._solution.separation.tables) == 60
    assert_same_fit(fast, general)


@pytest.mark.parametrize("model", [MODELS[3], MODELS[4], MODELS[6], MODELS[7]], ids=str)
def test_a_home_effect_that_meets_no_game_agrees_with_the_cone(model, monkeypatch):
    games = leagues(20, 8)
    with pytest.warns(bt.BTWarning, match="neutral ground"):
        fast = games.bt.fit(by="g", neutral=True, **model)
    by_the_cone_alone(monkeypatch)
    with pytest.warns(bt.BTWarning, match="neutral ground"):
        assert_same_fit(fast, games.bt.fit(by="g", neutral=True, **model))


@pytest.mark.parametrize("model", PER_TEAM, ids=str)
def test_listed_rays_agree_with_questions_to_the_cone(model, monkeypatch):
    games = pl.concat([leagues(16, 9), random_games(0, 5, 300).with_columns(g=16)])
    listed = games.bt.fit(by="g", neutral="neutral", **model)
    assert routes_of(listed)["RayTable"] + routes_of(listed)["NoTiesTable"] > 12
    assert 16 not in listed._solution.separation.tables
    without_rays(monkeypatch)
    assert_same_fit(listed, games.bt.fit(by="g", neutral="neutral", **model))


@pytest.mark.parametrize(
    ("module", "bounds"),
    [
        (rays, {"_MOST_RAYS": 6}),
        (rays, {"_MOST_WALLS": 8}),
        (rays, {"_WORTH_REDUCING": 2, "_LARGEST_ENTRY": 2}),
        (ray_table, {"_MOST_VARIABLES": 8}),
        (ray_table, {"_POSITIVE": 100}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_cone_whose_rays_are_given_up_is_questioned_instead(module, bounds, monkeypatch):
    games = leagues(8, 6)
    listed = games.bt.fit(by="g", neutral="neutral", **MODELS[5])
    for name, value in bounds.items():
        monkeypatch.setattr(module, name, value)
    mixed = games.bt.fit(by="g", neutral="neutral", **MODELS[5])
    assert routes_of(mixed)["ConeTable"] > routes_of(listed)["ConeTable"]
    assert_same_fit(listed, mixed)


def test_the_closed_form_without_ties_agrees_with_the_cone(monkeypatch):
    games = leagues(24, 9).filter(pl.col("result") != "tie")
    closed = games.bt.fit(by="g", teams=["idle"], ties="team")
    assert routes_of(closed) == {"NoTiesTable": games["g"].n_unique()}
    monkeypatch.setattr(analysis, "NoTiesTable", ConeTable)
    assert_same_fit(closed, games.bt.fit(by="g", teams=["idle"], ties="team"))


@pytest.mark.parametrize("model", SHARED, ids=str)
def test_starting_from_a_sample_of_rows_changes_nothing(model, monkeypatch):
    dense = [random_games(k, 10, 120, neutral=k % 3 / 2).with_columns(g=20 + k) for k in range(12)]
    games = pl.concat([leagues(20, 8), *dense])
    whole = games.bt.fit(by="g", neutral="neutral", **model)
    tally = whole._solution.games
    arcs = len(analysis._sample(tally).row)
    monkeypatch.setattr(analysis, "_SAMPLE_ROWS", 1)
    monkeypatch.setattr(analysis, "_SAMPLE_ROWS_A_TEAM", 1)
    assert len(analysis._sample(tally).row) < 0.6 * arcs
    sampled = games.bt.fit(by="g", neutral="neutral", **model)
    assert routes_of(sampled) == routes_of(whole)
    assert_same_fit(sampled, whole)


def test_dijkstra_agrees_with_floyd_warshall(monkeypatch):
    games = leagues(40, 15)
    dense = games.bt.fit(by="g", neutral="neutral", **MODELS[4])
    dense.pairs(neutral=True)
    monkeypatch.setattr(shortest_paths, "_FLOYD_WARSHALL_TEAMS", 0)
    assert_same_fit(dense, games.bt.fit(by="g", neutral="neutral", **MODELS[4]))


@pytest.mark.parametrize("way", ["nearby walls", "linear programme"])
def test_the_ways_to_question_a_cone_agree(way, monkeypatch):
    games = leagues(8, 7)
    without_rays(monkeypatch)
    monkeypatch.setattr(certificates, "_SMALL", 10**9)
    whole = games.bt.fit(by="g", neutral="neutral", **MODELS[8])
    whole.pairs(neutral=True)
    monkeypatch.setattr(certificates, "_SMALL", 0)
    if way == "linear programme":

        def give_up(*args, **kwargs):
            raise RuntimeError("Maximum number of iterations reached.")

        monkeypatch.setattr(certificates.optimize, "nnls", give_up)
    assert_same_fit(whole, games.bt.fit(by="g", neutral="neutral", **MODELS[8]))


def test_a_solver_failure_is_an_error_not_a_verdict(monkeypatch):
    without_rays(monkeypatch)
    real = certificates.optimize.linprog
    limited = {"options": {"maxiter": 0, "presolve": False}}
    monkeypatch.setattr(certificates.optimize, "linprog", lambda *a, **k: real(*a, **k | limited))
    with pytest.raises(bt.BTError, match="could not be verified"):
        random_games(0, 8, 20).bt.fit(ties="team")


@every_model
@pytest.mark.parametrize("preconditioner", ["diagonal", "factorised", "tree"])
def test_conjugate_gradients_agree_with_the_dense_solve(model, preconditioner, monkeypatch):
    games = random_games(3, 25, 220)
    dense = games.bt.fit(neutral="neutral", **model)
    monkeypatch.setattr(steps, "DENSE_TEAMS", 0)
    monkeypatch.setattr(steps, "_DIAGONAL_STEPS", 10_000 if preconditioner == "diagonal" else 0)
    monkeypatch.setattr(steps, "_FACTOR_FLOPS", 0 if preconditioner == "tree" else np.inf)
    sparse = games.bt.fit(neutral="neutral", **model)
    assert_same(dense.teams(), sparse.teams())
    assert sparse.summary()["converged"].all()


@pytest.mark.parametrize("model", [*SHARED, MODELS[4] | {"prior_sd": 2}], ids=str)
@pytest.mark.parametrize("shape", ["mixed", "chain"])
@pytest.mark.filterwarnings("ignore:Each game seems to be listed from both sides")
def test_rrwp_by_products_and_by_interpolation_agree_with_all_pairs(model, shape, monkeypatch):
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
    assert 300 < solution.class_size.max() <= shares._SMOOTH_TEAMS
    monkeypatch.setattr(shares, "_SMOOTH_TEAMS", 300)
    smooth = shares.round_robin(solution.separation, solution.estimate.theta)
    monkeypatch.setattr(shares, "_SMOOTH_TEAMS", 10**6)
    monkeypatch.setattr(products, "_LARGEST_EXPONENT", -1)
    plain = shares.round_robin(solution.separation, solution.estimate.theta)
    assert smooth == pytest.approx(plain, abs=1e-11)
    assert solution.shares == pytest.approx(plain, abs=1e-11)


@pytest.mark.parametrize("block_bits", [1 << 31, 1])
@pytest.mark.parametrize("arcs_each", [0.8, 1.5, 4])
def test_bitsets_agree_with_the_transitive_closure(block_bits, arcs_each, monkeypatch):
    monkeypatch.setattr(reachability, "_BITS_IN_MEMORY", block_bits)
    rng, nodes = np.random.default_rng(5), 1500
    tail, head = np.sort(rng.integers(nodes, size=(2, int(arcs_each * nodes))), axis=0)
    tail, head = np.r_[tail, head[:30]], np.r_[head, tail[:30]]
    reach = np.isfinite(shortest_path(adjacency(tail, head, nodes)))
    found, below = reachability.Order.of(tail, head, np.zeros(nodes, dtype=int)), reach & ~reach.T
    assert (found.nodes_below(np.array([True]))[found.label] == below.sum(axis=1)).all()
    assert (found.nodes_above(np.array([True]))[found.label] == below.sum(axis=0)).all()
    source, target = found.label[np.indices(reach.shape).reshape(2, -1)]
    assert (found.reaches(source, target) == reach.ravel()).all()
    steps = below.astype(np.float32)
    direct = found.label[np.argwhere(below & (steps @ steps == 0))]
    assert set(zip(*found.covers(), strict=True)) == set(map(tuple, direct))


def test_classes_are_ordered_whatever_labels_scipy_gives(monkeypatch):
    games, labels = leagues(20, 12), reachability.components
    usual = games.bt.fit(by="g")
    monkeypatch.setattr(
        reachability, "components", lambda *graph: labels(*graph).max() - labels(*graph)
    )
    assert_same_fit(usual, games.bt.fit(by="g"))


@pytest.mark.parametrize("lazy", [False, True])
def test_slices_add_up_to_the_whole(lazy, monkeypatch):
    games = leagues(30, 10).sample(fraction=1, shuffle=True, seed=0).with_row_index("n")
    games = games.with_columns(
        result=pl.when(pl.col("n") % 9 > 0).then("result"), day=pl.col("n") % 3
    )
    options = {"by": "g", "neutral": "neutral", "weight": "n", "date": "day", "as_of": "each"}
    whole = games.bt.fit(**options)
    monkeypatch.setattr(tables, "SLICE_ROWS", 37)
    sliced = bt.fit(games.lazy() if lazy else games, **options)
    assert sliced.tally().equals(whole.tally())
    assert_same_fit(sliced, whole)


@pytest.mark.parametrize("late", [None, "draw", "H"], ids=["null", "a new label", "a new spelling"])
@pytest.mark.parametrize("ids", [pl.String, pl.Categorical])
def test_long_columns_are_coded_as_short_ones_are(ids, late, monkeypatch):
    """A team or label that first appears in the last row escapes any sample."""
    common = random_games(0, 30, 40_000).drop("neutral")
    last = pl.DataFrame(
        [("t001", "new", "home"), ("t002", "t003", late)], common.schema, orient="row"
    )
    both = [t.cast({"home": ids, "away": ids}) for t in (common, pl.concat([common, last]))]
    sampled = [games.bt.fit().tally() for games in both]
    monkeypatch.setattr("bt_polars._intake.columns.ids._LONG", 10**9)
    for found, games in zip(sampled, both, strict=True):
        assert_same(found, games.bt.fit().tally())


def test_threads_change_no_value(monkeypatch):
    games = random_games(0, 500, 6000)
    monkeypatch.setattr(information, "_THREADED_ROWS", 0)
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("POLARS_MAX_THREADS", threads)
        found.append(games.bt.fit(**MODELS[4]).intervals(method="bootstrap", samples=50))
    assert_same(*found, tolerance=0)


def test_picking_games_draws_as_the_multinomial_does(monkeypatch):
    counts = np.array([1.0, 7, 2, 10])
    for games_an_entry in (0, 10):
        monkeypatch.setattr(bootstrap, "_GAMES_AN_ENTRY", games_an_entry)
        drawn = bootstrap._draw(np.random.default_rng(0), counts, 20, 5000)
        assert (drawn.sum(axis=1) == 20).all()
        assert drawn.mean(axis=0) == pytest.approx(counts, abs=0.1)
        assert drawn.var(axis=0) == pytest.approx(counts * (1 - counts / 20), rel=0.08)


def test_bad_rows_are_found_alike_with_and_without_pandera(monkeypatch):
    games = table("a b home", "b b tie", "c a what").with_columns(w=pl.Series([-1, 1, 1]))
    messages = []
    for nested in (False, True):
        monkeypatch.setattr(scan, "is_validating", lambda nested=nested: nested)
        with pytest.raises(bt.DataError) as error:
            games.bt.fit(weight="w")
        messages.append(str(error.value))
    assert messages[0] == messages[1]
    assert messages[0].count("in 1 row") == 3
