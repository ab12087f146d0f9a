"""A track's strengths, for playing out a competition. They drift between its dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.deferred import sparse
from bt_polars._engine.seasons.chances import tie_odds_for
from bt_polars._engine.seasons.drifting import Drifting, Prospects
from bt_polars._engine.tracking.beliefs import Moments
from bt_polars._intake.call.arguments import Points
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.shared.checks import check_points
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.track.state import State
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class TrackRatings(Ratings):
    _state: State

    drifts = True

    @property
    def groups(self) -> Groups:
        return self._state.record.groups

    @property
    def linked_sets(self) -> Ints | None:
        return None

    def check_points(self, points: Points) -> None:
        state = self._state
        check_points(points, not state.model.has_ties and bool(state.record.table["ties"].sum()))

    def source(self, group: int, sides: pl.Series, context: pl.Series | None) -> Drifting:
        state, count = self._state, len(sides)
        beliefs, now = state.beliefs, state.now(np.array([group]))
        start = beliefs.standing(self.groups.find(np.full(count, group), sides), now)
        own, (mean, variance) = beliefs.settings.of(now.group), beliefs.shared_at(now)
        prospects = Prospects(
            sparse.eye_array(count, format="csr"),
            start.level,
            start.edge,
            start.sd,
            own.drift.repeat(count),
            own.reversion.repeat(count),
            np.where(start.last_cell < 0, np.inf, now.time),
            mean[:, 0],
            np.diag(variance[:, 0]),
        )
        odds = None if state.model.has_ties else tie_odds_for(*beliefs.past(group))
        return Drifting(prospects, odds)

    def leads(self, group: int, games: Located) -> Floats:
        state, rows, own = self._state, games.rows, np.full(len(games.group), group)
        at = state.now(own)
        if rows.dates is not None:
            at = Moments(own, state.record.last_before(own, rows.dates), state.times(rows.dates))
        home, away = (
            state.beliefs.standing(self.groups.find(own, s), at) for s in (rows.home, rows.away)
        )
        return np.asarray(
            home.strength - away.strength + ~rows.neutral * state.beliefs.shared_at(at)[0][0]
        )

    def refuse_past(self, fixtures: Located) -> None:
        if (dates := fixtures.rows.dates) is not None:
            remedy = (
                f"Give the whole season with {option('keep_played', True)}, or keep only the games "
                "still to come and give a postponed one its new date."
            )
            group = fixtures.group
            self._state.record.refuse_past(group, dates, np.arange(len(group)), "fixtures", remedy)

    def now(self, group: int) -> float:
        return float(self._state.now(np.array([group])).time[0])

    def times(self, dates: Times) -> Floats:
        return self._state.times(dates)


def leagues(state: State, *_: object) -> Any:
    return TrackRatings(state)
