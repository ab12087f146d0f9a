"""Numba is loaded only by a track, which works with or without a folder for its cache."""

import os
import subprocess
import sys

import pytest

FIT = """
import sys
import bt_polars as bt
games, scores = bt.example_games(), ("home_score", "away_score")
bt.fit(games, scores=scores, prior_sd="auto").leaderboard()
assert "numba" not in sys.modules
"""
# Whoever runs the tests may be able to write anywhere, so the refusal is made up.
READ_ONLY = """
import tempfile
def refuse(*args, **options):
    raise PermissionError("Read-only file system")
tempfile.TemporaryFile = refuse
"""
LINK = """
from bt_polars._engine.tracking.loops.careers import link
track = bt.track(games, scores=scores, date="date")
print(track.teams()["team"][0], sum(link.stats.cache_hits.values()), link.stats.cache_path is None)
"""


def printed(program):
    command = [sys.executable, "-W", "ignore", "-c", program]
    return subprocess.check_output(command, text=True, env=os.environ).split()


@pytest.mark.slow
def test_a_fit_never_loads_numba_and_a_later_process_compiles_nothing():
    printed(FIT + LINK)
    assert printed(FIT + LINK) == ["Otters", "1", "False"]


@pytest.mark.slow
def test_a_track_needs_no_writable_folder():
    assert printed(FIT + READ_ONLY + LINK) == ["Otters", "0", "True"]
