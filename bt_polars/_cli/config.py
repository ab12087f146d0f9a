"""`--config`: a TOML file whose keys are flags, and whose values are what would follow them."""

import difflib
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from typer.core import TyperArgument

from bt_polars._cli.inputs import SIDES
from bt_polars._errors import OptionError


def key_of(parameter: Any) -> str:
    """A flag without its dashes, or an argument as the usage line names it, such as `input`."""
    if isinstance(parameter, TyperArgument):
        return str(parameter.metavar).lower()
    return str(parameter.opts[0]).removeprefix("--")


def read(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).expanduser().read_text("utf-8-sig"))
    except ValueError as error:
        raise OptionError(f"{path} is not TOML: {error}.") from None


def defaults(content: dict[str, Any], path: str, parameters: Iterable[Any]) -> dict[str, Any]:
    """The value of each parameter that the file sets, as text for the command line's parser."""
    known = {key_of(parameter): parameter for parameter in parameters}
    del known["config"]
    for key in content:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            advice = f"Did you mean {close[0]!r}? " if close else ""
            raise OptionError(
                f"{path} has the unknown key {key!r}. {advice}The keys are the flags that --help "
                "lists, without their dashes."
            )
    return {
        known[key].name: _as_typed(value, known[key], f"In {path}, {key!r}")
        for key, value in content.items()
    }


def _as_typed(value: Any, parameter: Any, where: str) -> object:
    if getattr(parameter, "is_flag", False):
        if not isinstance(value, bool):
            raise OptionError(f"{where} is true or false, without quotes.")
        return value
    if isinstance(value, dict) and "=" in parameter.metavar:
        value = [f"{name}={_joined(meaning)}" for name, meaning in value.items()]
    values = value if isinstance(value, list) else [value]
    if any(isinstance(item, bool | list | dict) for item in values):
        raise OptionError(f"{where} takes text, a number or a date; got {value!r}.")
    words = [str(item) for item in values]
    if parameter.multiple or parameter.nargs == -1:
        return words
    if "," in parameter.metavar or parameter.name in SIDES:
        return _joined(words)
    if len(words) != parameter.nargs:
        wanted = "one value" if parameter.nargs == 1 else f"a list of {parameter.nargs} values"
        raise OptionError(f"{where} takes {wanted}; got {value!r}.")
    return words[0] if parameter.nargs == 1 else tuple(words)


def _joined(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
