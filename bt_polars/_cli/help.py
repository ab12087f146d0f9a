"""Help as plain text: the options under their headings, named by what a user types."""

from typing import Any

from typer.core import TyperArgument, TyperCommand


class PlainHelp(TyperCommand):
    """Typer's own help shows Python's types, and gives half of 80 columns to boxes and gaps."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [_as_typed(p) for p in self.params if isinstance(p, TyperArgument)]
        return [*arguments, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        parameter: Any
        for parameter in self.get_params(ctx):
            usual = "Arguments" if isinstance(parameter, TyperArgument) else "Options"
            rows = sections.setdefault(parameter.rich_help_panel or usual, [])
            rows.append((_as_typed(parameter), parameter.help + _default(parameter)))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=22)


def _as_typed(parameter: Any) -> str:
    if isinstance(parameter, TyperArgument):
        return f"{parameter.metavar}{'...' * (parameter.nargs != 1)}"
    return f"{parameter.opts[0]} {parameter.metavar or ''}".strip()


def _default(parameter: Any) -> str:
    value = parameter.default
    if parameter.required:
        return "" if isinstance(parameter, TyperArgument) else " Required."
    if value is None or value is False:
        return ""
    return f" Default: {' '.join(map(str, value)) if isinstance(value, tuple) else value}."
