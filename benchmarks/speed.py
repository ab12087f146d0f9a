"""The speed targets. Our time is the whole of `df.bt.fit(...).teams()`, validation included."""

import os
import sys
import tempfile
from datetime import date
from functools import partial
from itertools import product

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import checks, inputs, peers
from benchmarks.inputs import FOOTBALL, workload
from benchmarks.measure import isolated, seconds, side_by_side, timed

HEADER = ["workload", "ours", "against", "ratio", "target", "met"]


def faster(name, ours, peer, theirs, target=None):
    goal = ["", ""] if target is None else [f"at least {target}×", _met(theirs / ours >= target)]
    return [
        name,
        seconds(ours),
        f"{peer}: {seconds(theirs)}",
        f"{theirs / ours:.1f}× faster",
        *goal,
    ]


def within(name, ours, base, theirs, target=None):
    ratio = ours / theirs
    goal = ["", ""] if target is None else [f"at most {target}×", _met(ratio <= target)]
    return [name, seconds(ours), f"{base}: {seconds(theirs)}", f"{ratio:.2f}× its time", *goal]


def memory(name, peak, target):
    goal = [f"under {target} GiB", _met(peak < target)]
    return [f"{name}, peak memory", f"{peak:.2f} GiB", "", "", *goal]


def _met(holds):
    return "yes" if holds else "**no**"


def _group_by(games):
    return lambda: games.group_by("home", "away", "result").len()


def _teams(games, **options):
    return lambda: games.bt.fit(**options).teams()


def arena():
    import evalica

    yield HEADER
    games = workload("arena")
    fit = games.bt.fit()
    checks.likelihood_equations(fit, games)
    ours, counting = side_by_side(_teams(games), _group_by(games))
    yield within("arena", ours, "group_by", counting, 1)

    lists = peers.evalica_lists(games)
    theirs, found = min(
        (timed(partial(evalica.bradley_terry, *lists)) for _ in range(2)), key=lambda run: run[0]
    )
    gap = checks.distance(fit.teams(), found.scores.index, np.log(found.scores.to_numpy()))
    checks.require(gap < 1e-3, f"evalica's strengths differ by {gap}")
    yield faster("arena", ours, "evalica", theirs, 20)
    del lists
    for kind in ("parquet", "csv"):
        # Names that were read from a CSV share no memory, so each must be hashed.
        with tempfile.NamedTemporaryFile(suffix=f".{kind}") as file:
            getattr(games, f"write_{kind}")(file.name)
            read = getattr(pl, f"read_{kind}")(file.name)
        checks.require(_teams(read)().equals(fit.teams()), f"the fit from {kind} differs")
        (took,) = side_by_side(_teams(read))
        yield faster(f"arena, as `pl.read_{kind}` gives it", took, "evalica", theirs)

    others = [("choix, given Polars' tally", peers.choix, sys.executable)]
    if python := os.environ.get("ARENA_RANK_PYTHON"):
        others.append(("arena-rank", peers.arena_rank, os.path.abspath(python)))
    else:
        yield ["arena", "", "arena-rank: not run, as ARENA_RANK_PYTHON is unset", "", "", ""]
    with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
        games.write_parquet(file.name)
        for name, peer, python in others:
            run = isolated(peer, file.name, python=python)
            if "capped" in run:
                yield ["arena", seconds(ours), f"{name}: {run['capped']}", "", "", ""]
                continue
            gap = checks.distance(fit.teams(), run["names"], np.array(run["strengths"]))
            checks.require(gap < 1e-2, f"the strengths of {name} differ by {gap}")
            yield faster("arena", ours, name, run["seconds"])


def ladder():
    yield HEADER
    games, tenth = workload("ladder"), workload("ladder", rows=200_000, teams=10_000)
    fit = games.bt.fit()
    checks.likelihood_equations(fit, games)
    checks.plain_rrwp(fit.teams(), games)
    ours, counting, small = side_by_side(_teams(games), _group_by(games), _teams(tenth))
    yield within("ladder", ours, "group_by", counting, 5)
    yield within("ladder", ours, "a tenth of the size", small, 20)
    yield memory("ladder", isolated(fit_ladder)["gib"], 2)


def fit_ladder():
    return {"teams": workload("ladder").bt.teams().height}


