"""Standard output: a frame as a table for people, or as CSV or JSON for programs."""

import contextlib
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, Annotated, Any, Literal

import polars as pl
import typer

from bt_polars._cli import runs
from bt_polars._cli.flags import flag
from bt_polars._cli.layout import Layout, as_markdown, as_screen, as_table
from bt_polars._cli.terminal import STANDARD_OUTPUT, say, width_of
from bt_polars._files.stores import Location
from bt_polars._files.writing import export

# A terminal shows a table whole up to this many rows, and else this many from its top.
_WHOLE_ROWS, _TOP_ROWS = 40, 20
_MOST_GROUPS = 4


def _top(typed: str) -> float:
    if typed != "all" and not (typed.isdecimal() and int(typed)):
        raise typer.BadParameter(f"{typed!r} is neither a count from 1 nor 'all'.")
    return math.inf if typed == "all" else int(typed)


@dataclass(frozen=True)
class PrintFlags:
    """What is printed, and how."""

    format: Annotated[
        Literal["table", "markdown", "csv", "json"] | None,
        flag("--format", "FORMAT", "Print as table (the default), markdown, csv or json."),
    ] = None
    top: Annotated[
        Any, flag("--top", "N|all", "Only the first rows of each group.", parser=_top)
    ] = None

    def wanted(self, out: Location | None) -> bool:
        """A run that writes its output prints it only if asked."""
        return out is None or self.format is not None or self.top is not None

    @property
    def for_people(self) -> bool:
        return self.format not in ("csv", "json")

    @property
    def width(self) -> int | None:
        """The columns of the terminal that a table is bound for, if any."""
        return width_of(sys.stdout) if self.format in (None, "table") else None

    @property
    def may_cut(self) -> bool:
        """Whether only the top is wanted: by `--top`, or by default on a terminal."""
        return bool(self.width) if self.top is None else self.top != math.inf

    def head(self, frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """The rows that `--top` asks for."""
        return frame if self.top in (None, math.inf) else _heads(frame, keys, self.top)

    def show(self, frame: pl.DataFrame, layout: Layout) -> pl.DataFrame:
        """Print `frame`, and give the rows shown. Only a terminal gets less than it asked for."""
        frame = self.head(frame, layout.keys)
        if not self.for_people:
            with _output() as stream:
                (export.write_csv if self.format == "csv" else export.write_json)(frame, stream)
        elif self.format == "markdown":
            print_text(as_markdown(frame, layout), "utf-8")
        elif width := self.width:
            return _show_on_screen(frame, layout, width, whole=self.top is not None)
        else:
            print_text(as_table(frame, layout))
        return frame

    def show_beneath(self, frame: pl.DataFrame, layout: Layout, above: pl.DataFrame) -> None:
        """Print a second table, for the groups that are shown `above`."""
        print_text("")
        replace(self, top=math.inf).show(of_groups(frame, above, layout.keys), layout)


def of_groups(frame: pl.DataFrame, others: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The rows of `frame` whose group is among those of `others`."""
    if not keys:
        return frame
    return frame.join(others, on=keys, how="semi", nulls_equal=True, maintain_order="left")


def print_text(text: str, encoding: str | None = None) -> None:
    """Print a line, spelling out any character that the terminal's encoding lacks."""
    encoding = encoding or sys.stdout.encoding or "utf-8"
    with _output() as stream:
        stream.write(f"{text}\n".encode(encoding, "backslashreplace"))


def _show_on_screen(frame: pl.DataFrame, layout: Layout, width: int, whole: bool) -> pl.DataFrame:
    shown = frame
    if not whole and frame.height > _WHOLE_ROWS:
        groups = 1
        if layout.keys:  # the last groups are the latest seasons or cut-offs
            run = frame.select(pl.struct(layout.keys).rle_id()).to_series()
            groups = min(run[-1] + 1, _MOST_GROUPS)
            shown = frame.filter(run + groups > run[-1])
        shown = _heads(shown, layout.keys, _TOP_ROWS // groups)
    text, dropped = as_screen(shown, layout, width)
    print_text(text)
    hidden = [f"{frame.height - shown.height:,} more rows (--top all)"] * (shown is not frame)
    hidden += [f"{', '.join(dropped)} (--format csv)"] * bool(dropped)
    if hidden:
        say(f"Not shown: {'; '.join(hidden)}.")
    return shown


def _heads(frame: pl.DataFrame, keys: Sequence[str], rows: int) -> pl.DataFrame:
    return frame.filter(pl.int_range(pl.len()).over(keys) < rows) if keys else frame.head(rows)


@contextlib.contextmanager
def _output() -> Iterator[IO[bytes]]:
    runs.current().check_warnings()
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        error.filename = STANDARD_OUTPUT
        raise
