"""All that a track's values depend on, and the one pass that gives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.model import Model
from bt_polars._engine.tracking.beliefs import Beliefs, Moments, believe
from bt_polars._engine.tracking.timeline import arrange
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.columns.time import Times
from bt_polars._results.track import settings
from bt_polars._results.track.record import Record
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class State:
    record: Record
    model: Model
    book: settings.Book

    @classmethod
    def tracked(
        cls, record: Record, model: Model, given: settings.Book, until: Cutoff | None = None
    ) -> Self:
        """Choose the settings that are not given, and make the pass now."""
        state = cls(record, model, settings.completed(given, record, model, until))
        beliefs = state.beliefs
        if not all(np.isfinite(values).all() for values in (beliefs.edge, beliefs.variance)):
            raise OptionError(
                f"Under these {option('settings')} the strengths pass what floating point holds. "
                "Bring them nearer to those that tuning gives."
            )
        return state

    @cached_property
    def beliefs(self) -> Beliefs:
        """A loaded track makes its pass on first use, so loading only to update costs none."""
        results = self.record.results(self.times(Times(self.record.dates)))
        chosen = self.book.arrays(self.record.groups)
        return believe(arrange(results, chosen.margin_cap), results.time, chosen, self.model)

    def times(self, dates: Times) -> Floats:
        return dates.elapsed(self.book.unit or dates.unit)

    def now(self, group: Ints) -> Moments:
        """Just after each group's last date."""
        cell = self.record.last_cells[group]
        return Moments(group, cell, self.beliefs.time[cell])
