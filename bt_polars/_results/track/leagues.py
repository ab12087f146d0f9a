"""Play out a track's fixtures, with strengths that drift between their dates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.seasons.chances import chances, half_chances, tie_odds_for
from bt_polars._engine.tracking.beliefs import Beliefs, Moments
from bt_polars._intake.columns.ids import factorize
from bt_polars._results.shared.checks import check_points
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.simulate import League, Plan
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


def leagues(state: State, located: Located, plan: Plan) -> list[League]:
    record, beliefs = state.record, state.beliefs
    check_points(plan.points, not state.model.has_ties and bool(record.table["ties"].sum()))
    rows, group = located.rows, located.group
    time = state.now(group).time
    if rows.dates is not None:
        remedy = "Keep only the games still to come, and give a postponed one its new date."
        record.refuse_past(group, rows.dates, np.arange(len(group)), "fixtures", remedy)
        time = state.times(rows.dates)

    home, away = rows.home, rows.away
    codes, found = np.stack(factorize(home, away)[1]), []
    order = np.lexsort((rows.neutral, *codes, time, group))
    parts = {int(group[own[0]]): own for own in np.split(order, run_starts(group[order]))[1:]}
    if record.n_groups and not record.groups.keys:
        parts = {0: order}  # a table with nothing left to play is given as it stands
    for number, own in parts.items():
        _, first, sides = np.unique(codes[:, own].ravel(), return_index=True, return_inverse=True)
        teams = located.sides[:, own].ravel()[first]
        odds = None if state.model.has_ties else tie_odds_for(*beliefs.past(number))
        now = state.now(np.array([number]))
        drifting = _Drifting(
            beliefs, now, teams, sides.reshape(2, -1), rows.neutral[own], time[own], odds
        )
        found.append(League(number, home[own], away[own], drifting))
    return found
