"""The graph of results: an arc runs from each team to every team that it did not always lose to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, offsets_of, run_starts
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


def arcs_of(games: Games, rows: Ints | None = None) -> Arcs:
    """One arc for each kind of win in a row, and one each way for its ties. Default: every row."""
    seen = (games.counts if rows is None else games.counts.take(rows, axis=1)) > 0
    home_won, away_won, tied = (np.flatnonzero(seen[k]) for k in (HOME, AWAY, TIE))
    row = np.concatenate([home_won, tied, away_won, tied])
    row = row if rows is None else rows[row]
    forward, back = row[: len(home_won) + len(tied)], row[len(home_won) + len(tied) :]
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
    packed = pack(arcs.tail, arcs.head, nodes)
    return ordered[np.unique(packed[ordered], return_index=True)[1]]


def pack(tail: Ints, head: Ints, nodes: int) -> Ints:
    """Each arc as one integer, the tail in its high bits, so that arcs sort as their ends do."""
    bits = int(nodes).bit_length()
    packed: Ints = tail.astype(np.int32 if bits < 16 else np.int64)
    packed <<= bits
    packed |= head
    return packed


def _unpack(packed: Ints, nodes: int) -> tuple[Ints, Ints]:
    bits = int(nodes).bit_length()
    return packed >> bits, packed & (1 << bits) - 1


def distinct_arcs(tail: Ints, head: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The tails and heads of the distinct arcs, in order of tail and then head."""
    packed = pack(tail, head, nodes)
    packed.sort()
    return _unpack(packed[run_starts(packed)], nodes)


def components(
    tail: Ints, head: Ints, nodes: int, connection: Literal["strong", "weak"] = "strong"
) -> Ints:
    """Each node's component, numbered from zero."""
    if not len(tail):
        return np.arange(nodes)
    # One sort of packed arcs is several times quicker than SciPy's own assembly.
    tail, head = distinct_arcs(tail, head, nodes)
    cuts = offsets_of(np.bincount(tail, minlength=nodes)).astype(np.int32)
    heads = head.astype(np.int32, copy=False)
    graph = sparse.csr_array((np.ones(len(heads)), heads, cuts), shape=(nodes, nodes))
    return csgraph.connected_components(graph, connection=connection)[1].astype(np.intp)


def first_members(label: Ints) -> Ints:
    """The first index of each label, for labels that are numbered from zero without a gap."""
    first = np.full(int(label.max(initial=-1)) + 1, len(label))
    np.minimum.at(first, label, np.arange(len(label)))
    return first
