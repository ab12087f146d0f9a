"""A track's strengths, for playing out a competition. They drift between its dates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.model import TIE
from bt_polars._engine.seasons.chances import tie_odds_for
from bt_polars._engine.seasons.drifting import Drifting
from bt_polars._intake.call.arguments import Points
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.shared.checks import check_points
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.track import predict, strangers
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
        return self._state.sets

    def check_points(self, points: Points) -> None:
        state = self._state
        check_points(points, not state.model.has_ties and bool(state.results.counts[TIE].any()))

    @property
    def has_members(self) -> bool:
        return self._state.record.states.has_members

    def warn_of_strangers(self, fixtures: Located) -> None:
        strangers.warn_of_strangers(self._state, fixtures, fixtures.complete)

    def source(self, group: int, sides: pl.Series, context: pl.Series | None) -> Drifting:
        state, beliefs = self._state, self._state.beliefs
        lineups = self.members(sides).lists() if self.has_members else sides
        prospects = state.prospects(group, lineups, context)
        odds = None if state.model.has_ties else tie_odds_for(*beliefs.past(group))
        return Drifting(prospects, odds)

    def leads(self, group: int, games: Located) -> Floats:
        return predict.leads(self._state, games, group)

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
