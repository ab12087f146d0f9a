"""Errors and warnings.

Polars rebuilds an exception raised inside an expression from its message alone, so no class here
takes any other argument.
"""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

_OURS = str(Path(__file__).parent), contextlib.__file__  # whose decorators wrap some calls
# Every `BTWarning.code`. Each stays for good, since jobs allow warnings by it.
CODES = frozenset(
    """
    ambiguous-labels ambiguous-venue blank-results few-scores impossible-result left-as-text
    listed-twice lone-entrants lookalike-ids lowest-wins mismatched-files missing-games
    missing-standings mixed-labels no-dates no-forecast no-games no-home-games no-ratings no-score
    no-venues one-cluster one-column one-sided-measure one-sided-schedule open-coefficient
    open-quote other-code past-fixtures placeholder-ids played-fixtures points-order
    prior-decides-coefficient ragged-rows rejected-rows renamed-columns repeated-column
    repeated-feed repeated-flag revealing-covariate rewritten-feed serial-dates several-seasons
    shrunk-feed skipped-file skipped-rows spent-reader stray-date stray-value ties-as-wins
    uncalculated-formulas unconverged uncounted-parameters uneven-sides unknown-context
    unknown-team unlinked unmatched-pools untuned unused-scores utc-evening weighted-standings
    weights-not-counts winner-first
    """.split()  # noqa: SIM905
)


class BTError(ValueError):
    """Base of every error that bt_polars raises."""

    __module__ = "bt_polars"


class DataError(BTError):
    """The table or file cannot be read as results."""

    __module__ = "bt_polars"


class RowDataError(DataError):
    """Some rows are bad, and the message cites the first of them, counted from 0."""

    __module__ = "bt_polars"


class OptionError(BTError):
    """The arguments of the call are wrong or contradict each other."""

    __module__ = "bt_polars"


class LimitError(BTError):
    """The job is past a stated limit. The message names the way round."""

    __module__ = "bt_polars"


class BTWarning(UserWarning):
    """The answer is exact, but the input may not be what was meant.

    Attributes:
        code: A short, stable name for the kind of warning, such as "unlinked". The manual's page
            on warnings lists each with its remedy.
    """

    __module__ = "bt_polars"
    code: str = ""


class Doubt(NamedTuple):
    """A warning that is yet to be issued, perhaps in another process."""

    code: str
    message: str


def warn(code: str, message: str) -> None:
    """Issue a `BTWarning` that points at the first caller outside the package."""
    warning = BTWarning(message)
    warning.code = code
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
