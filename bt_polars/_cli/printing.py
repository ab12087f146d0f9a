"""Standard output: a frame as a table for people, or as CSV or JSON for programs."""

import contextlib
import sys
from collections.abc import Iterator
from typing import IO, Literal

import polars as pl
from rich.cells import cell_len

from bt_polars._cli.terminal import STANDARD_OUTPUT, printable
from bt_polars._files.writing import export

Format = Literal["table", "csv", "json"]

_RANKING = (
    "rank",
    "team",
    "rrwp",
    "rrppg",
    "games",
    "wins",
    "ties",
    "losses",
    "class_id",
    "strength",
)
_FITTED = ("home_advantage", "tie_propensity")
_ROUNDED = ("rrwp", "rrppg", "strength", *_FITTED, "p_home", "p_tie", "p_away")


def print_frame(frame: pl.DataFrame, form: Format) -> None:
    """Print every row of `frame`. CSV and JSON are UTF-8 and keep every digit."""
    if form == "table":
        print_text(as_table(frame))
        return
    with _output() as stream:
        (export.write_csv if form == "csv" else export.write_json)(frame, stream)


def print_text(text: str) -> None:
    """Print a line, spelling out any character that the terminal's encoding lacks."""
    with _output() as stream:
        stream.write(f"{text}\n".encode(sys.stdout.encoding or "utf-8", "backslashreplace"))


def ranking(teams: pl.DataFrame) -> pl.DataFrame:
    """The columns of a teams frame that fit a screen."""
    keys = teams.columns[: teams.columns.index("team")]
    fitted = [name for name in _FITTED if teams[name].count()]
    return teams[[*keys, *_RANKING, *fitted]]


def as_table(frame: pl.DataFrame) -> str:
    """Aligned text. No value is cut short or wrapped, so lines can be searched."""
    columns = []
    for column in frame:
        cells = [printable(column.name), *(_cell(v, column.name) for v in column.to_list())]
        sizes = [cell_len(cell) for cell in cells]
        widest, right = max(sizes), column.dtype.is_numeric()
        gaps = (" " * (widest - size) for size in sizes)
        columns.append([g + c if right else c + g for c, g in zip(cells, gaps, strict=True)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: object, column: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:z.3f}" if column in _ROUNDED else f"{value:.12g}"
    return printable(str(value))


@contextlib.contextmanager
def _output() -> Iterator[IO[bytes]]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        error.filename = STANDARD_OUTPUT
        raise
