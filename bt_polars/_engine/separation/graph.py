"""The graph of results: an arc runs from each team to every team that it did not always lose to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, run_starts
from bt_polars._engine.deferred import csgraph, sparse
from bt_polars._engine.model import AWAY, HOME, TIE, Games


@dataclass(frozen=True)
class Arcs:
    """Results as bounds: β[tail] − β[head] + hosted·η − decisive·2λ ≥ 0, for shared η and λ ≥ 0."""

    tail: Ints
    head: Ints
    row: Ints
    hosted: Ints  # 1 if the tail was at home, -1 if the head was, 0 on neutral ground
    decisive: Ints  # 1 for a win, -1 for a tie

    def take(self, index: Ints) -> Arcs:
        return Arcs(*(field[index] for field in vars(self).values()))

    def costs(self, eta: Ints | int, mu: Ints | int) -> Ints:
        """By how much β[head] may exceed β[tail], given η and μ = 2λ."""
        costs: Ints = self.hosted * np.int64(eta) - self.decisive * np.maximum(np.int64(mu), 0)
        return costs


def arcs_of(games: Games) -> Arcs:
    """One arc for each kind of win in a row, and one each way for its ties."""
    home_won, away_won, tied = (np.flatnonzero(games.counts[k] > 0) for k in (HOME, AWAY, TIE))
    forward, back = np.concatenate([home_won, tied]), np.concatenate([away_won, tied])
    row = np.concatenate([forward, back])
    heights = [len(home_won), len(tied), len(away_won), len(tied)]
    return Arcs(
        np.concatenate([games.home[forward], games.away[back]]),
        np.concatenate([games.away[forward], games.home[back]]),
        row,
        np.repeat(np.array([1, 1, -1, -1], dtype=np.int8), heights) * ~games.neutral[row],
        np.repeat(np.array([1, -1, 1, -1], dtype=np.int8), heights),
    )


def adjacency(tail: Ints, head: Ints, nodes: int, weight: Floats | None = None) -> sparse.csr_array:
    """Parallel arcs add their weights."""
    ends = (tail.astype(np.int32), head.astype(np.int32))
    return sparse.csr_array(
        (np.ones(len(tail)) if weight is None else weight, ends), shape=(nodes, nodes)
    )


def cheapest(arcs: Arcs, cost: Floats, nodes: int) -> Ints:
    """Of each set of parallel arcs the one that costs least, in order of tail and then head."""
    ordered = np.argsort(cost, kind="stable")
    return ordered[np.unique((arcs.tail * nodes + arcs.head)[ordered], return_index=True)[1]]


def components(
    tail: Ints, head: Ints, nodes: int, connection: Literal["strong", "weak"] = "strong"
) -> Ints:
    """Each node's component, numbered from zero."""
    if not len(tail):
        return np.arange(nodes)
    # One sort of packed arcs is several times quicker than SciPy's own assembly.
    bits = int(nodes).bit_length()
    arcs: Ints = tail.astype(np.int32 if bits < 16 else np.int64)
    arcs <<= bits
    arcs |= head
    arcs.sort()
    arcs = arcs[run_starts(arcs)]
    cuts = np.searchsorted(arcs, np.arange(nodes + 1, dtype=arcs.dtype) << bits).astype(np.int32)
    heads = (arcs & (1 << bits) - 1).astype(np.int32, copy=False)
    graph = sparse.csr_array((np.ones(len(arcs)), heads, cuts), shape=(nodes, nodes))
    return csgraph.connected_components(graph, connection=connection)[1].astype(np.intp)
