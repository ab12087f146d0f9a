"""All that a track's values depend on, and the one pass that gives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.model import Model
from bt_polars._engine.tracking.beliefs import Beliefs, Moments, Prospects
from bt_polars._engine.tracking.layout import PRESENCE
from bt_polars._engine.tracking.results import Results
from bt_polars._errors import OptionError
from bt_polars._intake.columns.time import Times
from bt_polars._results.shared import links
from bt_polars._results.track import tuning
from bt_polars._results.track.guards import warn_of_strays
from bt_polars._results.track.record import Record
from bt_polars._results.track.settings import Book
from bt_polars._results.track.states import Lineups
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class State:
    record: Record
    model: Model
    book: Book

    @classmethod
    def tracked(
        cls, record: Record, model: Model, given: Book, cells: Bools, when: str = ""
    ) -> Self:
        """Choose the settings that are not given, as `tuning.completed` does, and make the pass."""
        state = cls(record, model, tuning.completed(given, record, model, cells, when))
        found = state.beliefs.found
        if not all(np.isfinite(part).all() for part in (found.mean, found.variance, found.shared)):
            raise OptionError(
                f"Under these {option('settings')} the strengths pass what floating point holds. "
                "Bring them nearer to those that tuning gives."
            )
        warn_of_strays(state.results, state.beliefs.settings, record, state.book.unit == "year")
        return state

    @cached_property
    def results(self) -> Results:
        return self.record.results(self.times(Times(self.record.dates)))

    @cached_property
    def beliefs(self) -> Beliefs:
        """A loaded track makes its pass on first use, so loading only to update costs none."""
        names = tuning.names_for(self.record, self.model)
        return Beliefs.of(self.results, self.book.arrays(self.record.groups, names), self.model)

    @cached_property
    def sets(self) -> Ints:
        """Each team's linked set. Those who play together are linked, as are those of a pool."""
        record, lineups = self.record, self.record.lineups
        first, second = record.sides[0], record.sides[-1]
        if record.contest is not None:
            second = first[np.searchsorted(record.contest, record.contest)]
        if lineups is not None:
            leader, own = lineups.state[run_starts(lineups.owner)], lineups.kind != PRESENCE
            first = np.concatenate([leader[first], leader[lineups.owner[own]]])
            second = np.concatenate([leader[second], lineups.state[own]])
        return links.linked_sets(first, second, len(record.states.kind))[: len(record.groups.slots)]

    def times(self, dates: Times) -> Floats:
        return dates.elapsed(self.book.unit or dates.unit)

    def now(self, group: Ints) -> Moments:
        """Just after each group's last date."""
        cell = self.record.last_cells[group]
        return Moments(group, cell, self.beliefs.time[cell])

    def before(self, group: Ints, dates: Times | None) -> Moments:
        """Just before each date's games; with no dates, now."""
        if dates is None:
            return self.now(group)
        return Moments(group, self.record.last_before(group, dates), self.times(dates))

    def prospects(
        self, group: int, sides: pl.Series, context: pl.Series | None = None
    ) -> Prospects:
        """For drawing the futures of these sides, which are ids or lists of members."""
        terms = self.record.states.terms(Lineups.of(np.full(len(sides), group), sides, context))
        return self.beliefs.prospects(terms, len(sides), self.now(np.array([group])))
