"""What a reader is asked for: how files are spelled, and what each column is needed as."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, get_args

import polars as pl

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.columns.time import OFFSET_SUFFIX

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

# Columns of ids are paired by their names: the same words, but for two of one of these sets.
_SIDES = (
    {"home", "away", "visitor", "visiting", "road", "guest", "host", "opponent", "opp", "ht", "at"},
    {"winner", "loser", "winning", "losing"},
    {"white", "black"},
    {"left", "right"},
    {"first", "second", "1", "2"},
    {"a", "b"},
    {"i", "j"},
    {"x", "y"},
)
_PLAYERS = {"team", "player", "club", "model", "item", "side"}
_ID_WORDS = {"name", "id", "code", "abbr", "key"}


@dataclass(frozen=True)
class Dialect:
    """The options that settle what a file leaves ambiguous. None means "detect it"."""

    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    header_row: int | None = None
    sheet: str | None = None
    ragged: bool = False
    header: bool = True

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise OptionError(
                    f"Unknown encoding {self.encoding!r}. Use a name such as utf-8 or cp1251."
                ) from None
        if self.separator is not None and not re.fullmatch(r"[\x01-\t -!#-~]", self.separator):
            raise OptionError(f"The separator must be one character, not {self.separator!r}.")
        if self.decimal not in (None, *get_args(DecimalMark)):
            raise OptionError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, *get_args(DateOrder)):
            raise OptionError(f"The date order must be dmy, mdy or ymd, not {self.date_order!r}.")
        if self.header_row is not None and self.header_row < 1:
            raise OptionError(f"The header row counts from 1, so it cannot be {self.header_row}.")


@dataclass(frozen=True)
class Roles:
    """What columns are needed as, which decides how their text is typed.

    Each group in `ids` gets one type and keeps its spelling. `keys` keep their spelling too.
    In `values` (scores, labels, flags) and `dates`, `NA` means missing.
    In `winner`, `NA` means missing unless a side of the first group of ids has that name.
    """

    ids: tuple[tuple[str, ...], ...] = ()
    keys: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    winner: str | None = None

    @property
    def id_columns(self) -> list[str]:
        return [name for group in self.ids for name in group]

    def with_guesses(self, headers: Iterable[str], taken: Iterable[str]) -> Roles:
        """Add the roles that their names suggest for the columns that are not `taken`."""
        groups: dict[object, list[str]] = {}
        values, dates = [], []
        for header in (header for header in headers if header not in set(taken)):
            words = words_in(header)
            side = next((side for side in _SIDES if side & {*words}), _SIDES[0])
            rest = frozenset(words) - side - _PLAYERS
            if rest <= _ID_WORDS and rest != {*words} and not header.isdigit():
                groups.setdefault((_SIDES.index(side), rest), []).append(header)
            elif words in (["result"], ["outcome"], ["neutral"]):
                values.append(header)
            elif "date" in words:
                dates.append(header)
        return replace(
            self,
            ids=(*self.ids, *map(tuple, groups.values())),
            values=(*self.values, *values),
            dates=(*self.dates, *dates),
        )


def words_in(header: str) -> list[str]:
    """The words of a column's name, in lower case."""
    spaced = re.sub(r"^(home|away)(team|id)$", r"\1 \2", header, flags=re.I)
    spaced = re.sub(r"^p(?=[12])", "player", spaced, flags=re.I)
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", spaced)]


def names_two_sides(headers: Iterable[str]) -> bool:
    """Whether two of `headers` are named as the sides of a game are."""
    return any(len(group) > 1 for group in Roles().with_guesses(headers, ()).ids)


def is_outcome(name: str, roles: Roles) -> bool:
    """Whether a column may hold the outcome, by its role or by its name."""
    return name in roles.values or any(word in name.lower() for word in ("score", "goal", "win"))


@dataclass(frozen=True)
class Request:
    """One read. Every file must hold the `needed` columns, which take the spelling given here."""

    dialect: Dialect = field(default_factory=Dialect)
    needed: tuple[str, ...] = ()
    roles: Roles | None = None  # None: guess them from the names
    text: tuple[str, ...] = ()  # columns that stay as written
    keep_others: bool = True
    optional: tuple[str, ...] = ()  # spelled as given here too, where a file holds them
    extra: tuple[str, ...] = ()  # needed too, as by a filter, and typed as `read_results` would
    others_as_written: bool = False  # the other columns are only carried along, untyped
    options: Mapping[str, str] = field(default_factory=dict)  # the option that named each column

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that a file must hold."""
        return tuple(dict.fromkeys([*self.needed, *self.extra]))

    @property
    def if_held(self) -> tuple[str, ...]:
        """The optional columns, and any offsets that an earlier read put beside the dates."""
        dates = self.needed if self.roles is None else self.roles.dates
        return (*self.optional, *(name + OFFSET_SUFFIX for name in dates))

    @property
    def uses_all(self) -> bool:
        """Whether the columns that are not named matter too."""
        return self.keep_others and not self.others_as_written

    def doubt(self, column: str, message: str) -> None:
        """Report an ambiguous column: fatal if it is needed, a warning if nobody said."""
        if column in self.named:
            raise DataError(message)
        if self.roles is None:
            warn("left-as-text", message)


class Part(NamedTuple):
    """The rows of one file, or of several alike. The `raw` columns are text still to be typed."""

    where: str
    frame: pl.LazyFrame
    raw: frozenset[str] = frozenset()
    separator: str | None = None
