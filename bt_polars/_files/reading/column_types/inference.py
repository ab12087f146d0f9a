"""Give columns of text their types, from all their values and from what they are needed as."""

from __future__ import annotations

import contextlib

import polars as pl

from bt_polars._files.reading.column_types import dates, numbers
from bt_polars._files.reading.column_types.numbers import GLANCE_ROWS, AmbiguousError
from bt_polars._files.reading.column_types.offsets import as_text
from bt_polars._files.reading.request import DecimalMark, Request, Roles
from bt_polars._intake.columns.values import MISSING_WORDS
from bt_polars._spelling import option

_FLAGS = {"true": True, "false": False, "yes": True, "no": False}


class Typist:
    """Types the text columns of one read. No value is lost: what does not parse stays text."""

    def __init__(
        self, columns: dict[str, pl.Series], request: Request, roles: Roles, semicolons: bool
    ) -> None:
        self._columns, self._request, self._roles = columns, request, roles
        self._semicolons = semicolons

    def typed(self, name: str) -> pl.Series:
        """The column `name`, typed."""
        text, roles = self._columns[name], self._roles
        if name in self._request.text or text.null_count() == len(text):
            return text
        for group in roles.ids:
            if name in group:
                return self._ids(text, group)
        if name in roles.keys and name not in roles.dates:
            return self._key(text)
        present = without_missing(_with_plain_minus(text))
        typed = self._value(name, present) if present.null_count() < len(present) else None
        if typed is not None:
            return typed
        if name in roles.values or name in roles.dates:
            return self._despite_junk(name, present)
        return text

    def _ids(self, text: pl.Series, group: tuple[str, ...]) -> pl.Series:
        glance = text.head(GLANCE_ROWS).str.strip_suffix(".0")
        if any(peer in self._request.text for peer in group) or numbers.integers(glance) is None:
            return text
        ids = pl.concat(self._columns[peer].unique() for peer in group if peer in self._columns)
        if numbers.integers(numbers.one_spelling(ids)) is None:
            return text
        return text.str.strip_suffix(".0").cast(pl.Int64)

    def _despite_junk(self, name: str, text: pl.Series) -> pl.Series:
        """Respell what can be read in the plain way, so that `fit` blames only the rest."""
        is_date = name in self._roles.dates
        if name not in self._request.named or not (is_date or text.str.contains(",").any()):
            return text
        readable = dates.look_like_dates(text) if is_date else numbers.have_commas(text)
        if readable.all() or not readable.any():
            return text
        typed = self._value(name, text.set(~readable.fill_null(False), None))
        return text if typed is None else as_text(typed).fill_null(text)

    def _key(self, text: pl.Series) -> pl.Series:
        typed = numbers.integers(numbers.one_spelling(text))
        if typed is None:
            typed = _flags(text)
        if typed is None:
            with contextlib.suppress(AmbiguousError, dates.NoOrderError):
                typed = dates.dates(text, self._request.dialect.date_order)
        return text if typed is None else typed

    def _value(self, name: str, text: pl.Series) -> pl.Series | None:
        if name in self._roles.dates and (days := dates.compact_dates(text)) is not None:
            return days
        for parse in (numbers.integers, _flags):
            if (typed := parse(text)) is not None:
                return typed
        if marks := numbers.marks_that_fit(text):
            return self._decimals(name, text, marks)
        return None if name in self._roles.values else self.as_dates(name, text)

    def as_dates(self, name: str, text: pl.Series) -> pl.Series | None:
        """`text` as dates, or None if it is something else or was reported as ambiguous."""
        settle = f"Pass {option('date_order', 'dmy', 'mdy', 'ymd')}"
        try:
            return dates.dates(text, self._request.dialect.date_order)
        except AmbiguousError as error:
            self._request.doubt(
                name,
                f"Column {name!r} is ambiguous: no value settles whether the day or the month "
                f"comes first in dates such as {error.args[0]!r}. {settle}.",
            )
        except dates.NoOrderError as error:
            if name in self._roles.dates:
                self._request.doubt(
                    name,
                    f"Column {name!r}: {error.args[0]!r} is not a date in the order of day and "
                    f"month that the others follow. Correct it. {settle} to state the order.",
                )
        return None

    def _decimals(self, name: str, text: pl.Series, marks: list[DecimalMark]) -> pl.Series | None:
        stated = self._request.dialect.decimal
        if stated is not None:
            if stated in marks:
                return numbers.decimals(text, [stated])
            self._request.doubt(
                name,
                f"Column {name!r} does not hold numbers with the decimal mark {stated!r}. "
                f"Pass {option('decimal', marks[0])}, or leave that option out.",
            )
            return None
        try:
            return numbers.decimals(text, marks)
        except AmbiguousError as error:
            example = error.args[0]
        shown = self._marks_shown()
        # Without semicolons a point is usually decimal, and one other column can't prove otherwise.
        usual = not self._semicolons and not text.str.contains(",", literal=True).any()
        if len(shown) == 1 and not (usual and shown == [","]):
            return numbers.decimals(text, shown)
        if usual and shown != [","] and not numbers.look_grouped(text):
            return numbers.decimals(text, ["."])
        self._request.doubt(
            name,
            f"Column {name!r} is ambiguous: no value settles whether the mark in {example!r} "
            f"is a decimal mark or groups thousands. Pass {option('decimal', '.', ',')}.",
        )
        return None

    def _marks_shown(self) -> list[DecimalMark]:
        """The decimal marks that some column of numbers leaves no doubt about."""
        ids = self._roles.id_columns
        fits = (
            numbers.marks_that_fit(without_missing(_with_plain_minus(text)))
            for name, text in self._columns.items()
            if name not in ids
        )
        return list({marks[0] for marks in fits if len(marks) == 1})


def is_missing(text: pl.Expr) -> pl.Expr:
    """Whether text is one of the ways that programs write "no value"."""
    return text.str.to_lowercase().is_in(MISSING_WORDS)


def without_missing(text: pl.Series) -> pl.Series:
    """`text` with null for each way that programs write "no value"."""
    distinct = text.unique()
    absent = distinct.filter(distinct.str.to_lowercase().is_in(MISSING_WORDS))
    return text.replace(absent.to_list(), None) if len(absent) else text


def _with_plain_minus(text: pl.Series) -> pl.Series:
    """Typeset tables write U+2212 before a negative number."""
    typeset = text.str.contains("−", literal=True).any()
    return text.str.replace_all(r"−([.,]?\d)", "-$1") if typeset else text


def _flags(text: pl.Series) -> pl.Series | None:
    if not text.head(GLANCE_ROWS).str.to_lowercase().is_in(list(_FLAGS)).all():
        return None
    flags = text.str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
    return flags if flags.null_count() == text.null_count() else None
