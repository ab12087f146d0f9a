"""Read numbers and flags from columns of whatever type they came in.

Each reader returns the values, with null where a cell is blank or cannot be read.
"""

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.codes import is_text

AT_HOME, VISITING, NEUTRAL = range(3)

_FLAG_WORDS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0"], False),
}
NEUTRAL_WORDS = _FLAG_WORDS | {"neutral": True, "home": False}
HOST_WORDS = _FLAG_WORDS | {"home": True, "h": True, "away": False, "a": False, "neutral": False}
VENUE_WORDS = {
    **dict.fromkeys(["home", "h", "vs", "vs.", "v"], AT_HOME),
    **dict.fromkeys(["away", "a", "@", "at"], VISITING),
    **dict.fromkeys(["neutral", "n"], NEUTRAL),
}
_SCORE = r"^(\d+(?:\.\d+)?)\s*[-:‐‑‒–—−]\s*(\d+(?:\.\d+)?)$"


def trimmed(column: pl.Series) -> pl.Series:
    """Text without surrounding spaces and with null for blanks. Other columns are unchanged."""
    if not is_text(column.dtype):
        return column
    return column.cast(pl.String).str.strip_chars().replace("", None)


def as_numbers(column: pl.Series, name: str) -> pl.Series:
    """Integers stay integers. Everything else becomes Float64."""
    dtype = column.dtype
    if dtype.is_integer():
        return column
    if is_text(dtype) or dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return trimmed(column).cast(pl.Float64, strict=False)
    raise DataError(f"Column {name!r} holds {dtype}, not numbers. Cast it, or name another column.")


def as_flags(column: pl.Series, name: str, words: dict[str, bool] = NEUTRAL_WORDS) -> pl.Series:
    if column.dtype == pl.Boolean:
        return column
    if is_text(column.dtype):
        text = trimmed(column).str.to_lowercase()
        return text.replace_strict(words, default=None, return_dtype=pl.Boolean)
    numbers = as_numbers(column, name).cast(pl.Float64)
    return numbers.replace_strict({1.0: True, 0.0: False}, default=None, return_dtype=pl.Boolean)


def as_venues(column: pl.Series, name: str) -> pl.Series:
    """Where the first side played, as `AT_HOME`, `VISITING` or `NEUTRAL`."""
    text = _as_text(column, name, "venues such as home, away and neutral").str.to_lowercase()
    return text.replace_strict(VENUE_WORDS, default=None, return_dtype=pl.UInt8)


def as_score_pair(column: pl.Series, name: str) -> list[pl.Series]:
    """The two numbers of text such as 2-1 or 2:1."""
    pair = _as_text(column, name, "scores such as 2-1").str.extract_groups(_SCORE)
    return [score.cast(pl.Float64) for score in pair.struct.unnest()]


def _as_text(column: pl.Series, name: str, what: str) -> pl.Series:
    if not is_text(column.dtype) and column.count():
        raise DataError(f"Column {name!r} holds {column.dtype}, not {what}. Name another column.")
    return trimmed(column.cast(pl.String))
