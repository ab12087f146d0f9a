"""Price each fixture, or each entrant, from the games on strictly earlier dates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from bt_polars._engine.arrays import BLOCK, Bools, Floats, Ints, in_threads, offsets_of, ranges
from bt_polars._engine.tracking.average import average_strength
from bt_polars._engine.tracking.beliefs import Moments, Sides
from bt_polars._engine.tracking.layout import PRESENCE
from bt_polars._errors import warn
from bt_polars._intake.columns.members import Members
from bt_polars._results.shared import links
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.leaderboard import on_elo_scale
from bt_polars._results.track import strangers
from bt_polars._results.track.state import State
from bt_polars._results.track.states import Lineups

ForecastScale: TypeAlias = Literal["strength", "elo"]

_ADDED = ("home_strength", "away_strength", "home_sd", "away_sd", "p_home", "p_tie", "p_away")
_ADDED_TO_ENTRIES = ("strength", "sd", "p_first", "mean_place")
_RATED = ("home_rating", "away_rating", "home_games", "away_games")
_OTHER_SIDE = {"home": "away", "away": "home"}


class _Priced(NamedTuple):
    """Some rows of the fixtures, with the beliefs about each of their sides."""

    rows: Ints | slice
    at: Moments
    sides: list[Sides]


def added(entries: bool, scale: ForecastScale = "strength") -> tuple[str, ...]:
    """The columns that `forecast` gives."""
    if entries:
        return _ADDED_TO_ENTRIES + ("rating", "games") * (scale == "elo")
    return _ADDED + _RATED * (scale == "elo")


def forecast(
    state: State, located: Located, scale: ForecastScale = "strength"
) -> dict[str, pl.Series]:
    """The columns that `predict` adds, in each row's own order of sides."""
    rows, complete = located.rows, located.complete
    if rows.contest is not None:  # every entrant's chance depends on every other's
        complete = np.bincount(rows.contest, ~complete)[rows.contest] == 0
    strangers.warn_of_strangers(state, located, complete)
    if reasons := located.why_incomplete():
        whole = ", and so have the other entrants of those contests" * (rows.contest is not None)
        warn("no-forecast", f"Some fixtures have null forecasts{whole}: {reasons}.")
    priced = _priced(state, located, complete)
    first, second = located.sides[:, priced.rows]
    values = [side.strength for side in priced.sides]
    values += [np.sqrt(side.variance) for side in priced.sides]
    if rows.contest is None:
        p_home, p_away, p_tie = _games(state, located, priced)[1]
        values += [p_home, p_tie, p_away]
    else:
        _, leader, contest = np.unique(rows.contest[priced.rows], True, True)
        values += list(state.beliefs.places(priced.sides[0], contest, priced.at))
        second = first[leader[contest]]
    links.warn_of_fixtures(state.record.groups, state.sets, first, second)
    if scale == "elo":
        values += [*_ratings(state, priced), *(side.games for side in priced.sides)]

    columns = dict(zip(added(rows.contest is not None, scale), values, strict=True))
    if not complete.all():
        for name, own in columns.items():
            columns[name] = np.full(len(complete), np.nan)
            columns[name][complete] = own
    if rows.turned.any():
        columns = {
            name: np.where(rows.turned, columns[_mirrored(name)], own)
            for name, own in columns.items()
        }
    return {name: pl.Series(name, own, nan_to_null=True) for name, own in columns.items()}


def of_hosts(state: State, located: Located) -> tuple[Floats, Floats]:
    """Each host's lead before the row's date, and the chances. Every row must be complete."""
    return _games(state, located, _priced(state, located, np.ones(len(located.group), bool)))


def leads(state: State, located: Located, group: int) -> Floats:
    """Each host's lead before the row's date, as if all the rows were of this group, and with any
    covariates at 0 if they have none."""
    rows, groups, own = located.rows, state.record.groups, np.full(len(located.group), group)
    if not len(rows.covariates):
        rows = replace(rows, covariates=np.zeros((len(groups.covariates), len(own))))
    sides = np.stack([groups.find(own, side) for side in (rows.home, rows.away)])
    return of_hosts(state, replace(located, rows=rows, group=own, sides=sides))[0]


def _priced(state: State, located: Located, wanted: Bools) -> _Priced:
    fixtures, states, beliefs = located.rows, state.record.states, state.beliefs
    rows = slice(None) if wanted.all() else np.flatnonzero(wanted)
    dates = (
        fixtures.dates if fixtures.dates is None or wanted.all() else fixtures.dates.filter(wanted)
    )
    at, width = state.before(located.group[rows], dates), 2 if fixtures.contest is None else 1
    if states.are_teams and not fixtures.members:
        teams = [side[rows] for side in located.sides[:width]]
        each = in_threads if len(at.group) >= BLOCK else map
        return _Priced(rows, at, list(each(partial(beliefs.sides, at=at), teams)))

    # The sides of all the rows as one list: the hosts, and then the visitors.
    index, row = np.flatnonzero(wanted), np.tile(np.arange(len(at.group)), width)
    members = fixtures.members or [Members.of(pl.Series(code)) for code in fixtures.codes[:width]]
    context = None if fixtures.context is None else fixtures.context.gather(index[row])
    lineups = Lineups(
        at.group[row], _joined(members, index), fixtures.ids, context, bool(fixtures.members)
    )
    match = row if fixtures.contest is None else fixtures.contest[rows].astype(np.intp)
    whole = np.array(beliefs.sides(states.terms(lineups), at.of(row), match))
    return _Priced(rows, at, [Sides(*part) for part in np.split(whole, width, axis=1)])


def _joined(sides: Sequence[Members], rows: Ints) -> Members:
    sizes = [np.diff(side.offsets)[rows] for side in sides]
    own = [ranges(side.offsets[rows], size) for side, size in zip(sides, sizes, strict=True)]
    return Members(
        offsets_of(np.concatenate(sizes)),
        pl.concat([side.ids.gather(k) for side, k in zip(sides, own, strict=True)]),
        np.concatenate([side.weights[k] for side, k in zip(sides, own, strict=True)]),
    )


def _games(state: State, located: Located, priced: _Priced) -> tuple[Floats, Floats]:
    (home, away), fixtures = priced.sides, located.rows
    return state.beliefs.forecast(
        home.strength - away.strength,
        home.contested + away.contested,
        fixtures.neutral[priced.rows],
        list(fixtures.covariates[:, priced.rows]),
        priced.at,
    )


def _ratings(state: State, priced: _Priced) -> list[Floats]:
    """As on a leaderboard of that moment. A side is set against one of as many average members."""
    beliefs, at = state.beliefs, priced.at
    average = average_strength(beliefs, at)
    average += beliefs.standing(state.record.states.presence(at.group), at, PRESENCE).edge
    tie = beliefs.coefficients(at)[0][:, 1]
    return [on_elo_scale(side.strength - side.size * average, tie) for side in priced.sides]


def _mirrored(name: str) -> str:
    return "_".join(_OTHER_SIDE.get(word, word) for word in name.split("_"))
