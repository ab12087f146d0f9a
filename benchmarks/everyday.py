"""The jobs that most users have, where the fixed cost of a call is nearly all of it."""

from functools import partial

import numpy as np
import polars as pl

from benchmarks import checks, peers
from benchmarks.inputs import FOOTBALL, workload
from benchmarks.measure import side_by_side
from benchmarks.speed import HEADER, within


def small_jobs():
    yield HEADER
    yield _one_season()
    yield _over_leagues()


def _one_season():
    import evalica

    season = workload("leagues", groups=1)
    peer = partial(evalica.bradley_terry, *peers.evalica_lists(season))
    scores = peer().scores
    gap = checks.distance(season.bt.teams(), scores.index, np.log(scores.to_numpy()))
    checks.require(gap < 1e-3, f"evalica's strengths differ by {gap}")
    ours, theirs = side_by_side(lambda: season.bt.fit().teams(), peer, rounds=200)
    return within("one season of 380 games", ours, "evalica on lists", theirs, 5)


def _over_leagues():
    games, rrwp = workload("leagues", groups=400), pl.col("home").bt.rrwp
    over = partial(games.select, rrwp("away", **FOOTBALL).over("league"))
    by = partial(games.select, rrwp("away", by="league", **FOOTBALL))
    gap = (over() - by()).to_series().abs().max()
    checks.require(gap < 1e-9, f"`over` and `by` differ by {gap}")
    ours, theirs = side_by_side(over, by, rounds=3)
    return within("an expression `over` 400 leagues", ours, "the same with `by`", theirs, 8)
