"""What a bootstrap costs, in fits of the same games."""

import bt_polars as bt
from benchmarks import checks, inputs
from benchmarks.inputs import FOOTBALL
from benchmarks.measure import side_by_side
from benchmarks.speed import HEADER, within


def resamples():
    yield HEADER
    games = inputs.internationals()

    def fit():
        return bt.fit(games, neutral="neutral", **FOOTBALL)

    fitted = fit()

    def resample():
        return fitted.intervals(method="bootstrap", samples=200)

    ours, theirs = (
        frame.filter(quantity="home_advantage")["std_error"].item()
        for frame in (resample(), fitted.intervals())
    )
    checks.require(abs(ours / theirs - 1) < 0.2, "the standard error of the home advantage")
    many, one = side_by_side(resample, lambda: fit().teams(), rounds=3)
    yield within("internationals, single/single, 200 resamples", many, "one fit", one)
