"""Choose the settings that a track was not given, and decide when to choose them again."""

from dataclasses import replace
from numbers import Real

import numpy as np

from bt_polars._engine.arrays import Bools
from bt_polars._engine.model import Model
from bt_polars._engine.tracking import choice
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, kind_of, needed
from bt_polars._errors import warn
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.time import DAYS_A_YEAR, Times, Unit
from bt_polars._results.shared.lookup import describe
from bt_polars._results.track.record import Record
from bt_polars._results.track.settings import Book, Choice, plain_keys
from bt_polars._spelling import option

# The gap between a team's games that is assumed until one has played twice.
_USUAL_GAP: dict[Unit, float] = {"year": 7 / DAYS_A_YEAR, "round": 1.0}


def names_for(record: Record, model: Model) -> list[str]:
    terms = {
        "ties": model.has_ties,
        "margin": record.has_margins,
        "context": record.has("context"),
        "pools": record.extras.pools is not None,
        "contest": record.has_contests,
    }
    return needed(terms, record.extras.measures, record.extras.covariates)


def as_plain(until: Cutoff | None) -> str | float | None:
    """A cut-off as JSON holds it."""
    number = until.item() if isinstance(until, np.number) else until
    return number if number is None or isinstance(number, Real) else cutoffs.as_text(until)


def up_to(until: Cutoff | None, record: Record) -> Bools:
    """Whether all of each cell's games are on or before `until`."""
    if until is None or not record.n_groups:
        return np.ones(len(record.group), bool)
    late = cutoffs.place([until], record.times, "tune_until")[1]
    return np.asarray(np.bincount(record.cell, late, len(record.group)) == 0)


def completed(book: Book, record: Record, model: Model, cells: Bools, when: str = "") -> Book:
    """The book with every setting of every group, chosen on the games of the flagged cells.

    `when` says which those are, for a warning.
    """
    if not record.n_groups:
        return book
    names, unit = names_for(record, model), book.unit or Times(record.dates).unit
    settings, keys = book.arrays(record.groups, names), plain_keys(record.groups)
    missing, chosen = np.isnan(np.stack(list(settings.values()))), dict(book.chosen)
    if len(lacking := np.flatnonzero(missing.any(axis=0))):
        results = _results(record, unit, cells & np.isin(record.group, lacking))
        settings = choice.chosen(settings, results, model, _USUAL_GAP[unit])
        games, enough = results.played(), choice.can_tune(results)
        for group in lacking.tolist():
            own = [name for name, lacks in zip(names, missing[:, group], strict=True) if lacks]
            earlier = chosen[keys[group]].names if keys[group] in chosen else []
            own += [name for name in earlier if name not in own]
            chosen[keys[group]] = Choice(own, float(games[group]), bool(enough[group]))
        untuned = zip(names, missing & ~enough, strict=True)
        defaults = {name: groups for name, groups in untuned if kind_of(name).prior_sd}
        _warn_of_defaults(record, settings, defaults, unit, when)
    values = {key: {name: float(settings[name][k]) for name in names} for k, key in enumerate(keys)}
    return replace(book, unit=unit, own=book.own | values, chosen=chosen)


def outgrown(book: Book, record: Record, cells: Bools, regardless: bool) -> Book:
    """The book without what is due to be chosen again: defaults, and settings that were tuned on
    half of the games in the flagged cells, or fewer. If `regardless`, all that was chosen is."""
    if not record.n_groups:
        return book
    games = _results(record, book.unit or Times(record.dates).unit, cells).played()
    own, chosen = dict(book.own), dict(book.chosen)
    for key, now in zip(plain_keys(record.groups), games, strict=True):
        if (last := chosen.get(key)) and (regardless or not last.tuned or now >= 2 * last.games):
            own[key] = {name: value for name, value in own[key].items() if name not in last.names}
            del chosen[key]
    return replace(book, own=own, chosen=chosen)


def presumed(book: Book, record: Record) -> Book:
    """For a file that does not say how its settings came about: each group's own are taken to have
    been chosen on the games that it has."""
    if not record.n_groups:
        return book
    results = record.results(np.zeros(len(record.group)))
    found = zip(plain_keys(record.groups), results.played(), choice.can_tune(results), strict=True)
    chosen = {
        key: Choice(names, float(games), bool(enough))
        for key, games, enough in found
        if (names := [name for name in book.own.get(key, {}) if name not in book.common])
    }
    return replace(book, chosen=chosen)


def _results(record: Record, unit: Unit, cells: Bools) -> Results:
    return record.results(Times(record.dates).elapsed(unit)).keep(cells)


def _warn_of_defaults(
    record: Record, settings: Settings, untuned: dict[str, Bools], unit: str, when: str
) -> None:
    if not len(found := np.flatnonzero(np.any(list(untuned.values()), axis=0))):
        return
    first = int(found[0])
    more = f" and {len(found) - 1:,} more group{'s' * (len(found) > 2)}" * (len(found) > 1)
    values = ", ".join(
        f"{name} {settings[name][first]:g}" for name in untuned if untuned[name][first]
    )
    warn(
        "untuned",
        f"Tuning needs {choice.FEWEST_GAMES} {'contests' if record.has_contests else 'games'} on "
        f"{choice.FEWEST_DATES} dates{when}, and there are fewer in "
        f"{describe(record.groups, first)}{more}. The defaults stand, with time in {unit}s"
        f"{' (for the first)' * bool(more)}: {values}. Add earlier games, or pass the "
        f"{option('settings')} of a longer track.",
    )
