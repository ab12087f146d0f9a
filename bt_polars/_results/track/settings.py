"""Settings as the plain data that users keep."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple, Self, TypeAlias, get_args

import numpy as np

from bt_polars._engine.tracking.settings import SETTINGS, Range, Settings, kind_of
from bt_polars._errors import OptionError
from bt_polars._intake.columns.time import Unit
from bt_polars._intake.tally.groups import Groups
from bt_polars._spelling import in_python, option

Plain: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
_Values: TypeAlias = dict[str, float]

_RANGES: dict[Range, tuple[Callable[[float], bool], str]] = {
    "any": (lambda _: True, "a finite number"),
    "not negative": (lambda number: number >= 0, "a finite number, 0 or more"),
    "positive": (lambda number: number > 0, "a positive, finite number"),
    "share": (lambda number: 0 < number < 1, "between 0 and 1"),
    "up to 1": (lambda number: 0 <= number <= 1, "from 0 to 1"),
}


class Choice(NamedTuple):
    """How a group came by the settings that it was not given."""

    names: list[str]
    games: float  # on which they were chosen
    tuned: bool  # or else those were too few, and the defaults stand


@dataclass(frozen=True)
class Book:
    """Every setting that is known, including those given for groups that have no games yet."""

    keys: tuple[str, ...]
    unit: Unit | None
    common: _Values  # for any group, where its own are silent
    own: dict[tuple[Any, ...], _Values]  # by the plain values of the keys
    chosen: dict[tuple[Any, ...], Choice] = field(default_factory=dict)  # for the track's groups
    until: str | float | None = None  # the last date that tuning could use

    @classmethod
    def checked(cls, given: Plain | None, keys: Sequence[str], usable: list[str] | None) -> Self:
        """Only the `usable` settings may be given, if they are listed."""
        entries = [] if given is None else [given] if isinstance(given, Mapping) else given
        if not isinstance(entries, list | tuple) or not all(
            isinstance(e, Mapping) for e in entries
        ):
            raise OptionError(
                f"{option('settings')} must map names to numbers, as a track's own settings do; "
                f"got {type(given).__name__}."
            )
        units = [entry["time_unit"] for entry in entries if "time_unit" in entry]
        if any(unit not in get_args(Unit) or unit != units[0] for unit in units):
            raise OptionError('The setting time_unit must be "year" or "round", in every group.')
        common: _Values = {}
        own = {}
        for entry in entries:
            values = {
                name: _checked_value(name, value, usable)
                for name, value in entry.items()
                if name not in ("key", "time_unit")
            }
            if "key" not in entry:
                common |= values
            elif isinstance(key := entry["key"], Mapping) and set(key) == set(keys):
                own[tuple(_plain(key[name]) for name in keys)] = values
            else:
                raise OptionError(
                    f"Some {option('settings')} are for the key {key!r}, but {option('by')} gives "
                    f"the keys {list(keys)}. Group as before, or pass one group's without its key."
                )
        return cls(tuple(keys), units[0] if units else None, common, own)

    def entries(self) -> list[dict[str, Any]]:
        """All of it, in a form that `checked` takes."""
        own = [{"key": dict(zip(self.keys, k, strict=True)), **v} for k, v in self.own.items()]
        return [self._unit() | self.common, *own]

    def shown(self, groups: Groups) -> dict[str, Any] | list[dict[str, Any]]:
        if not self.keys:
            return self._unit() | self.common | self.own.get((), {})
        return [
            {"key": dict(zip(self.keys, key, strict=True)), **self._unit(), **self.own[key]}
            for key in plain_keys(groups)
        ]

    def arrays(self, groups: Groups, names: list[str]) -> Settings:
        known = [self.common | self.own.get(key, {}) for key in plain_keys(groups)]
        return {name: np.array([own.get(name, np.nan) for own in known]) for name in names}

    def _unit(self) -> dict[str, Any]:
        return {} if self.unit is None else {"time_unit": self.unit}


def _checked_value(name: str, value: object, usable: list[str] | None) -> float:
    setting = SETTINGS.get(str(name).partition(":")[0])
    if usable is not None and name not in (*usable, "tie_rate"):
        if setting is None or (setting.term or "").startswith("each") or ":" in name:
            known = ", ".join(["time_unit", *usable])
            raise OptionError(f"There is no setting {name!r}. The settings are: {known}.")
        what, argument = f"with {option(str(setting.term))}", "that"
        if setting.term == "margin":
            what, argument = "that learns from scores", option("margin", True)
        raise OptionError(
            f"The setting {name} is for a track {what}. Add {argument}"
            f"{in_python(', or tune again without it')}."
        )
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    fits, kind = _RANGES[kind_of(name).range]
    if not (fits(number) and math.isfinite(number)):
        raise OptionError(f"The setting {name} must be {kind}, not {value!r}.")
    return number


def plain_keys(groups: Groups) -> list[tuple[Any, ...]]:
    if not groups.keys:
        return [()] * len(groups.unplayed)
    return list(zip(*([_plain(value) for value in key] for key in groups.keys), strict=True))


def _plain(value: Any) -> Any:
    """A key's value as JSON holds it."""
    is_held = value is None or isinstance(value, str | int)
    return value if is_held or (isinstance(value, float) and math.isfinite(value)) else str(value)
