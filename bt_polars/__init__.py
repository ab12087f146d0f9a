"""Exact Bradley-Terry rankings and probabilities for Polars."""

from bt_polars._errors import BTError, BTWarning, DataError, LimitError, OptionError
from bt_polars._version import __version__

__all__ = ["BTError", "BTWarning", "DataError", "LimitError", "OptionError", "__version__"]
