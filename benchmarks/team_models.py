"""What team-level parameters cost, against a simpler model on the same games."""

from functools import partial

import polars as pl

from benchmarks import checks, inputs
from benchmarks.inputs import workload
from benchmarks.measure import side_by_side
from benchmarks.speed import HEADER, within


def table():
    yield HEADER
    yield _leagues("400 full leagues", workload("leagues", groups=400), 3)
    yield _leagues("50 leagues of 60 games", workload("leagues", groups=50, games=60), 10)

    games = pl.read_parquet(inputs.real("tennis2024.parquet")).select(
        home="winner_id", away="loser_id", result=pl.lit("home")
    )
    checks.likelihood_equations(games.bt.fit(ties="team"), games)

    def both_frames(**model):
        fit = games.bt.fit(**model)
        return fit.teams(), fit.pairs()

    ours, plain = side_by_side(partial(both_frames, ties="team"), both_frames, rounds=3)
    yield within('tennis 2024, `ties="team"`, with `pairs()`', ours, "the plain model", plain, 5)


def _leagues(name, games, target):
    fit = partial(games.bt.fit, by="league", home_effect="single")
    checks.likelihood_equations(fit(ties="team"), games, ["league"])
    ours, shared = side_by_side(
        lambda: fit(ties="team").teams(), lambda: fit(ties="single").teams()
    )
    return within(f"{name}, single/team", ours, "single/single", shared, target)
