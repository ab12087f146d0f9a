"""Results as comparisons of items, which is how the cone's rows are written under every model.

An item is one team's β + a·η/2 + b·λ, with a and b in {−1, 0, 1}. Each comparison of two outcomes
is a difference of two items, one from each side, so the rows are the arcs of a graph on items.
Matrices here have a column for η/2 rather than η, which keeps them in whole numbers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Ints
from bt_polars._engine.deferred import sparse
from bt_polars._engine.model import AWAY, HOME, TIE, Games, Model

# (winning outcome, losing outcome): the side and b of the greater item, then of the lesser.
_COMPARISONS = {
    (HOME, AWAY): ((HOME, 0), (AWAY, 0)),
    (AWAY, HOME): ((AWAY, 0), (HOME, 0)),
    (HOME, TIE): ((HOME, -1), (AWAY, 1)),
    (TIE, HOME): ((AWAY, 1), (HOME, -1)),
    (AWAY, TIE): ((AWAY, -1), (HOME, 1)),
    (TIE, AWAY): ((HOME, 1), (AWAY, -1)),
}

ITEMS_A_TEAM = 9


def item(team: Ints, a: Ints | int, b: Ints | int) -> Ints:
    """The number of the item β + a·η/2 + b·λ of each team."""
    return ITEMS_A_TEAM * team + 3 * (a + 1) + (b + 1)


def item_parts(items: Ints) -> tuple[Ints, Ints, Ints]:
    """The team, a and b of each item."""
    team, within = np.divmod(items, ITEMS_A_TEAM)
    return team, within // 3 - 1, within % 3 - 1


def item_matrix(model: Model, teams: int) -> sparse.csr_array:
    """Every item of a group as a row over its parameter vector."""
    columns, size = model.columns(teams)
    return item_forms(np.maximum(columns, 0), (columns >= 0).astype(int), size)


def item_forms(columns: Ints, sign: Ints, size: int) -> sparse.csr_array:
    """Every item as a row, given each β, η/2 and λ as a sign times a column, both (3, teams)."""
    _, a, b = item_parts(np.arange(ITEMS_A_TEAM))
    values = sign.T[:, None] * np.stack([np.ones(ITEMS_A_TEAM), a, b], axis=1)
    places = np.repeat(columns.T, ITEMS_A_TEAM, axis=0)
    matrix = sparse.csr_array(
        (values.ravel(), places.ravel(), np.arange(0, values.size + 1, 3)), (len(places), size)
    )
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True)
class Inequalities:
    """The cone: in tally row `row`, item `greater` must not fall behind item `lesser`."""

    greater: Ints
    lesser: Ints
    row: Ints
    loser: Ints  # the outcome that is dropped from that game if this row is strict

    def take(self, index: Ints) -> Inequalities:
        return Inequalities(*(field[index] for field in vars(self).values()))


def inequalities_of(games: Games, model: Model) -> Inequalities:
    seen = games.counts > 0
    if not model.has_ties:
        seen = seen[:TIE] | seen[TIE]
    edge = (~games.neutral & model.has_home).astype(np.intp)
    team, a = {HOME: games.home, AWAY: games.away}, {HOME: edge, AWAY: -edge}
    parts = []
    for (winner, loser), items in _COMPARISONS.items():
        if max(winner, loser) < len(seen):
            row = np.flatnonzero(seen[winner])
            ends = [item(team[side][row], a[side][row], b) for side, b in items]
            parts.append(np.stack([*ends, row, np.full_like(row, loser)]))
    return Inequalities(*np.hstack(parts))
