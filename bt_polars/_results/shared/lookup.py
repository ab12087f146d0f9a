"""Find the teams and groups that a call names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.tables import nearest
from bt_polars._intake.columns.cutoffs import as_cutoffs
from bt_polars._intake.columns.ids import is_text, match
from bt_polars._intake.tally.groups import Groups, as_id_series
from bt_polars._spelling import in_python, option

_NAMED = 5


def known_ids(groups: Groups, ids: list[Any], argument: str) -> Ints:
    """Each id's index in `groups.ids`. Raises `OptionError` for one that the fit has not seen."""
    try:
        found = match([as_id_series(ids, groups.ids.dtype, argument)], [groups.ids])
    except DataError as error:
        raise OptionError(str(error)) from None
    for unknown in np.flatnonzero(found < 0)[:1]:
        close = nearest(str(ids[unknown]), groups.ids.cast(pl.String).to_list())
        hint = f" The nearest ids are {', '.join(map(repr, close))}." if close else ""
        raise OptionError(
            f"{option(argument)} names {ids[unknown]!r}, which is not in the fit."
            f"{hint or in_python(' See `teams()`.')}"
        )
    return found


def team_in(groups: Groups, group: int, team: Any, argument: str) -> int:
    code = known_ids(groups, [team], argument)
    found = int(groups.find(np.array([group]), groups.ids.gather(code))[0])
    if found < 0:
        raise OptionError(
            f"{option(argument)} names {team!r}, which has no game in {describe(groups, group)}. "
            f"Pick another {option('key')}, or add the team to every group with {option('teams')}."
        )
    return found


def groups_matching(groups: Groups, key: Any) -> Ints:
    """The groups that `key` selects: a dict of some keys' values, or the first keys' in order."""
    names = [column.name for column in groups.keys]
    if not isinstance(key, Mapping):
        values = () if key is None else key if isinstance(key, tuple | list) else (key,)
        if len(values) > len(names):
            raise OptionError(
                f"{option('key')} has {len(values)} values, but the fit's keys are {names}."
            )
        key = dict(zip(names, values, strict=False))
    chosen = np.ones(len(groups.unplayed), dtype=bool)
    for name, value in key.items():
        if name not in names:
            raise OptionError(f"{option('key')} names {name!r}, but the fit's keys are {names}.")
        column = groups.keys[names.index(name)]
        if isinstance(value, str) and column.dtype.is_temporal():
            value = as_cutoffs([value], column)[0]
        elif isinstance(value, str) and column.dtype == pl.Boolean:
            value = {"true": True, "false": False}.get(value.lower(), value)
        elif isinstance(value, str) and not is_text(column.dtype):
            cast = pl.Series([value]).cast(column.dtype, strict=False)[0]
            value = value if cast is None else cast
        chosen &= np.array([found == value for found in column], dtype=bool)
    return np.flatnonzero(chosen)


def one_group(groups: Groups, key: Any) -> int:
    """The group that `key` selects. Raises `OptionError` unless there is exactly one."""
    found = groups_matching(groups, key)
    if len(found) == 1:
        return int(found[0])
    if not len(groups.unplayed):
        raise OptionError("The fit has no games.")
    example = {column.name: column[int(found[-1]) if len(found) else -1] for column in groups.keys}
    typed = " ".join(option("key", f"{name}={value}") for name, value in example.items())
    raise OptionError(
        f"{in_python(f'key={key!r}', option('key'))} selects {len(found)} of the fit's "
        f"{len(groups.unplayed)} groups. Pick one, as in {in_python(f'key={example!r}', typed)}."
    )


def describe(groups: Groups, group: int) -> str:
    """A group's keys, for a message."""
    return ", ".join(f"{key.name}={key[group]}" for key in groups.keys) or "the table"


def some_ids(ids: pl.Series) -> str:
    """The first few distinct ids, for a message."""
    ids = ids.unique(maintain_order=True)
    more = f" and {len(ids) - _NAMED:,} more" * (len(ids) > _NAMED)
    return ", ".join(map(repr, ids.head(_NAMED))) + more
