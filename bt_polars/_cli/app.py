"""Put the commands together."""

import dataclasses
import functools
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, TypeVar

import typer

from bt_polars._cli import runs
from bt_polars._cli.commands.backtest import backtest
from bt_polars._cli.commands.demo import demo
from bt_polars._cli.commands.fit import fit
from bt_polars._cli.commands.knockout import knockout
from bt_polars._cli.commands.leaderboard import leaderboard
from bt_polars._cli.commands.plot import plot
from bt_polars._cli.commands.predict import predict
from bt_polars._cli.commands.simulate import simulate
from bt_polars._cli.commands.track import track
from bt_polars._cli.commands.validate import validate
from bt_polars._cli.parsing import Command
from bt_polars._spelling import Spelling, spelled
from bt_polars._version import __version__

COMMANDS = (fit, leaderboard, track, backtest, predict, simulate, knockout, validate, plot, demo)
_Result = TypeVar("_Result")
_CUTOFF = re.compile(r"each|-?\d[-+\d.:/ TZ]*")


def run(args: Sequence[str] | None) -> None:
    """Parse `args`, run the command, and exit."""
    # Some damaged files make Polars panic, and its trace would bury the message that names them.
    os.environ["RUST_BACKTRACE"] = "0"
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for command in COMMANDS:
        app.command(cls=Command)(_as_command(command))
    app(_spread_cutoffs(sys.argv[1:] if args is None else args), prog_name="bt-polars")


def spelling(command: Callable[..., None]) -> Spelling:
    """The words for `command`'s messages. A flag that it lacks comes with a command that has it."""
    flags = {
        name: f"bt-polars {other.__name__} {flag}"
        for other in reversed(COMMANDS)
        for name, flag in flags_of(other).items()
    }
    commands = {other.__name__: f"'bt-polars {other.__name__}'" for other in COMMANDS}
    commands |= {"refresh": "'bt-polars track --resume'", "update": "'bt-polars track'"}
    return Spelling(flags | flags_of(command), commands)


def flags_of(command: Callable[..., None]) -> dict[str, str]:
    """Each declared flag, by its parameter, which is named as the library's argument is."""
    flags = {}
    for parameter in _options(command):
        declared = parameter.annotation.__metadata__[0]
        if isinstance(declared, typer.models.OptionInfo):
            # `--no-header` is how the command sets `header`, and `from` is Python's own word.
            for name in (parameter.name, parameter.name.removeprefix("no_").removesuffix("_")):
                flags[name] = str(declared.default)
    return flags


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


def _options(command: Callable[..., None]) -> list[inspect.Parameter]:
    """A command's own parameters, and if it has any, those that every job takes."""
    own = list(_parameters(command))
    return own and [*own, *_parameters(runs.JobFlags)]


def _is_group(annotation: object) -> bool:
    return dataclasses.is_dataclass(annotation)


def _parameters(function: Callable[..., object]) -> Iterator[inspect.Parameter]:
    """The function's parameters, with the fields of each dataclass in its place."""
    for parameter in inspect.signature(function).parameters.values():
        if _is_group(parameter.annotation):
            yield from _parameters(parameter.annotation)
        else:
            declared, annotation = parameter.annotation.__metadata__[0], parameter.annotation
            if declared.parser is not None:  # typer refuses a union, though it has no use for it
                annotation = Annotated[Any, declared]
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=annotation)


def _call(function: Callable[..., _Result], given: dict[str, Any]) -> _Result:
    """Call `function` with the values of its `_parameters`."""
    arguments = {
        name: _call(kind, given) if _is_group(kind := parameter.annotation) else given[name]
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def _as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Speak in flags, and offer each field of a dataclass as an option."""

    @functools.wraps(function)
    def command(**given: Any) -> None:
        with spelled(spelling(function)):
            if given:
                runs.current().configure(_call(runs.JobFlags, given))
            _call(function, given)

    flat = _options(function)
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
