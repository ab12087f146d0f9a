"""One run of a command: its warnings, whether they are fatal, and where its report goes."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from bt_polars._cli.flags import flag, output
from bt_polars._cli.report import Report, is_report
from bt_polars._cli.terminal import describe, say
from bt_polars._errors import CODES, BTError, BTWarning, DataError, LimitError, OptionError
from bt_polars._files.stores import Location
from bt_polars._files.writing.atomic import replacing

_PANEL = "Scheduled jobs"
_KINDS = {
    "option": (OptionError, ImportError),
    "limit": (LimitError, MemoryError),
    # A file in the way of an output stays there however often the job is run.
    "data": (DataError, FileExistsError, pl.exceptions.PolarsError, pl.exceptions.PanicException),
    "io": (OSError, BTError),  # a plain BTError is a cluster's
}


@dataclass(frozen=True)
class JobFlags:
    """What every command takes, for a run that nobody watches."""

    config: Annotated[
        str | None, flag("--config", "FILE", "A TOML file of flags. Those typed win.", _PANEL)
    ] = None
    strict: Annotated[
        bool, flag("--strict", None, "Fail on a warning, before anything is written.", _PANEL)
    ] = False
    allow: Annotated[
        list[str] | None, flag("--allow", "CODE", "A warning that --strict passes. Repeat.", _PANEL)
    ] = None
    report: Annotated[
        Location | None,
        output("--report", "FILE", "Write a JSON report of the run, even if it fails.", _PANEL),
    ] = None


@dataclass
class Run:
    """The state that reading, warning and writing share."""

    report: Report
    report_file: Location | None = None
    strict: bool = False
    allowed: Iterable[str] = ()

    def configure(self, flags: JobFlags) -> None:
        self.strict, self.allowed = flags.strict, flags.allow or ()
        if unknown := [code for code in self.allowed if code not in CODES]:
            raise OptionError(
                f"No warning has the code {unknown[0]!r}. --allow takes {', '.join(sorted(CODES))}."
            )

    def warn(self, code: str, message: str) -> None:
        warning = {"code": code, "message": message}
        if warning not in self.report.warnings:
            self.report.warnings.append(warning)
            say(f"warning: {message}")

    def check_warnings(self) -> None:
        """Called before anything is written or printed."""
        codes = dict.fromkeys(warning["code"] for warning in self.report.warnings)
        if self.strict and (fatal := [code for code in codes if code not in self.allowed]):
            allow = " ".join(f"--allow {code}" for code in fatal)
            raise DataError(f"--strict stops at a warning. Mend its cause, or pass {allow}.")

    def write_report(self) -> None:
        if (target := self.report_file) is None:
            return
        # Until the inputs are known, this file may be one of them.
        if not self.report.inputs and _holds_other_content(target):
            return
        if isinstance(target, Path):
            target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as temporary:
            temporary.write_bytes(self.report.as_json())


_current = Run(Report(""))


def current() -> Run:
    """Not a context variable, since warnings also come from Polars' threads."""
    return _current


@contextlib.contextmanager
def running(command: str) -> Iterator[Run]:
    """Print and record the warnings of a run, and write its report however it ends."""
    global _current
    run = _current = Run(Report(command))

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if not isinstance(message, BTWarning):
            say(f"warning: {message}")
        elif message.code != "rejected-rows":  # the command's own says where the rows went
            run.warn(message.code, str(message))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", BTWarning)
            warnings.showwarning = show
            yield run
        run.check_warnings()
    except typer.Exit:  # from --help
        raise
    except BaseException as error:
        run.report.error = _failure(error)
        try:
            run.write_report()
        except OSError as second:
            say(f"warning: The report was not written. {describe(second)}")
        raise
    else:
        run.write_report()
    finally:
        _current = Run(Report(""))


def _failure(error: BaseException) -> dict[str, str]:
    if hasattr(error, "format_message"):  # the parser's errors have no public class in common
        return {"kind": "option", "message": error.format_message()}
    for kind, classes in _KINDS.items():
        if isinstance(error, classes):
            return {"kind": kind, "message": describe(error)}
    return {"kind": "other", "message": repr(error)}


def _holds_other_content(path: Location) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return bool(content) and not is_report(content)
