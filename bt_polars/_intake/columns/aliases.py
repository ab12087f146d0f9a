"""Other names of a team."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._intake.call.tables import as_frame
from bt_polars._intake.columns.ids import is_text, match
from bt_polars._spelling import in_python, option

Aliases = Mapping[Any, Any]


def checked_aliases(given: Any) -> dict[Any, Any]:
    """Each alias with its team, from a mapping or a table. A chain of aliases leads to its end."""
    form = (
        in_python("a dict of alias and team, or ") + "a table with the columns 'alias' and 'team'"
    )
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, pl.LazyFrame) or hasattr(given, "__arrow_c_stream__"):
        frame = as_frame(given).lazy().collect()
        if not {"alias", "team"} <= set(frame.columns):
            raise OptionError(f"{option('aliases')} must be {form}; it has {frame.columns}.")
        pairs = frame.select("alias", "team").rows()
    else:
        raise OptionError(f"{option('aliases')} must be {form}, not {type(given).__name__}.")
    found: dict[Any, Any] = {}
    for pair in pairs:
        alias, team = map(_plain, pair)
        if not all(isinstance(name, str | int) and name != "" for name in (alias, team)):
            raise OptionError(
                f"In {option('aliases')}, each name is text or a whole number; got {alias!r} for "
                f"{team!r}. Correct it, or drop it."
            )
        if found.setdefault(alias, team) != team:
            raise OptionError(
                f"{option('aliases')} gives {alias!r} to both {found[alias]!r} and {team!r}. "
                "Keep one."
            )
    found = {alias: team for alias, team in found.items() if alias != team}
    return {alias: _last(alias, found) for alias in found}


def aliased(ids: pl.Series, aliases: Aliases | None) -> pl.Series:
    """With each alias replaced. The dtype stays if it holds every team, and is String if not."""
    dtype = ids.dtype
    if not aliases or not (is_text(dtype) or dtype.is_numeric()):
        return ids
    known, teams = (
        pl.Series(list(map(str, names))) for names in zip(*aliases.items(), strict=True)
    )
    plain = dtype if dtype.is_numeric() else pl.String()
    known = known.cast(plain, strict=False)
    known, teams = known.drop_nulls(), teams.filter(known.is_not_null())
    if known.is_empty():
        return ids
    index = pl.Series(match([ids.cast(plain)], [known]))
    if teams.cast(dtype, strict=False).has_nulls():
        dtype = pl.String()
    replaced = teams.cast(dtype).gather(index.clip(0))
    return replaced.zip_with(index >= 0, ids.cast(dtype)).alias(ids.name)


def _plain(name: Any) -> Any:
    name = name.item() if isinstance(name, np.generic) else name
    return int(name) if isinstance(name, float) and name.is_integer() else name


def _last(alias: Any, aliases: dict[Any, Any]) -> Any:
    team = alias
    for _ in aliases:
        if (team := aliases[team]) not in aliases:
            return team
    raise OptionError(
        f"In {option('aliases')}, {alias!r} leads round in a circle. Give each team one true name."
    )
