"""Left-to-right positions for the slots of a layered graph, whose links join adjacent rows."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, sparse

from bt_polars._errors import BTError
from bt_polars._plot.protocols import Floats
from bt_polars._spelling import option

Link = tuple[int, int]  # a slot, and one in the next row down

_SWEEPS = 6
_ORDERING_EFFORT = 1500


def untangle(rows: Sequence[Sequence[int]], links: Sequence[Link]) -> list[list[int]]:
    """Each row in an order with few crossings: the best of barycentre sweeps from seeded starts."""
    count = sum(map(len, rows))
    above: list[list[int]] = [[] for _ in range(count)]
    below: list[list[int]] = [[] for _ in range(count)]
    for upper, lower in links:
        above[lower].append(upper)
        below[upper].append(lower)
    order, place = [list(row) for row in rows], [0.0] * count

    def settle(row: list[int], neighbours: list[list[int]] | None = None) -> None:
        if neighbours is not None:
            row.sort(key=lambda s: _mean([place[n] for n in neighbours[s]] or [place[s]]))
        for index, slot in enumerate(row):
            place[slot] = index - (len(row) - 1) / 2

    def crossings(row: list[int]) -> int:
        ends = np.array([end for slot in row for end in sorted(place[n] for n in below[slot])])
        return int(np.triu(ends[:, None] > ends).sum())

    best, fewest, rng = order, len(links) ** 2 + 1, np.random.default_rng(0)
    for _ in range(min(max(_ORDERING_EFFORT // count, 1), 20)):
        for row in order:
            settle(row)
        for sweep in range(_SWEEPS):
            for row in reversed(order) if sweep % 2 else order:
                settle(row, below if sweep % 2 else above)
            if (found := sum(map(crossings, order))) < fewest:
                best, fewest = [list(row) for row in order], found
            if not fewest:
                return best
        for row in order:
            rng.shuffle(row)
    return best


def align(rows: Sequence[Sequence[int]], widths: Floats, links: Mapping[Link, float]) -> Floats:
    """Centres that keep each row's order and leave its slots apart, with links most nearly upright.

    A linear programme in the centres, each link's weighted horizontal run, and the total width.
    It has many optima, and the mean of the leftmost and the rightmost is the balanced one.
    """
    count = len(widths)
    total = count + len(links)
    # Each constraint reads: x[first] - x[second] - x[slack] <= bound, with no slack at -1.
    constraints = [(row[-1], total, -1, -widths[row[-1]] / 2) for row in rows]
    for row in rows:
        constraints += [(a, b, -1, -(widths[a] + widths[b]) / 2) for a, b in pairwise(row)]
    for run, (a, b) in enumerate(links, count):
        constraints += [(a, b, run, 0.0), (b, a, run, 0.0)]
    table = np.array(constraints)
    variable = table[:, :3].astype(np.intp)
    line, term = np.nonzero(variable >= 0)
    matrix = sparse.csr_array(
        (np.where(term == 0, 1.0, -1.0), (line, variable[line, term])), (len(table), total + 1)
    )
    bounds = [(width / 2, None) for width in [*widths, *[0.0] * (len(links) + 1)]]
    programme: dict[str, Any] = {"A_ub": matrix, "b_ub": table[:, 3], "bounds": bounds}
    ends = []
    for tilt in (0.1, -0.1):
        cost = [*[tilt / count] * count, *links.values(), 2.0]
        result = optimize.linprog(cost, **programme)
        if result.status != 0:
            raise BTError(
                f"The boxes could not be placed ({result.message}). Try a smaller {option('top')}."
            )
        ends.append(result.x)
    centres: Floats = np.mean(np.array(ends), axis=0)[:count]
    return centres


def spread(wanted: Sequence[float], gap: float, low: float, high: float) -> Floats:
    """The nearest positions to the ascending `wanted`, in bounds and `gap` apart if they fit."""
    steps = np.arange(len(wanted)) * min(gap, (high - low) / max(len(wanted) - 1, 1))
    packed = optimize.isotonic_regression(np.array(wanted) - steps).x
    positions: Floats = np.clip(packed, low, high - steps[-1]) + steps
    return positions


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)
