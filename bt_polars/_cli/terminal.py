"""Standard error: progress, warnings, and one plain message for a failure."""

import contextlib
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator

import polars as pl
import typer

from bt_polars._errors import BTError, BTWarning, OptionError

STANDARD_OUTPUT = "standard output"

_FLAGS = (
    "as_of|away|by|counts|date|home|home_effect|labels|loser|neutral|points|prior_sd|result|"
    "scores|teams|ties|weight|winner"
)
_SINGULAR = {"labels": "label", "teams": "team"}
_DIRECTION_MARKS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Print warnings as lines, and turn a failure into one message and an exit status."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {_with_flags(str(message))}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", BTWarning)
        warnings.showwarning = show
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
            say(f"error: {_describe(error)}")
            if isinstance(error, OSError) and error.filename == STANDARD_OUTPUT:
                _discard_output()
            raise typer.Exit(2 if isinstance(error, OptionError) else 1) from None


@contextlib.contextmanager
def progress(doing: str) -> Iterator[None]:
    """Show a spinner and the time so far, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        display.add_task(printable(doing), total=None)
        yield


def say(message: str) -> None:
    """Write to standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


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


def _describe(error: BaseException) -> str:
    if isinstance(error, BTError):
        return _with_flags(str(error))
    if isinstance(error, MemoryError):
        return "Out of memory. Convert text files to Parquet, or pass --no-pairs."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, OSError | ImportError):
        return str(error)
    cause = str(error).strip().partition("\n")[0]
    return f"Polars could not process the input ({cause}). Check the columns' types and values."


def _with_flags(message: str) -> str:
    """Respell the library's keyword arguments as the flags that stand for them."""

    def flag(name: str) -> str:
        return "--" + _SINGULAR.get(name, name).replace("_", "-")

    message = re.sub(r"labels=\{value:[^}]*\}", "--label VALUE=home|away|tie|unplayed", message)
    message = re.sub(r"Rename it, as in by=.*", "Rename that column in the input.", message)
    message = message.replace("Give each its own with `.alias(...)`", "Give each --by once")
    message = message.replace("`validate`", "'bt-polars validate'")
    message = re.sub(rf"`({_FLAGS})`", lambda m: flag(m[1]), message)
    message = re.sub(r'`?\b(ties|home_effect)="(\w+)"`?', lambda m: f"{flag(m[1])} {m[2]}", message)
    message = re.sub(r"\b\w+=True \((--[\w-]+)\)", r"\1", message)
    return re.sub(
        r"""\b\w+=((?:(?:'[^']*'|"[^"]*")(?: or )?)+) \((--[\w-]+)\)""", r"\2 \1", message
    )


def _discard_output() -> None:
    """Stop Python from failing again when it flushes standard output on exit."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
