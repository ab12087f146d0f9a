"""Reachability between the strongly connected classes of a graph, with no teams × teams array.

Sets of classes are Python integers used as bitsets, a block of bit positions at a time. Positions
start again in each group, so many small groups cost no more than their sum.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Ints, offsets_of, run_starts
from bt_polars._engine.separation.graph import components, distinct_arcs
from bt_polars._spelling import option


@dataclass(frozen=True)
class Order:
    """The classes of a graph, numbered by group and so that every arc runs to a lower number."""

    label: Ints  # (nodes,)
    group: Ints  # (classes,)
    size: Ints
    tail: Ints  # the distinct arcs between classes, sorted
    head: Ints
    bits_in_memory: int = 1 << 31

    @classmethod
    def of(cls, tail: Ints, head: Ints, node_group: Ints) -> Self:
        if not len(tail) and (node_group[1:] >= node_group[:-1]).all():
            return cls(np.arange(len(node_group)), node_group, np.ones_like(node_group), tail, head)
        label = components(tail, head, len(node_group))
        count = int(label.max(initial=-1)) + 1
        group = np.zeros(count, dtype=np.intp)
        group[label] = node_group
        tail, head = label[tail], label[head]
        between = np.flatnonzero(tail != head)
        tail, head = tail[between], head[between]
        ranked = np.lexsort((_heads_first(tail, head, count), group))
        number = np.empty(count, dtype=np.intp)
        number[ranked] = np.arange(count)

        label, (tail, head) = number[label], distinct_arcs(number[tail], number[head], count)
        return cls(label, group[ranked], np.bincount(label, minlength=count), tail, head)

    def expanded(self, node: Ints) -> Self:
        """The order of a larger graph, given the node of this one that each was merged into."""
        label = self.label[node]
        return replace(self, label=label, size=np.bincount(label, minlength=len(self.size)))

    def nodes_below(self, groups: Bools) -> Ints:
        """For each class of the flagged groups, how many nodes it reaches outside itself."""
        use = groups[self.group[self.tail]]
        return _nodes_reached(
            self.tail[use], self.head[use], self.size, self.group, self.bits_in_memory
        )

    def nodes_above(self, groups: Bools) -> Ints:
        """For each class of the flagged groups, how many nodes outside it reach it."""
        last, use = len(self.size) - 1, groups[self.group[self.tail]]
        tail, head = last - self.head[use], last - self.tail[use]
        return _nodes_reached(tail, head, self.size[::-1], -self.group[::-1], self.bits_in_memory)[
            ::-1
        ]

    def reaches(self, source: Ints, target: Ints) -> Bools:
        """Whether a path leads from each source class to its target class, in the same group."""
        found: Bools = source == target
        asked = np.flatnonzero(source > target)
        if len(asked):
            found[asked] = self._look_up(source[asked], target[asked], through_another=False)
        return found

    def covers(self) -> tuple[Ints, Ints]:
        """The arcs that no longer path implies."""
        count = len(self.size)
        doubtful = np.flatnonzero(
            (np.bincount(self.tail, minlength=count)[self.tail] > 1)
            & (np.bincount(self.head, minlength=count)[self.head] > 1)
        )
        direct = np.ones(len(self.tail), dtype=bool)
        if len(doubtful):
            direct[doubtful] = ~self._look_up(
                self.tail[doubtful], self.head[doubtful], through_another=True
            )
        return self.tail[direct], self.head[direct]

    @cached_property
    def _position(self) -> Ints:
        return np.arange(len(self.group)) - np.searchsorted(self.group, self.group)

    @cached_property
    def _whole_table(self) -> NDArray[np.uint8]:
        return self._table(0, int(self._position.max()) + 1, through_another=False)

    def _look_up(self, source: Ints, target: Ints, *, through_another: bool) -> Bools:
        found = np.zeros(len(source), dtype=bool)
        position, total = self._position[target], int(self._position.max()) + 1
        for low, high in _blocks(total, len(self.size), len(self.tail), self.bits_in_memory):
            here = np.flatnonzero((position >= low) & (position < high))
            if not len(here):
                continue
            whole = high - low == total and not through_another
            table = self._whole_table if whole else self._table(low, high, through_another)
            found[here] = _bit_at(table, source[here], position[here] - low)
        return found

    def _table(self, low: int, high: int, through_another: bool) -> NDArray[np.uint8]:
        """Packed bits: the classes at positions `low:high` that each class reaches."""
        width = (high - low + 7) // 8
        table = np.zeros((len(self.size), width), dtype=np.uint8)
        below, position = [0] * len(self.size), self._position.tolist()
        for node, children in _children(self.tail, self.head).items():
            near = far = 0
            for child in children:
                far |= below[child]
                if low <= position[child] < high:
                    near |= 1 << position[child] - low
            below[node] = near | far
            if bits := far if through_another else below[node]:
                table[node] = np.frombuffer(bits.to_bytes(width, "little"), dtype=np.uint8)
        return table


def _bit_at(table: NDArray[np.uint8], row: Ints, bit: Ints) -> Ints:
    """One bit of each of these rows, which are packed eight to a byte, lowest first."""
    found: Ints = (table[row, bit >> 3] >> (bit & 7)) & 1
    return found


def _heads_first(tail: Ints, head: Ints, count: int) -> Ints:
    """A rank for each class under which arcs descend. SciPy's labels are one, unpromised."""
    if (tail > head).all():
        return np.arange(count)
    ordered = list(TopologicalSorter(_children(tail, head)).static_order())
    rank = np.zeros(count, dtype=np.intp)
    rank[ordered] = np.arange(len(ordered))
    return rank


