"""Standard error: notes, warnings, and one plain message for a failure."""

import contextlib
import os
import sys
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import TextIO

import polars as pl
import typer

from bt_polars._errors import BTError, OptionError
from bt_polars._progress import paused
from bt_polars._spelling import option

STANDARD_OUTPUT = "standard output"
_DIRECTION_MARKS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Turn a failure into one message and an exit status."""
    try:
        yield
    except BrokenPipeError:
        _discard_output()
        raise typer.Exit(1) from None
    except (
        BTError,
        ImportError,
        MemoryError,
        OSError,
        pl.exceptions.PanicException,
        pl.exceptions.PolarsError,
    ) as error:
        say(f"error: {describe(error)}")
        if isinstance(error, OSError) and error.filename == STANDARD_OUTPUT:
            _discard_output()
        raise typer.Exit(2 if isinstance(error, OptionError) else 1) from None


def width_of(stream: TextIO) -> int | None:
    """The columns of the terminal that `stream` is, or None for a file or a pipe."""
    if not stream.isatty():
        return None
    with contextlib.suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return 80


def wrapped(line: str, width: int | None) -> str:
    """For a terminal of this `width`, broken between words; for a file or a pipe, as it is."""
    if width is None or line.startswith("  bt-polars "):  # a command must stay fit to copy
        return line
    return textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)


def say(message: str) -> None:
    """Write to standard error."""
    width = width_of(sys.stderr)
    lines = (wrapped(printable(line), width) for line in message.split("\n"))
    with paused():
        print("\n".join(lines), file=sys.stderr, flush=True)


def first_line(error: BaseException) -> str:
    """Polars follows the cause of an error with its query plan, and quotes in backticks."""
    return str(error).strip().partition("\n")[0].replace(chr(0x60), "'")


def printable(text: str) -> str:
    """`text` with the characters that would steer a terminal spelled out."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1]
        if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in _DIRECTION_MARKS
        else c
        for c in text
    )


def describe(error: BaseException) -> str:
    """A failure in plain words."""
    if isinstance(error, BTError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"Out of memory. Convert text files to Parquet, or use {option('no_pairs')}."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, OSError | ImportError):
        return str(error)
    cause = first_line(error)
    return f"Polars could not process the input ({cause}). Check the columns' types and values."


def _discard_output() -> None:
    """Stop Python from failing again when it flushes standard output on exit."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