def leagues():
    import evalica

    yield HEADER
    full, early = workload("leagues"), workload("leagues", games=60)
    options = FOOTBALL | {"by": "league"}
    for games in (full, early):
        checks.likelihood_equations(games.bt.fit(**options), games, ["league"])
    lists = [peers.evalica_lists(games) for games in full.partition_by("league")]
    ours, theirs, sparse = side_by_side(
        _teams(full, **options),
        lambda: [evalica.newman(*league) for league in lists],
        _teams(early, **options),
    )
    yield faster("leagues", ours, "a loop over evalica.newman", theirs, 6)
    yield within("leagues, 60 games each", sparse, "full seasons", ours, 3)


def internationals():
    yield HEADER
    games = inputs.internationals()

    def both_frames(**model):
        fit = games.bt.fit(neutral="neutral", **model)
        return fit.teams(), fit.pairs()

    shared, plain = side_by_side(partial(both_frames, **FOOTBALL), both_frames)
    yield within("internationals, single/single", shared, "the plain model", plain, 5)
    for home_effect, ties in product(["none", "single", "team"], ["half", "single", "team"]):
        model = {"home_effect": home_effect, "ties": ties}
        fit = games.bt.fit(neutral="neutral", **model)
        checks.likelihood_equations(fit, games)
        if "team" not in model.values():
            continue
        (ours,) = side_by_side(partial(both_frames, **model), rounds=3)
        theirs, rows = peers.whole_table_programme(games, **model)
        if rows is not None:
            chance = pl.coalesce(pl.when(loser=o).then(f"p_{o}") for o in ("home", "away", "tie"))
            agree = fit.predict(rows).select(((chance == 0) | ~pl.col("strict")).all()).item()
            checks.require(agree, "the loser of a strict row is still possible")
        peer = "one linear programme" + ", stopped" * (rows is None)
        yield faster(f"internationals, {home_effect}/{ties}", ours, peer, theirs, 5)


def cut_offs():
    yield HEADER
    games, options = inputs.internationals(dated=True), {"neutral": "neutral", **FOOTBALL}
    months = pl.date_range(date(1990, 1, 1), games["date"].max(), "1mo", eager=True)[-200:]
    monthly = _teams(games, date="date", as_of=months.to_list(), **options)
    alone = _teams(games.filter(pl.col("date") <= months[-1]), **options)()
    gap = (monthly().filter(as_of=months[-1])["rrwp"] - alone["rrwp"]).abs().max()
    checks.require(gap < 1e-9, f"the last cut-off differs from its own fit by {gap}")
    ours, one = side_by_side(monthly, _teams(games, **options))
    yield within("internationals, 200 monthly cut-offs", ours, "one fit", one)


def scan():
    import pyarrow.parquet as pq

    yield HEADER
    runs, part = [], workload("arena").to_arrow()
    for copies in (1, 10):
        with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
            with pq.ParquetWriter(file.name, part.schema) as writer:
                for _ in range(copies):
                    writer.write_table(part)
            runs.append(isolated(fit_scan, file.name))
    small, large = runs
    checks.require(large["games"] == 100_000_000, "games were lost")
    checks.require(np.allclose(large["rrwp"], small["rrwp"], 0, 1e-9), "ten copies changed RRWP")
    name, ratio = "scan_parquet, 100 million games", large["gib"] / small["gib"]
    yield within(name, large["seconds"], "10 million", small["seconds"], 12)
    peaks = [f"{large['gib']:.2f} GiB", f"10 million: {small['gib']:.2f} GiB"]
    yield [f"{name}, peak memory", *peaks, f"{ratio:.2f}×", "at most 1.5×", _met(ratio <= 1.5)]


def fit_scan(path):
    bt.fit(pl.scan_parquet(path).head(1000))  # imports stay out of the timer
    took, teams = timed(lambda: pl.scan_parquet(path).bt.fit().teams())
    return {"seconds": took, "games": teams["games"].sum() / 2, "rrwp": teams["rrwp"].to_list()}


def bootstrap():
    import evalica

    yield HEADER
    games = inputs.llmfao()
    lists = peers.evalica_lists(games)

    def resample():
        return games.bt.fit().intervals(method="bootstrap", samples=1000)

    (ours,) = side_by_side(resample, rounds=3)
    theirs, found = timed(
        lambda: evalica.bootstrap(
            evalica.bradley_terry,
            *lists,
            n_resamples=1000,
            bootstrap_method="percentile",
            random_state=0,
        )
    )
    logs = np.log(found.distribution)
    errors = logs.sub(logs.mean(axis=1), axis=0).std()
    for team, error in resample().filter(quantity="strength").select("team", "std_error").rows():
        checks.require(abs(error / errors[team] - 1) < 0.2, f"the standard error of {team}")
    yield faster("llmfao, 1,000 resamples", ours, "evalica.bootstrap", theirs, 10)
