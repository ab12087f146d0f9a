"""The frames of a `Track`."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, run_starts
from bt_polars._engine.solution import ranks
from bt_polars._engine.tracking.beliefs import Moments, Standing
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.time import Times
from bt_polars._results.shared import leaderboard as boards
from bt_polars._results.shared.columns import keyed
from bt_polars._results.track.state import State

_IDLE_YEARS = 2


def teams(state: State) -> pl.DataFrame:
    record, now = state.record, _standing(state)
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


def history(state: State) -> pl.DataFrame:
    record, beliefs = state.record, state.beliefs
    team, cell = beliefs.team[:-1], beliefs.cell[:-1]
    after = beliefs.standing(team, Moments(record.group[cell], cell, beliefs.time[cell]))
    columns = {
        "team": record.groups.id_of(team, "team"),
        "date": record.dates.gather(cell),
        "strength": after.strength,
        "sd": after.sd,
    }
    return keyed(record.groups, record.group[cell], columns)


def summary(state: State) -> pl.DataFrame:
    record, beliefs = state.record, state.beliefs
    every, results = np.arange(record.n_groups), record.results(beliefs.time[:-1])
    games = results.total(results.games)
    advantage, propensity = (
        np.full(len(every), np.nan) if shared is None else shared for shared in _shared(state)
    )
    columns = {
        "teams": np.diff(results.team_offsets),
        "games": games,
        "first_date": record.dates.gather(run_starts(record.group)),
        "last_date": record.dates.gather(record.last_cells),
        "home_advantage": advantage,
        "tie_propensity": propensity,
        "log_loss": beliefs.log_loss / games,
    }
    return keyed(record.groups, every, columns)


def leaderboard(state: State, options: boards.BoardOptions, since: Cutoff | None) -> pl.DataFrame:
    record, now, time = state.record, _standing(state), state.beliefs.time
    last = _dates(state, now.last_cell)
    if since is None:
        away = state.now(record.team_group).time - time[now.last_cell]
        idle = (away > _IDLE_YEARS) & (state.book.unit == "year")
    else:
        first = cutoffs.as_cutoffs([since], last, "since")
        ends = last.drop_nulls().unique().sort()
        idle = cutoffs.count_before(ends, Times(last)) < cutoffs.count_before(ends, Times(first))
    note = pl.when(pl.lit(pl.Series(idle))).then(pl.format("No game since {}", pl.lit(last)))
    hidden = pl.select(note).to_series()
    return boards.of_beliefs(
        record.groups, now.strength, now.sd, now.games, *_shared(state), options, hidden
    )


def _standing(state: State) -> Standing:
    group = state.record.team_group
    return state.beliefs.standing(np.arange(len(group)), state.now(group))


def _shared(state: State) -> tuple[Floats | None, Floats | None]:
    """Each group's η and λ now, or None where the model has none."""
    model, now = state.model, state.now(np.arange(state.record.n_groups))
    advantage, propensity = state.beliefs.shared_at(now).mean
    return advantage if model.has_home else None, propensity if model.has_ties else None


def _dates(state: State, cell: Ints) -> pl.Series:
    return state.record.dates.gather(pl.Series(cell).set(pl.Series(cell < 0), None))
