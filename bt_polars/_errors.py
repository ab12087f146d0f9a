"""Errors and warnings.

Polars rebuilds an exception raised inside an expression from its message alone, so no class here
takes any other argument.
"""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class BTError(ValueError):
    """Base of every error that bt_polars raises."""

    __module__ = "bt_polars"


class DataError(BTError):
    """The table or file cannot be read as results."""

    __module__ = "bt_polars"


class OptionError(BTError):
    """The arguments of the call are wrong or contradict each other."""

    __module__ = "bt_polars"


class LimitError(BTError):
    """The job is past a stated limit. The message names the way round."""

    __module__ = "bt_polars"


class BTWarning(UserWarning):
    """The answer is exact, but the input may not be what was meant."""

    __module__ = "bt_polars"


def warn(message: str) -> None:
    """Issue a `BTWarning` that points at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BTWarning, stacklevel=level)
