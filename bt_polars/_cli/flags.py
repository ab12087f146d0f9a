"""The options that several commands share, and what they ask of the reader and of `fit`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bt_polars._errors import OptionError
from bt_polars._files.reading.request import DateOrder, Dialect, Request, Roles
from bt_polars._intake.options import FitOptions, Label

Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT",
        help="Files, globs or hive folders: Parquet, Arrow IPC, CSV, TSV, JSON Lines or xlsx.",
    ),
]
SavedFit = Annotated[
    str, typer.Argument(metavar="FIT", help="A folder that 'fit --out' wrote, or a saved fit.")
]
_FILES = "Files (detected unless given)"
_MEANINGS: dict[str, Label] = {"home": "home", "away": "away", "tie": "tie", "unplayed": None}


def flag(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    """An option with its help text, listed under `panel`."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel)


def switch(name: str, text: str, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return flag(name, "", text, panel)


def output(metavar: str, text: str) -> Any:
    """The option `--out`. A shell leaves the tilde of `--out=~/x` alone."""
    return typer.Option(
        "--out", metavar=metavar, help=text, parser=lambda name: Path(os.path.expanduser(name))
    )


def column(name: str, text: str, metavar: str = "COLUMN") -> Any:
    """An option that names a column."""
    return flag(name, metavar, text, "Columns")


def _file(name: str, metavar: str | None, text: str) -> Any:
    return flag(name, metavar, text, _FILES)


@dataclass(frozen=True)
class FileFlags:
    """How the input files are spelled."""

    encoding: Annotated[str | None, _file("--encoding", "NAME", "Such as cp1251 or gbk.")] = None
    separator: Annotated[str | None, _file("--separator", "CHAR", "One character, or 'tab'.")] = (
        None
    )
    decimal: Annotated[str | None, _file("--decimal", "MARK", "A point or a comma.")] = None
    date_order: Annotated[
        DateOrder | None, _file("--date-order", None, "For dates such as 01/02/2024.")
    ] = None
    header_row: Annotated[
        int | None, _file("--header-row", "N", "The header's line, counted from 1.")
    ] = None
    sheet: Annotated[str | None, _file("--sheet", "NAME", "The sheet of a workbook.")] = None
    ragged: Annotated[
        bool, switch("--ragged", "Read rows of the wrong length from the left, unchecked.", _FILES)
    ] = False

    def dialect(self) -> Dialect:
        separator = "\t" if self.separator in ("tab", r"\t") else self.separator
        return Dialect(**{**vars(self), "separator": separator})


@dataclass(frozen=True)
class ColumnFlags:
    """Which columns hold the games."""

    home: Annotated[str, column("--home", "The first-listed side.")] = "home"
    away: Annotated[str, column("--away", "The other side.")] = "away"
    result: Annotated[
        str | None,
        column("--result", "Labels such as H/A/D or 1/0.5/0. The default outcome, from 'result'."),
    ] = None
    label: Annotated[
        list[str] | None,
        column(
            "--label", "A label's meaning: home, away, tie or unplayed. Repeat.", "VALUE=MEANING"
        ),
    ] = None
    scores: Annotated[
        tuple[str, str] | None, column("--scores", "Two scores; the higher wins.", "HOME AWAY")
    ] = None
    counts: Annotated[
        str | None,
        column("--counts", "Home wins, away wins and any ties of a pairing.", "H,A[,T]"),
    ] = None
    winner: Annotated[str | None, column("--winner", "The winning team, or a tie label.")] = None
    loser: Annotated[
        str | None, column("--loser", "With --winner, in place of --home and --away.")
    ] = None
    neutral: Annotated[str | None, column("--neutral", "True where no side was at home.")] = None
    weight: Annotated[str | None, column("--weight", "How many games the row counts as.")] = None
    by: Annotated[list[str] | None, column("--by", "One fit for each group. Repeat.")] = None
    date: Annotated[str | None, column("--date", "Dates or round numbers, for --as-of.")] = None

    def options(self) -> FitOptions:
        """The keyword arguments of `fit` and `validate`."""
        return {
            "result": self.result,
            "labels": self._labels(),
            "scores": self.scores,
            "counts": self._counts(),
            "winner": self.winner,
            "loser": self.loser,
            "neutral": self.neutral,
            "weight": self.weight,
            "by": self.by or None,
            "date": self.date,
        }

    @property
    def sides(self) -> tuple[str, str]:
        """The two columns of ids."""
        return (self.winner, self.loser) if self.winner and self.loser else (self.home, self.away)

    def request(self, dialect: Dialect) -> Request:
        """A read of just these columns."""
        winner = None if self.loser else self.winner
        outcome = (
            self.scores or self._counts() or ([] if self.winner else [self.result or "result"])
        )
        values = tuple(filter(None, [*outcome, self.neutral, self.weight]))
        roles = Roles(
            ids=(self.sides,),
            keys=tuple(self.by or ()),
            values=values,
            dates=(self.date,) if self.date else (),
            winner=None if self.label else winner,
        )
        # `fit` matches a winner's text to numeric ids itself, since tie labels make it text.
        text = (winner,) if winner else tuple(outcome) if self.label else ()
        needed = dict.fromkeys([*self.sides, *text, *values, *roles.keys, *roles.dates])
        return Request(dialect, tuple(needed), roles, text, keep_others=False)

    def _counts(self) -> list[str] | None:
        return None if self.counts is None else [name.strip() for name in self.counts.split(",")]

    def _labels(self) -> dict[str, Label] | None:
        labels: dict[str, Label] = {}
        for item in self.label or ():
            value, sign, meaning = item.rpartition("=")
            if not sign or meaning not in _MEANINGS:
                raise OptionError(f"--label takes VALUE=home|away|tie|unplayed, not {item!r}.")
            if labels.setdefault(value, _MEANINGS[meaning]) != _MEANINGS[meaning]:
                raise OptionError(f"--label gives {value!r} two meanings. Keep one.")
        return labels or None
