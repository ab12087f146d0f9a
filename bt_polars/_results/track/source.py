"""The options that say how a track's games are read, which `update` uses again."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import polars as pl

from bt_polars._engine.model import HomeEffect, Ties
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Column, Label, as_columns
from bt_polars._intake.call.options import Columns, FitOptions, Options, OutcomeOptions, parse
from bt_polars._results.shared.stored_columns import plain_name
from bt_polars._spelling import call, option

# By the name of each argument that was given. None stands for one that saving could not keep.
Source: TypeAlias = dict[str, Any]

_OUTCOME = tuple(OutcomeOptions.__annotations__)
_GROUND = ("neutral", "venue")
_REFUSED = {
    "covariates": "",
    "cluster": "",
    "as_of": "A track has every date: its history gives the strengths after each. ",
    "prior_sd": "The setting newcomer_sd is a track's prior, and is tuned. ",
}


class InputOptions(OutcomeOptions, total=False):
    """The keyword arguments of `track` that name its columns."""

    neutral: Column | bool | None
    venue: Column | None
    weight: Column | None
    by: Column | Sequence[Column] | None


def as_source(home: Column | None, away: Column | None, date: Column | None, given: Any) -> Source:
    for name in given:
        if name in _REFUSED and given[name] is not None:
            raise OptionError(
                f"A track does not take {option(name)}. {_REFUSED[name]}Drop it, or use "
                f"{call('fit')}."
            )
        if name not in _REFUSED and name not in InputOptions.__annotations__:
            known = ", ".join(InputOptions.__annotations__)
            raise OptionError(f"Unknown option {name!r}. Columns are named with: date, {known}.")
    named = {"home": home, "away": away, "date": date, **given}
    return {name: value for name, value in named.items() if value is not None}


def overridden(source: Source, given: Source) -> Source:
    """A new form of outcome, or of venue, replaces the old one whole."""
    dropped: set[str] = set()
    if given.keys() & (set(_OUTCOME) - {"labels"} - source.keys()):
        dropped |= set(_OUTCOME)
    if given.keys() & set(_GROUND):
        dropped |= set(_GROUND)
    if "loser" in given:
        dropped |= {"home", "away", "neutral"}
    merged = {name: value for name, value in source.items() if name not in dropped} | given
    _refuse_lost(merged)
    return merged


def for_fixtures(source: Source, given: Columns, has_home: bool) -> Columns:
    """The track's own columns, as far as fixtures need them beside those `given`."""
    ranked = "loser" in source
    sides = ("winner", "loser") if ranked else ("home", "away")
    usual = {"home": "home", "away": "away"} | source
    needed = {
        sides[0]: given.home,
        sides[1]: given.away,
        "date": given.date,
        "by": given.by or None,
    }
    if has_home and given.neutral is None and given.venue is None:
        needed |= dict.fromkeys(_GROUND)
    _refuse_lost({name: usual.get(name, "") for name, own in needed.items() if own is None})
    neutral = True if ranked and "venue" not in source else source.get("neutral")
    by = given.by or as_columns(source.get("by"))
    return Columns(
        usual[sides[0]], usual[sides[1]], neutral, source["date"], by, source.get("venue")
    )


def _refuse_lost(source: Source) -> None:
    if lost := [name for name, value in source.items() if value is None]:
        raise OptionError(
            f"The track read {' and '.join(map(option, lost))} in a way that a saved track does "
            f"not keep, such as an expression. Pass {'it' if len(lost) == 1 else 'them'} again."
        )


def parsed(
    source: Source,
    margin: bool,
    home_effect: HomeEffect,
    ties: Ties | None,
    teams: Iterable[Any] | None = None,
) -> Options:
    if "date" not in source:
        raise OptionError(
            f"A track needs {option('date')}, the column that says when each game was played."
        )
    if not isinstance(margin, bool | np.bool_):
        raise OptionError(f"{option('margin')} is True or False; it reads {option('scores')}.")
    if margin and "scores" not in source:
        raise OptionError(
            f"{option('margin', True)} learns from the scores. Name them with {option('scores')}."
        )
    for name, choice in (("home_effect", home_effect), ("ties", ties)):
        if choice == "team":
            raise OptionError(
                f"A track has no {option(name, 'team')}. Use {option(name, 'single')}, or "
                f"{call('fit')}."
            )
    if ties is None:
        ties = "half" if "loser" in source and "scores" not in source else "single"
    given: Source = source | {"home_effect": home_effect, "ties": ties, "teams": teams}
    home, away = given.pop("home", "home"), given.pop("away", "away")
    return parse(home, away, cast(FitOptions, given), fitting=False)


def as_json(source: Source) -> dict[str, Any]:
    return {
        name: _labels_as_json(value) if name == "labels" else _names(value)
        for name, value in source.items()
    }


def from_json(saved: dict[str, Any]) -> Source:
    labels = saved.get("labels")
    return saved if labels is None else saved | {"labels": dict(labels)}


def _names(given: Any) -> Any:
    if isinstance(given, pl.Expr):
        return plain_name(given)
    if isinstance(given, str) or not isinstance(given, Sequence):
        return given
    names = [plain_name(column) for column in given]
    return None if None in names else names


def _labels_as_json(labels: Mapping[Any, Label] | None) -> list[tuple[Any, Label]] | None:
    if labels is None:
        return None
    pairs = [(k.item() if isinstance(k, np.generic) else k, v) for k, v in labels.items()]
    return pairs if all(isinstance(k, str | int | float | None) for k, _ in pairs) else None
