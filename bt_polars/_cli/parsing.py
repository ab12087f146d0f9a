"""From the words of a command line, and any config file, to one run of the command."""

import shlex
from collections import Counter
from collections.abc import Mapping
from typing import Any

import typer
from typer.core import TyperArgument

from bt_polars._cli import config, outputs, runs
from bt_polars._cli.help import PlainHelp
from bt_polars._cli.terminal import reporting
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._files.reading.missing_columns import MissingColumnsError
from bt_polars._files.stores import Location, location


class Command(PlainHelp):
    """Parses within the run, so that a wrong call has its report too."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.obj = args
        return []

    def invoke(self, ctx: Any) -> None:
        with reporting(), runs.running(str(self.name)) as run:
            typed = self._parse(ctx, run)
            try:
                super().invoke(ctx)
            except MissingColumnsError as error:
                mended = typed | (error.suggestion or {})
                if not error.suggestion or not mended.keys() <= ctx.params.keys():
                    raise
                raise DataError(f"{error} Try:\n  {self._as_typed(mended)}") from None

    def _as_typed(self, values: Mapping[str, Any]) -> str:
        """The command line that gives each parameter its value."""
        words = ["bt-polars", str(self.name)]
        parameter: Any
        for parameter in sorted(self.params, key=lambda p: not isinstance(p, TyperArgument)):
            value = values.get(parameter.name)
            if value is None:
                continue
            for each in value if parameter.multiple else [value]:
                words += [] if isinstance(parameter, TyperArgument) else parameter.opts[:1]
                words += [each] if isinstance(each, str) else [] if each is True else each
        return shlex.join(words)

    def _parse(self, ctx: Any, run: runs.Run) -> dict[str, Any]:
        """Fill in `ctx.params`, and give the words that were typed, by parameter."""
        lenient = typer.Context(self, resilient_parsing=True, ignore_unknown_options=True)
        typed, _, order = self.make_parser(lenient).parse_args(list(ctx.obj))
        if "help" not in typed:
            run.report_file = _report_file(typed)
            if path := typed.get("config"):
                content = config.read(path)
                run.report_file = None  # which it stays, if the file names it as something else
                run.report_file = _report_file(content | {k: v for k, v in typed.items() if v})
                ctx.default_map = config.defaults(content, path, self.params)
        args = list(ctx.obj)
        for parameter in self.params:  # an older typer takes no default for a list of arguments
            if isinstance(parameter, TyperArgument) and not typed.get(parameter.name):
                value = (ctx.default_map or {}).get(parameter.name, [])
                args += [value] if isinstance(value, str) else value
        super().parse_args(ctx, args)
        run.report.options = {
            config.key_of(parameter): ctx.params[parameter.name]
            for parameter in self.params
            if typed.get(parameter.name) is not None or parameter.name in (ctx.default_map or ())
        }
        for parameter, times in Counter(order).items():
            if times > 1 and not (parameter.multiple or getattr(parameter, "is_flag", False)):
                flag = parameter.opts[0]
                warn("repeated-flag", f"{flag} is given {times} times, and only the last counts.")
        return typed


def _report_file(given: Mapping[str, Any]) -> Location | None:
    """Found before the other flags are parsed. It may not be a file that one of them names."""
    if not isinstance(name := given.get("report"), str):
        return None
    path = location(name)
    values = (value for key, value in given.items() if key != "report")
    words = (word for v in values for word in (v if isinstance(v, list | tuple) else [v]))
    if any(isinstance(word, str) and outputs.is_taken(path, word) for word in words):
        raise OptionError(f"{path} is an input or another output. Change --report.")
    return path
