"""Exact Bradley-Terry rankings and probabilities for Polars. Importing it registers `.bt`."""

from importlib import import_module
from typing import TYPE_CHECKING

from bt_polars import _namespaces, distributed, expr  # noqa: F401
from bt_polars._api import fit, pairs, teams, validate
from bt_polars._demo import games as example_games
from bt_polars._errors import BTError, BTWarning, DataError, LimitError, OptionError, RowDataError
from bt_polars._files.reading.read import read_results
from bt_polars._files.saved import load
from bt_polars._intake.games.team_rows import from_team_rows
from bt_polars._results.fit.compare import compare
from bt_polars._results.fit.fit import Fit
from bt_polars._results.track.backtest import backtest
from bt_polars._results.track.build import track
from bt_polars._results.track.track import Track
from bt_polars._version import __version__

if TYPE_CHECKING:
    from bt_polars import schemas

__all__ = [
    "BTError",
    "BTWarning",
    "DataError",
    "Fit",
    "LimitError",
    "OptionError",
    "RowDataError",
    "Track",
    "__version__",
    "backtest",
    "compare",
    "distributed",
    "example_games",
    "expr",
    "fit",
    "from_team_rows",
    "load",
    "pairs",
    "read_results",
    "schemas",
    "teams",
    "track",
    "validate",
]


if not TYPE_CHECKING:

    def __getattr__(name):
        """`schemas` is imported on first use, since pandera takes longer to load than the rest."""
        if name != "schemas":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module("bt_polars.schemas")
