"""Put the commands together."""

import dataclasses
import functools
import inspect
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import polars as pl
import typer

from bt_polars._cli.demo import demo
from bt_polars._cli.fit import fit
from bt_polars._cli.plot import plot
from bt_polars._cli.predict import predict
from bt_polars._cli.terminal import reporting
from bt_polars._cli.validate import validate
from bt_polars._version import __version__

_CUTOFF = re.compile(r"each|-?\d[-+\d.:/ TZ]*")


def run(args: Sequence[str] | None) -> None:
    """Parse `args`, run the command, and exit."""
    # Some damaged files make Polars panic, and its trace would bury the message that names them.
    os.environ["RUST_BACKTRACE"] = "0"
    # Otherwise Polars refuses a whole Parquet file for one interval column, such as DuckDB writes.
    os.environ.setdefault("POLARS_IMPORT_INTERVAL_AS_STRUCT", "1")
    pl.Config.reload_env_vars()
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for command in (fit, predict, validate, plot, demo):
        app.command()(_as_command(command))
    app(_spread_cutoffs(sys.argv[1:] if args is None else args), prog_name="bt-polars")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bt-polars {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Exact Bradley-Terry rankings and probabilities, from any table of results.

    Exit status: 0 done, 1 bad data or a failed read or write, 2 a wrong call.
    """


def _as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Report errors plainly, and offer each field of a dataclass parameter as an option."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def command(**given: Any) -> None:
        with reporting():
            for name, group in groups.items():
                given[name] = group(
                    **{f.name: given.pop(f.name) for f in dataclasses.fields(group)}
                )
            function(**given)

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command


def _spread_cutoffs(args: Sequence[str]) -> list[str]:
    """Turn `--as-of A B` into `--as-of A --as-of B`: the parser has no option of open length."""
    spread: list[str] = []
    for arg in args:
        in_list = spread[-2:-1] == ["--as-of"] or "".join(spread[-1:]).startswith("--as-of=")
        if in_list and _CUTOFF.fullmatch(arg):
            spread.append("--as-of")
        spread.append(arg)
    return spread
