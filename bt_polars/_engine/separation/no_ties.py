"""Team-level tie parameters in a group that has no tie and no home effect: a closed form.

Each λ is bounded only from above, by w ≤ |u| in the games that were played. Lowering the other
teams' λ meets every such bound but a pair's own. So u follows the graph of results, and w is free
for two teams that never met.
"""

from itertools import permutations

import numpy as np

from bt_polars._engine.arrays import Bools, Ints, slices
from bt_polars._engine.model import PROPENSITY, STRENGTH, TIE, Games, Model
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.graph import arcs_of, first_members
from bt_polars._engine.separation.pair_table import PairTable
from bt_polars._engine.separation.reachability import Order


def _verdicts() -> Ints:
    """By whether the teams met, then by their relation in the graph."""
    met, relation = np.indices((2, 4))
    rises, falls = 1 * verdicts.can_rise(relation), 1 * verdicts.can_fall(relation)
    zero = np.zeros_like(met)
    u = np.stack([rises, -falls, zero, zero])
    return verdicts.from_generators(u, np.stack([rises, falls, zero - 1, 1 - met]), True)


_VERDICTS = _verdicts()


class NoTiesTable(PairTable):
    def __init__(self, games: Games, model: Model) -> None:
        super().__init__(model)
        arcs, teams = arcs_of(games), games.n_teams
        self._games, self._order = games, Order.of(arcs.tail, arcs.head, games.team_group)
        part = self._order.label
        self.kind, self.label = np.arange(teams), first_members(part)[part]
        self.alive: Bools = games.counts > 0
        self.alive[:TIE] |= part[games.home] == part[games.away]
        self.pinned = np.zeros((3, teams), dtype=bool)
        self.pinned[STRENGTH, self.label] = self.pinned[PROPENSITY] = True
        self.limit = np.zeros((2, teams), dtype=np.uint8)
        self.limit[PROPENSITY - 1] = verdicts.INCOMPARABLE

    def _decide(self, neutral: bool) -> Ints:
        part, count = self._order.label, len(self._order.size)
        reaches = np.empty((count, count), dtype=bool)
        for rows in slices(count, count):
            source, target = np.broadcast_arrays(np.arange(count)[rows, None], np.arange(count))
            reaches[rows] = self._order.reaches(source.ravel(), target.ravel()).reshape(-1, count)
        relation = verdicts.relation_of(~reaches.T, ~reaches)
        table: Ints = _VERDICTS[0][relation].take(part, axis=0).take(part, axis=1)
        for one, other in permutations((self._games.home, self._games.away)):
            table[one, other] = _VERDICTS[1][relation[part[one], part[other]]]
        return table
