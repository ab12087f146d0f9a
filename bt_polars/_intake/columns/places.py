"""Places in a contest, as people write them."""

import polars as pl

from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.columns.values import as_numbers, blanked

UNPLACED_WORDS = (
    *("dnf", "dns", "dnq", "dnpq", "dnp", "dnc", "dsq", "dq", "dis", "ex", "exc", "nc", "nr", "np"),
    *("ret", "rtd", "wd", "w/d", "cut", "mc", "mdf", "otl", "ocs", "lap", "nm", "pu", "ur", "scr"),
    *("retired", "withdrew", "withdrawn", "disqualified", "excluded", "unplaced", "unranked"),
    *("not classified", "did not finish", "did not start", "did not qualify"),
)
PLACE_TEXT = r"^\s*(?:t-?|p|=|#)?\s*(-?\d+(?:\.\d+)?)\s*(?:st|nd|rd|th|\.)?\s*[=t]?\s*$"


def as_places(column: pl.Series, name: str) -> pl.Series:
    """Float64: null for the unplaced, and NaN for what cannot be read."""
    if column.dtype in (pl.Duration, pl.Time):  # finishing times
        column = column.to_physical()
    if not is_text(column.dtype):
        return as_numbers(column, name).cast(pl.Float64)
    text = blanked(column).str.to_lowercase()
    placed = text.is_not_null() & ~text.is_in(UNPLACED_WORDS)
    number = text.str.extract(PLACE_TEXT).cast(pl.Float64).fill_null(float("nan"))
    return pl.select(pl.when(placed).then(number)).to_series()