def _children(tail: Ints, head: Ints) -> dict[int, list[int]]:
    """The heads of each tail, in ascending order of tail."""
    ordered = np.argsort(tail, kind="stable")
    starts = run_starts(tail[ordered])
    heads, cuts = head[ordered].tolist(), [*starts.tolist(), len(tail)]
    return {
        node: heads[cuts[k] : cuts[k + 1]] for k, node in enumerate(tail[ordered[starts]].tolist())
    }


def _blocks(bits: int, nodes: int, arcs: int, memory: int) -> Iterator[tuple[int, int]]:
    width = max(1024, memory // max(nodes, 1))
    limits.check(
        -(-bits // width) * arcs,
        limits.REACH_WORK,
        "Ordering the classes of teams would take {} steps",
        f"Split the table with {option('by')}, or leave out the teams with the fewest games.",
    )
    return ((low, min(low + width, bits)) for low in range(0, bits, width))


def _nodes_reached(tail: Ints, head: Ints, size: Ints, group: Ints, memory: int) -> Ints:
    """The total size of the classes below each class. Arcs descend, and `group` ascends.

    A class with one parent is counted as part of that parent, and a class with one child needs
    only its child's count. Bits are kept for the rest alone, so chains and trees take linear time.
    """
    count, children = len(size), _children(tail, head)
    shared = np.bincount(head, minlength=count) > 1
    is_shared, sizes = shared.tolist(), size.tolist()
    own, under_fork = list(sizes), [False] * count
    for node, heads in children.items():
        own[node] += sum([own[child] for child in heads if not is_shared[child]])
    for node, heads in reversed(children.items()):
        if len(heads) > 1 or under_fork[node]:
            for child in heads:
                under_fork[child] = True

    # Wide classes take the high bits, which keeps most bitsets short.
    width = np.where(shared & np.array(under_fork, dtype=bool), own, 0)
    ranked = np.lexsort((width, group))
    ends = offsets_of(width[ranked])
    start = np.empty(count, dtype=np.intp)
    start[ranked] = ends[:-1] - ends[np.searchsorted(group, group)]

    reached = list(own)
    for low, high in _blocks(
        int((start + width).max(initial=0)), sum(under_fork), len(tail), memory
    ):
        first, last = np.clip(start, low, high) - low, np.clip(start + width, low, high) - low
        bits = [
            (1 << b) - (1 << a) if b > a else 0
            for a, b in zip(first.tolist(), last.tolist(), strict=True)
        ]
        for node, heads in children.items():
            if len(heads) > 1 or under_fork[node]:
                below = 0
                for child in heads:
                    below |= bits[child]
                if len(heads) > 1:
                    reached[node] += below.bit_count()
                if under_fork[node]:
                    bits[node] |= below
    for node, heads in children.items():
        if len(heads) == 1:
            reached[node] = sizes[node] + reached[heads[0]]
    return np.array(reached, dtype=np.intp) - size
