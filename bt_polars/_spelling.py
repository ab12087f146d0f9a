"""The one way in which a message names an option or a call.

A message is written once, and reads as Python unless the command line has put its own `Spelling`
in force. So build a message when it is raised, never at import.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    """The command line's words: a flag for each argument, and a command for each call."""

    flags: Mapping[str, str]
    commands: Mapping[str, str]


# Not a context variable: messages are also built on Polars' threads and the engine's.
_in_force: Spelling | None = None


def in_force() -> Spelling | None:
    return _in_force


@contextmanager
def spelled(spelling: Spelling | None) -> Iterator[None]:
    """Put `spelling` in force for the whole process. None is Python's."""
    global _in_force
    before, _in_force = _in_force, spelling
    try:
        yield
    finally:
        _in_force = before


def option(name: str, *values: object) -> str:
    """An argument, alone or with any of these values: `ties="single"`, or `--ties single`."""
    if _in_force is None:
        shown = [f'"{value}"' if isinstance(value, str) else repr(value) for value in values]
        return f"{name}={' or '.join(shown)}" if values else f"`{name}`"
    flag = _in_force.flags.get(name, "--" + name.replace("_", "-"))
    words = [_as_typed(value) for value in values if not isinstance(value, bool)]
    return f"{flag} {' or '.join(words)}" if words else flag


def call(name: str) -> str:
    """A function or method, such as `validate`, or the command that does its job."""
    return f"`{name}`" if _in_force is None else _in_force.commands.get(name, name)


def in_python(advice: str, otherwise: str = "") -> str:
    """Advice that only a Python caller can follow, such as to pass an expression."""
    return advice if _in_force is None else otherwise


def count(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def _as_typed(value: object) -> str:
    if isinstance(value, tuple | list):
        return " ".join(map(_as_typed, value))
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if text[:1].isalnum() and " " not in text else repr(text)
