"""The frames of a `Track`."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.solution import ranks
from bt_polars._engine.tracking.beliefs import Beliefs, Moments, Sides
from bt_polars._engine.tracking.layout import OFFSET
from bt_polars._engine.uncertainty.covariance import normal_quantile
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.members import Members
from bt_polars._intake.columns.time import Times
from bt_polars._results.shared import leaderboard as boards
from bt_polars._results.shared.checks import check_level
from bt_polars._results.shared.columns import keyed
from bt_polars._results.track.state import State
from bt_polars._results.track.states import Lineups

_IDLE_YEARS = 2


class _Now(NamedTuple):
    """Every team, just after its group's last date."""

    strength: Floats
    sd: Floats
    games: Floats
    last_cell: Ints


def teams(state: State, context: Any = None) -> pl.DataFrame:
    record, now = state.record, _now(state, context)
    group, groups = record.team_group, record.groups
    rank = ranks(now.strength, group)
    order = np.lexsort((rank, group))
    columns = {
        "team": groups.id_of(order, "team"),
        "rank": rank[order],
        "strength": now.strength[order],
        "sd": now.sd[order],
        "games": now.games[order],
        "last_played": _dates(state, now.last_cell[order]),
    }
    return keyed(groups, group[order], columns)


def history(state: State, smooth: bool) -> pl.DataFrame:
    record, beliefs = state.record, state.beliefs.smoothed() if smooth else state.beliefs
    outing_state = beliefs.timeline.outings.state
    order = np.argsort(outing_state, kind="stable")
    order = order[: np.count_nonzero(outing_state < len(record.groups.slots))]
    team, cell = outing_state[order].astype(np.intp), beliefs.timeline.careers.cell[order]
    after = _alone(state, beliefs, team, Moments(record.group[cell], cell, beliefs.time[cell]))
    columns = {
        "team": record.groups.id_of(team, "team"),
        "date": record.dates.gather(cell),
        "strength": after.strength,
        "sd": np.sqrt(after.variance),
    }
    return keyed(record.groups, record.group[cell], columns)


def summary(state: State) -> pl.DataFrame:
    record, every, games = state.record, np.arange(state.record.n_groups), state.results.played()
    advantage, propensity = (
        np.full(len(every), np.nan) if shared is None else shared for shared in _shared(state)
    )
    columns = {
        "teams": np.bincount(record.team_group, minlength=len(every)),
        "games": games,
        "first_date": record.dates.gather(run_starts(record.group)),
        "last_date": record.dates.gather(record.last_cells),
        "home_advantage": advantage,
        "tie_propensity": propensity,
        "log_loss": state.beliefs.log_loss / games,
    }
    return keyed(record.groups, every, columns)


def coefficients(state: State, level: float) -> pl.DataFrame:
    check_level(level)
    groups, every = state.record.groups, np.arange(state.record.n_groups)
    mean, covariance = state.beliefs.coefficients(state.now(every))
    names = pl.Series(["home_advantage", "tie_propensity", *groups.covariates])
    used = np.flatnonzero([state.model.has_home, state.model.has_ties, *[True] * (len(names) - 2)])
    estimate, error = mean[:, used].ravel(), np.sqrt(covariance[:, used, used]).ravel()
    reach = normal_quantile(level) * error
    columns = {"name": names.gather(np.tile(used, len(every))), "estimate": estimate}
    columns |= {"std_error": error, "low": estimate - reach, "high": estimate + reach}
    return keyed(groups, np.repeat(every, len(used)), columns)


def leaderboard(
    state: State, options: boards.BoardOptions, since: Cutoff | None, context: Any
) -> pl.DataFrame:
    now = _now(state, context)
    last = pl.lit(_dates(state, now.last_cell))
    note = pl.when(pl.lit(pl.Series(idle(state, since)))).then(pl.format("No game since {}", last))
    absent = pl.lit(pl.Series((now.games == 0) & (now.last_cell >= 0)))
    hidden = pl.select(note.when(absent).then(pl.lit("No game in this context"))).to_series()
    # A track of plain teams keeps its released ranks, which run across unlinked sets.
    record = state.record
    within_sets = record.has_contests or not record.states.are_teams
    return boards.of_beliefs(
        record.groups, *now[:3], *_shared(state), options, hidden, state.sets, within_sets
    )


def idle(state: State, since: Cutoff | None) -> Bools:
    """Whether each team has no game since that date: by default, in the last two years."""
    now = state.now(state.record.team_group)
    cell = state.beliefs.standing(np.arange(len(now.group)), now).last_cell
    if since is None:
        away = now.time - state.beliefs.time[cell]
        return np.asarray((away > _IDLE_YEARS) & (state.book.unit == "year"))
    last = _dates(state, cell)
    first, ends = cutoffs.as_cutoffs([since], last, "since"), last.drop_nulls().unique().sort()
    return cutoffs.count_before(ends, Times(last)) < cutoffs.count_before(ends, Times(first))


def _now(state: State, context: Any) -> _Now:
    """In a context, a team's games are those that it has played there."""
    beliefs, states, at = state.beliefs, state.record.states, state.now(state.record.team_group)
    team = np.arange(len(at.group))
    own = beliefs.standing(team, at)
    games, contexts = own.games, None
    if context is not None:
        contexts = states.context_named(context).gather(0 * team)
        games = beliefs.standing(states.offset_of(team, contexts), at, OFFSET).games
    whole = _alone(state, beliefs, team, at, contexts)
    return _Now(whole.strength, np.sqrt(whole.variance), games, own.last_cell)


def _alone(
    state: State, beliefs: Beliefs, team: Ints, at: Moments, context: pl.Series | None = None
) -> Sides:
    """Each team or member as a side of its own."""
    states, groups = state.record.states, state.record.groups
    if states.are_teams:
        return beliefs.sides(team, at)
    members = Members.of(pl.Series(groups.slots[team] % max(len(groups.ids), 1)))
    return beliefs.sides(states.terms(Lineups(at.group, members, groups.ids, context)), at)


def _shared(state: State) -> tuple[Floats | None, Floats | None]:
    """Each group's η and λ now, or None where the model has none."""
    model, now = state.model, state.now(np.arange(state.record.n_groups))
    advantage, propensity = state.beliefs.coefficients(now)[0].T[:2]
    return advantage if model.has_home else None, propensity if model.has_ties else None


def _dates(state: State, cell: Ints) -> pl.Series:
    return state.record.dates.gather(pl.Series(cell).set(pl.Series(cell < 0), None))
