"""Read numbers and flags from columns of whatever type they came in."""

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.columns.ids import is_text

# How other programs write "no value", in lower case.
MISSING_WORDS = ("na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "-")
_FLAG_WORDS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0"], False),
}
NEUTRAL_WORDS = _FLAG_WORDS | {"neutral": True, "home": False}
HOST_WORDS = _FLAG_WORDS | {"home": True, "h": True, "away": False, "a": False, "neutral": False}
_NUMBER, _DASH = r"[0-9]+(?:\.[0-9]+)?", r"\s*[-:‐‑‒–—−]\s*"
_SHOOT_OUT = r"(?:\s*\([0-9]+\)\s*)?"  # one side's goals, which may stand before its score or after
_EXTRA_TIME = r"(?i:[0-9]?ot[0-9]?|so|a\.?e\.?t\.?|e\.?t\.?|n\.v\.)"
_IN_BRACKETS = rf"\((?i:{_EXTRA_TIME}|(?:pens?\.? ?)?[0-9]+{_DASH}[0-9]+(?: ?(?:p|pens?|so)\.?)?)\)"
SCORE_TEXT = (
    rf"^\s*{_SHOOT_OUT}({_NUMBER}){_SHOOT_OUT}{_DASH}{_SHOOT_OUT}({_NUMBER}){_SHOOT_OUT}"
    rf"(?:[\s,/]*(?:{_EXTRA_TIME}|{_IN_BRACKETS}))*\s*$"
)


def trimmed(column: pl.Series) -> pl.Series:
    """Text without surrounding spaces and with null for blanks. Other columns are unchanged."""
    if not is_text(column.dtype):
        return column
    return column.cast(pl.String).str.strip_chars().replace("", None)


def blanked(column: pl.Series) -> pl.Series:
    """`trimmed`, with null for words such as NA too."""
    if not is_text(column.dtype):
        return column
    text = trimmed(column)
    return text.set(text.str.to_lowercase().is_in(MISSING_WORDS).fill_null(True), None)


def as_numbers(column: pl.Series, name: str) -> pl.Series:
    """Null where blank, and NaN for text that is no number. All but integers become Float64."""
    dtype = column.dtype
    if dtype.is_integer():
        return column
    if is_text(dtype):
        text = trimmed(column)
        return _nan_where_unread(text.str.replace("−", "-").cast(pl.Float64, strict=False), text)
    if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.Float64)
    raise DataError(f"Column {name!r} holds {dtype}, not numbers. Cast it, or name another column.")


def as_score_pair(column: pl.Series, name: str) -> list[pl.Series]:
    """The two numbers of text such as 2-1, 2:1 or 3-2 OT, with null and NaN as in `as_numbers`.

    A score in brackets, be it a shoot-out's or that at half time, is left out.
    """
    if not is_text(column.dtype) and column.count():
        raise DataError(
            f"Column {name!r} holds {column.dtype}, not scores such as 2-1. A spreadsheet may have "
            "taken them for dates or times: store them as text."
        )
    text = blanked(column.cast(pl.String))
    pair = text.str.extract_groups(SCORE_TEXT).struct.unnest()
    return [_nan_where_unread(score.cast(pl.Float64), text) for score in pair]


def as_flags(column: pl.Series, name: str, words: dict[str, bool]) -> pl.Series:
    """Null where a cell is blank or cannot be read."""
    if column.dtype == pl.Boolean:
        return column
    if is_text(column.dtype):
        text = trimmed(column).str.to_lowercase()
        return text.replace_strict(words, default=None, return_dtype=pl.Boolean)
    numbers = as_numbers(column, name).cast(pl.Float64)
    return numbers.replace_strict({1.0: True, 0.0: False}, default=None, return_dtype=pl.Boolean)


def _nan_where_unread(numbers: pl.Series, text: pl.Series) -> pl.Series:
    if numbers.null_count() == text.null_count():
        return numbers
    return numbers.set(numbers.is_null() & text.is_not_null(), float("nan"))
