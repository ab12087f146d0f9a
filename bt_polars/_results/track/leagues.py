"""Play out a track's fixtures, with strengths that drift between their dates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.seasons.chances import chances, half_chances, tie_odds_for
from bt_polars._engine.tracking.beliefs import Beliefs, Moments
from bt_polars._errors import DataError
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import Table, as_frame, names_in
from bt_polars._intake.columns.ids import aligned, factorize
from bt_polars._results.shared import simulate as seasons
from bt_polars._results.shared.checks import check_points
from bt_polars._results.track import predict
from bt_polars._results.track.source import Source
from bt_polars._results.track.state import State


@dataclass(frozen=True, eq=False)
class _Drifting:
    """The source of one group's chances."""

    beliefs: Beliefs
    now: Moments
    teams: Ints
    sides: Ints
    neutral: Bools
    time: Floats
    tie_odds: float | None  # where ties count as half wins

    def __call__(self, rng: np.random.Generator, runs: int) -> Iterator[tuple[Ints, Floats]]:
        fixtures = self.teams, self.sides, self.neutral, self.time
        for rows, u, w in self.beliefs.futures(*fixtures, self.now, rng, runs):
            yield rows, chances(u, w) if self.tie_odds is None else half_chances(u, self.tie_odds)


def simulate(
    state: State,
    source: Source,
    table: Table,
    given: Columns,
    standings: seasons.Standings,
    plan: seasons.Plan,
) -> pl.DataFrame:
    record, beliefs = state.record, state.beliefs
    check_points(plan.points, not state.model.has_ties and bool(record.table["ties"].sum()))
    table, present = names_in(table)
    columns = predict.columns_for(state, source, given, present)
    frame = as_frame(table, columns.roles()).lazy().collect()
    placed = predict.place_frame(state, frame, columns)
    if reasons := placed.why_unpriced():
        raise DataError(f"Some fixtures cannot be played: {reasons}. Complete them, or drop them.")
    rows, group = placed.rows, placed.group
    time = state.now(group).time
    if rows.dates is not None:
        remedy = "Keep only the games still to come, and give a postponed one its new date."
        record.refuse_past(group, rows.dates, np.arange(len(group)), "fixtures", remedy)
        time = state.times(rows.dates)

    home, away = aligned([rows.home, rows.away])
    codes, leagues = np.stack(factorize(home, away)[1]), []
    order = np.lexsort((rows.neutral, *codes, time, group))
    parts = {int(group[own[0]]): own for own in np.split(order, run_starts(group[order]))[1:]}
    if record.n_groups and not record.groups.keys:
        parts = {0: order}  # a table with nothing left to play is given as it stands
    for number, own in parts.items():
        _, first, sides = np.unique(codes[:, own].ravel(), return_index=True, return_inverse=True)
        teams = placed.sides[:, own].ravel()[first]
        odds = None if state.model.has_ties else tie_odds_for(*beliefs.past(number))
        now = state.now(np.array([number]))
        drifting = _Drifting(
            beliefs, now, teams, sides.reshape(2, -1), rows.neutral[own], time[own], odds
        )
        leagues.append(seasons.League(number, home[own], away[own], drifting))
    return seasons.play_out(record.groups, leagues, standings, plan)
