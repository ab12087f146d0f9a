"""Settings as the plain data that users keep, and the choice of those that were not given."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self, TypeAlias, get_args

import numpy as np

from bt_polars._engine.arrays import Bools
from bt_polars._engine.model import Model
from bt_polars._engine.tracking import tuning
from bt_polars._engine.tracking.settings import Settings, defaults, measured
from bt_polars._engine.tracking.timeline import arrange
from bt_polars._errors import OptionError, warn
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.time import DAYS_A_YEAR, Times, Unit
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import describe
from bt_polars._results.track.record import Record
from bt_polars._spelling import in_python, option

Plain: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
_Values: TypeAlias = dict[str, float]

_MARGINS = ("margin_scale", "margin_sd", "margin_cap")
# The gap between a team's games that is assumed until one has played twice.
_USUAL_GAP: dict[Unit, float] = {"year": 7 / DAYS_A_YEAR, "round": 1.0}


@dataclass(frozen=True)
class Book:
    """Every setting that is known, including those given for groups that have no games yet."""

    keys: tuple[str, ...]
    unit: Unit | None
    common: _Values  # for any group, where its own are silent
    own: dict[tuple[Any, ...], _Values]  # by the plain values of the keys

    @classmethod
    def checked(cls, given: Plain | None, keys: Sequence[str], margin: bool) -> Self:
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
                name: _checked_value(name, value, margin)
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
            for key in _plain_keys(groups)
        ]

    def arrays(self, groups: Groups) -> Settings:
        known = [self.common | self.own.get(key, {}) for key in _plain_keys(groups)]
        return Settings(
            *(np.array([own.get(name, np.nan) for own in known]) for name in Settings._fields)
        )

    def _unit(self) -> dict[str, Any]:
        return {} if self.unit is None else {"time_unit": self.unit}


def needed(model: Model, margin: bool) -> list[str]:
    unused = ("tie_rate",) * (not model.has_ties) + _MARGINS * (not margin)
    return [name for name in Settings._fields if name not in unused]


def completed(book: Book, record: Record, model: Model, until: Cutoff | None = None) -> Book:
    """The book with every setting of every group, chosen on the games up to `until`."""
    if not record.n_groups:
        return book
    groups, unit = record.groups, book.unit or Times(record.dates).unit
    settings, names = book.arrays(groups), needed(model, record.has_margins)
    missing = {name: np.isnan(getattr(settings, name)) for name in names}
    cells = np.any(list(missing.values()), axis=0)[record.group]
    if until is not None:
        cells &= _up_to(until, record)
    if np.any(list(missing.values())):
        results = record.results(Times(record.dates).elapsed(unit)).keep(cells)
        read_off = settings.otherwise(_rounded(measured(results)))
        timeline = arrange(results, read_off.margin_cap)
        start = settings.otherwise(defaults(timeline, read_off, _USUAL_GAP[unit]))
        enough = results.total(results.games) >= tuning.FEWEST_GAMES
        enough &= np.bincount(results.group, minlength=record.n_groups) >= tuning.FEWEST_DATES
        free = {name: lacks & enough for name, lacks in missing.items() if name in tuning.PRIOR_SD}
        if loose := {name: flags for name, flags in free.items() if flags.any()}:
            start = tuning.tuned(timeline, model, start, loose)
        settings = settings.otherwise(_rounded(start))
        untuned = {name: missing[name] & ~enough for name in free}
        _warn_of_defaults(groups, settings, untuned, unit, until)
    own = {
        key: {name: float(getattr(settings, name)[group]) for name in names}
        for group, key in enumerate(_plain_keys(groups))
    }
    return replace(book, unit=unit, own=book.own | own)


def _up_to(until: Cutoff, record: Record) -> Bools:
    """Whether all of each cell's games are on or before `until`."""
    late = cutoffs.place([until], record.times, "tune_until")[1]
    return np.asarray(np.bincount(record.cell, late, len(record.group)) == 0)


def _warn_of_defaults(
    groups: Groups, settings: Settings, untuned: dict[str, Bools], unit: str, until: Cutoff | None
) -> None:
    if not len(found := np.flatnonzero(np.any(list(untuned.values()), axis=0))):
        return
    first = int(found[0])
    more = f" and {len(found) - 1:,} more group{'s' * (len(found) > 2)}" * (len(found) > 1)
    values = ", ".join(
        f"{name} {getattr(settings, name)[first]:g}" for name in untuned if untuned[name][first]
    )
    warn(
        "untuned",
        f"Tuning needs {tuning.FEWEST_GAMES} games on {tuning.FEWEST_DATES} dates"
        f"{f' up to {until}' * (until is not None)}, and there are fewer in "
        f"{describe(groups, first)}{more}. The defaults stand, with time in {unit}s"
        f"{' (for the first)' * bool(more)}: {values}. Add earlier games, or pass the "
        f"{option('settings')} of a longer track.",
    )


def _checked_value(name: str, value: object, margin: bool) -> float:
    if name not in Settings._fields:
        known = ", ".join(["time_unit", *Settings._fields])
        raise OptionError(f"There is no setting {name!r}. The settings are: {known}.")
    if name in _MARGINS and not margin:
        raise OptionError(
            f"The setting {name} is for a track that learns from scores. Add "
            f"{option('margin', True)}{in_python(', or tune again without it')}."
        )
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if name in tuning.SIGNED:
        fits, kind = True, "a finite number"
    elif name == "tie_rate":
        fits, kind = 0 < number < 1, "between 0 and 1"
    elif name in _MARGINS:
        fits, kind = number > 0, "a positive, finite number"
    else:
        fits, kind = number >= 0, "a finite number, 0 or more"
    if not (fits and math.isfinite(number)):
        raise OptionError(f"The setting {name} must be {kind}, not {value!r}.")
    return number


def _rounded(settings: Settings) -> Settings:
    """To four digits, which read well, and hide the rounding of the search from the forecasts."""
    return Settings(*(np.array([float(f"{v:.4g}") for v in values]) for values in settings))


def _plain_keys(groups: Groups) -> list[tuple[Any, ...]]:
    if not groups.keys:
        return [()] * len(groups.unplayed)
    return list(zip(*([_plain(value) for value in key] for key in groups.keys), strict=True))


def _plain(value: Any) -> Any:
    """A key's value as JSON holds it."""
    is_held = value is None or isinstance(value, str | int)
    return value if is_held or (isinstance(value, float) and math.isfinite(value)) else str(value)
