"""Races and rankings: speed against choix, growth with the field, and coverage."""

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import checks
from benchmarks.measure import isolated, side_by_side, timed
from benchmarks.speed import HEADER, faster, memory, within

COLUMNS = {"contest": "contest", "entrant": "entrant", "place": "place"}


def races(rng, strength, contests, field):
    """Each contest draws its field at random, and its finishing order from the model."""
    who = np.array([rng.choice(len(strength), field, replace=False) for _ in range(contests)])
    order = np.argsort(-strength[who] - rng.gumbel(size=who.shape), axis=1)
    contest, place = np.indices(who.shape).reshape(2, -1)
    entrant = np.take_along_axis(who, order, axis=1).ravel()
    return pl.DataFrame({"contest": contest, "entrant": entrant, "place": place + 1})


def _teams(table):
    return lambda: bt.fit(table, **COLUMNS).teams()


def _marathons(runners):
    rng = np.random.default_rng(0)
    return races(rng, rng.normal(size=runners), 8, runners)


def fit_marathons(runners):
    return {"teams": _teams(_marathons(runners))().height}


def speed():
    import choix

    yield HEADER
    rng = np.random.default_rng(0)
    table = races(rng, rng.normal(size=1000), 20_000, 10)
    rankings = table["entrant"].to_numpy().reshape(-1, 10).tolist()
    (ours,) = side_by_side(_teams(table))
    theirs, found = timed(lambda: choix.ilsr_rankings(1000, rankings))
    gap = checks.distance(_teams(table)(), range(1000), found)
    checks.require(gap < 1e-5, f"choix's strengths differ by {gap}")
    yield faster("20,000 contests of ten, 1,000 entrants", ours, "choix.ilsr_rankings", theirs, 10)

    name, large, small = "8 races of 40,000 runners", _marathons(40_000), _marathons(4000)
    checks.require(bt.fit(large, **COLUMNS).summary()["converged"].all(), f"{name}: no convergence")
    ours, tenth = side_by_side(_teams(large), _teams(small), rounds=3)
    yield within(name, ours, "of 4,000", tenth, 20)
    yield memory(name, isolated(fit_marathons, 40_000)["gib"], 2)


def coverage(seasons=300):
    """Of 95% intervals for strength, in seasons of 40 contests of 8 among 20 entrants."""
    yield ["results", "wald", "wald, by cluster", "bootstrap"]
    rng, place = np.random.default_rng(0), pl.col("place")
    truth = rng.normal(0, 0.7, (seasons, 20))
    truth -= truth.mean(axis=1, keepdims=True)
    table = pl.concat(races(rng, s, 40, 8).with_columns(season=k) for k, s in enumerate(truth))
    for name, seen in {
        "every place": place,
        "the first three": pl.when(place <= 3).then(place),
        "tied in twos": (place + 1) // 2,
        "tied in fours": (place + 3) // 4,
    }.items():
        results = table.with_columns(place=seen)
        found = [
            bt.fit(results, by="season", **COLUMNS).intervals(),
            bt.fit(results, by="season", cluster=pl.col("contest") // 2, **COLUMNS).intervals(),
            bt.fit(
                results.filter(pl.col("season") < seasons // 6), by="season", **COLUMNS
            ).intervals(method="bootstrap", samples=200),
        ]
        yield [name, *(_covered(frame, truth) for frame in found)]


def _covered(intervals, truth):
    rows = intervals.filter(quantity="strength").drop_nulls("low")
    true = pl.Series(truth[rows["season"], rows["team"]])
    return f"{((rows['low'] <= true) & (true <= rows['high'])).mean():.1%}"
