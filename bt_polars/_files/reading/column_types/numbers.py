"""Read a column of text as numbers, under either decimal mark."""

from __future__ import annotations

import polars as pl

from bt_polars._files.reading.request import DecimalMark

GLANCE_ROWS = 50  # most columns show in their first rows what they are not
_WHOLE = r"^(0|-?[1-9][0-9]*)$"
_SPACES = " '\u00a0\u202f"


class AmbiguousError(Exception):
    """The text reads in two ways that differ. The argument is a value that does."""


def integers(text: pl.Series) -> pl.Series | None:
    """The column as Int64, if every value is an integer spelled the one plain way."""
    if not text.head(GLANCE_ROWS).str.contains(_WHOLE).all():
        return None
    numbers = text.cast(pl.Int64, strict=False)
    if numbers.null_count() == text.null_count() and text.str.contains(_WHOLE).all():
        return numbers
    return None


def one_spelling(text: pl.Series) -> pl.Series:
    """`text` with no ".0", if it holds only whole numbers and spells one both ways.

    pandas writes the ids of a column with a gap as `7.0`, and those of its neighbour as `7`.
    """
    if not text.str.ends_with(".0").any():
        return text
    plain = text.str.strip_suffix(".0")
    return plain if integers(plain) is not None and plain.n_unique() < text.n_unique() else text


def look_grouped(text: pl.Series) -> bool:
    """Whether numbers such as `1.250` stand beside ones with no mark, as counts would."""
    return text.str.contains(r"\.[0-9]{2}0$").any() and not text.str.contains(r"\.").all()


def marks_that_fit(text: pl.Series) -> list[DecimalMark]:
    """The decimal marks under which every value is a number. A leading zero marks a code."""
    marks: list[DecimalMark] = [".", ","]
    return [
        mark
        for mark in marks
        if text.head(GLANCE_ROWS).str.contains(_pattern(mark)).all()
        and text.str.contains(_pattern(mark)).all()
    ]


def have_commas(text: pl.Series) -> pl.Series:
    """Whether each value is a number with a decimal comma, or with no mark at all."""
    return text.str.contains(r"^-?(0|[1-9][0-9]*)(,[0-9]+)?$")


def decimals(text: pl.Series, marks: list[DecimalMark]) -> pl.Series | None:
    """The column as Float64, read under each of `marks`, which must agree."""
    if text.str.contains(r"^-?[0-9]{16,}$").any():  # a long id, which a float would round
        return None
    first, *others = (_parse(text, mark) for mark in marks)
    for other in others:
        differing = text.filter(first != other)
        if len(differing):
            raise AmbiguousError(differing[0])
    return first


def _pattern(mark: DecimalMark) -> str:
    group = f"[{_other(mark)}{_SPACES}]"
    whole = rf"(0|[1-9][0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)"
    return rf"^[-+]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][-+]?[0-9]+)?$"


def _parse(text: pl.Series, mark: DecimalMark) -> pl.Series:
    plain = text.str.replace_all(f"[{_other(mark)}{_SPACES}]", "")
    return plain.str.replace(",", ".", literal=True).cast(pl.Float64)


def _other(mark: DecimalMark) -> str:
    return "," if mark == "." else "."
