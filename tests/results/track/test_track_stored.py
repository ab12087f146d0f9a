"""Saved tracks keep the forecasts that the release which saved them gave.

Each `tests/stored/NAME.parquet` has a `NAME-forecasts.parquet`: some fixtures with those forecasts.
Never write either again.
"""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars as bt

STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize(
    "name", ["v2-track-results", "v2-track-margins", "v3-track-terms", "v3-track-contests"]
)
def test_a_saved_track_gives_the_forecasts_that_it_gave(name):
    track, expected = (
        bt.load(STORED / f"{name}.parquet"),
        pl.read_parquet(STORED / f"{name}-forecasts.parquet"),
    )
    fixtures = expected.select(pl.exclude("^.*(strength|sd)$", "^p_.*$", "mean_place"))
    assert fixtures.width < expected.width
    assert_frame_equal(track.predict(fixtures), expected, rel_tol=0, abs_tol=1e-6)


def test_a_file_that_does_not_say_how_it_was_tuned_is_tuned_again_when_its_games_double():
    track = bt.load(STORED / "v2-track-results.parquet")
    games = pl.read_parquet(STORED / "v2-track-results-forecasts.parquet")
    assert track.refresh(games).settings == track.settings
    both = pl.concat([games, games.with_columns(pl.col("date").dt.offset_by("1y"))])
    options = {"date": "date", "scores": ("home_score", "away_score"), "neutral": "neutral"}
    assert track.refresh(both).settings == bt.track(both, **options).settings != track.settings
