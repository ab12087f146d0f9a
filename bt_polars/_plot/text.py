"""Turn ids, shares and dates into labels that are safe to show, and estimate their room."""

import re
import unicodedata
from collections.abc import Sequence

import polars as pl

# Altair pastes a chart's JSON into a <script> element as it is, where `</` and `<!` are markup.
# A word joiner between the two characters has no width and leaves them as text.
_MARKUP = re.compile(r"<(?=[/!])")
_JOINER = "\u2060"
_INVISIBLE = "\u200c\u200d" + _JOINER
_LONGEST_LABEL = 32


def as_text(value: object) -> str:
    """The value as one line that is safe in HTML and XML. Control characters are spelt out."""
    shown = (
        character
        if character.isprintable()
        or character in _INVISIBLE
        or unicodedata.category(character) == "Zs"
        else character.encode("unicode_escape").decode()
        for character in str(value)
    )
    return _MARKUP.sub("<" + _JOINER, "".join(shown))


def shortened(text: str) -> str:
    """Cut a long name in the middle: the names of models and files often differ at the end."""
    if len(text) <= _LONGEST_LABEL:
        return text
    return f"{text[: _LONGEST_LABEL - 13]}…{text[-12:]}"


def as_dates(times: pl.Series) -> pl.Series:
    """Dates, where every value is an integer such as 20240131. Any other column as it is."""
    if times.dtype.is_integer() and (times.cast(pl.String).str.len_bytes() == 8).all():
        dates = times.cast(pl.String).str.to_date("%Y%m%d", strict=False)
        return times if dates.has_nulls() else dates
    return times


def percent(chance: float) -> str:
    """A whole percentage that never rounds to certainty."""
    whole = round(100 * chance)
    return {0: "<1", 100: ">99"}.get(whole, str(whole))


def decimals(shares: Sequence[float], *, apart: bool = False) -> int:
    """Three, or enough that no share is rounded to 0 or 1 or, if `apart`, to another of them."""
    inner = [share for share in shares if 1e-9 < share < 1 - 1e-9]
    for digits in range(3, 10):
        rounded = [round(share, digits) for share in inner]
        if not {0, 1} & set(rounded) and not (apart and len(set(rounded)) < len(rounded)):
            return digits
    return 10


def width_of(text: str, font_size: float) -> float:
    """A generous width in pixels, as the reader's font is not known."""
    return font_size * sum(map(_ems, text))


def _ems(character: str) -> float:
    if character in _INVISIBLE or unicodedata.combining(character):
        return 0
    if character in " !'(),-./:;I[]fijlrt|":
        return 0.38
    if character in "%@MWmw" or ord(character) > 0x52F:
        return 1.05
    return 0.8 if character.isupper() or character == "&" or ord(character) > 0x36F else 0.62
