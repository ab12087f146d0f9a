"""Separation under any model, from the cone itself. Team-level parameters need this route."""

import numpy as np

from bt_polars._engine.arrays import Ints
from bt_polars._engine.model import TIE, Games, Model
from bt_polars._engine.separation.cone.inequalities import inequalities_of
from bt_polars._engine.separation.cone.ray_table import SmallCones
from bt_polars._engine.separation.cone.span_verdicts import SpanVerdicts, parallel_in_whole_numbers
from bt_polars._engine.separation.cone.strict_rows import span_of
from bt_polars._engine.separation.pair_table import PairTable


class ConeTable(PairTable):
    """One group, in whole numbers as far as its span."""

    def __init__(self, games: Games, model: Model) -> None:
        super().__init__(model)
        teams, rows = games.n_teams, inequalities_of(games, model)
        span = span_of(games, model, rows)
        self.alive = np.ones((3, len(games.home)), dtype=bool)
        self.alive[TIE] = model.has_ties
        self.alive[rows.loser[span.strict], rows.row[span.strict]] = False
        self.pinned = np.isin(model.columns(teams)[0], span.pinned)
        known = np.stack([rows.greater[span.strict], rows.lesser[span.strict]])
        self._pairs = pairs = SpanVerdicts(
            model, teams, span.basis, span.walls, span.inside, known, parallel_in_whole_numbers
        )
        self.kind, self.label, self.limit = pairs.kind, pairs.label, pairs.limit

    def _decide(self, neutral: bool) -> Ints:
        return self._pairs.decide(neutral)


def cone_tables(games: Games, model: Model, groups: Ints) -> dict[int, PairTable]:
    """A table for each of these groups, except those that reachability turns out to settle."""
    if not len(groups):
        return {}
    if model.routes.cone_only:
        return {group: ConeTable(games.group(group), model) for group in groups.tolist()}
    chosen = games if len(groups) == games.n_groups else games.take(groups)
    small = SmallCones(chosen, model)
    return {
        int(groups[k]): small.tables[k] if k in small.tables else ConeTable(chosen.group(k), model)
        for k in np.flatnonzero(~small.by_graph).tolist()
    }
