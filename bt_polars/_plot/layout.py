"""The geometry of the hierarchy, in pixels from the top left.

Boxes stand in rows, in order of RRWP. An arrow that passes a row has an upright lane of its own
there, and bends only in the gaps between rows. So no box overlaps another or meets an arrow.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from bt_polars._plot.placement import Link, align, spread, untangle
from bt_polars._plot.protocols import Floats

Point = tuple[float, float]

_LEAST_WIDTH = 440
_LEAST_MARGIN, _WIDEST_MARGIN = 16, 64  # between neighbours in a row
ROW_WIDTH = 640  # classes of one RRWP wrap past this
_SCALE_HEIGHT = 360  # the range of RRWP, before crowded rows are pushed apart
_LEAST_GAP, _WIDEST_GAP = 26, 90
_PORT_GAP, _CORNER = 11, 10
_LEVEL = 1e-9  # classes this close in RRWP stand side by side


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class Band:
    """The rows of one RRWP."""

    rrwp: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Layout:
    boxes: list[Box]
    paths: list[list[Point]]  # for each arrow, from its tail to its tip
    bands: list[Band]
    width: float
    height: float


def lay_out(sizes: Sequence[Point], rrwp: Floats, arrows: Sequence[Link]) -> Layout:
    """Place boxes of these sizes, in descending `rrwp`. Arrows form no cycle, but may point up."""
    count = len(sizes)
    level = np.cumsum(np.diff(rrwp, prepend=np.inf) < -_LEVEL).tolist()
    rows = _rows([width for width, _ in sizes], level, arrows)
    leaders = [row[0] for row in rows]
    heights = [max(sizes[box][1] for box in row) for row in rows]
    row_of = {box: index for index, row in enumerate(rows) for box in row}
    chains = _chains(rows, row_of, arrows)

    # Lanes are the slots from `count` up. Keeping them straight matters most.
    links = {
        (a, b): (1.0, 2.0, 8.0)[(a >= count) + (b >= count)]
        for chain in chains
        for a, b in pairwise(chain)
    }
    widths = np.zeros(len(row_of))
    widths[:count] = [width for width, _ in sizes]
    spare = min((0.8 * _LEAST_WIDTH - widths[row].sum()) / len(row) for row in rows)
    margin = min(max(spare, _LEAST_MARGIN), _WIDEST_MARGIN)
    x = align(untangle(rows, list(links)), widths + margin, links)
    used = float((x + (widths + margin) / 2).max())
    width = max(used, _LEAST_WIDTH)
    x += (width - used) / 2
    ports = _ports(x, widths, list(links))

    runs = np.zeros(len(rows))
    for (upper, _), (start, end) in ports.items():
        runs[row_of[upper]] = max(runs[row_of[upper]], abs(end - start))
    scale = _SCALE_HEIGHT / max(float(np.ptp(rrwp)), 0.5)
    y = [heights[0] / 2]
    for index, (upper, lower) in enumerate(pairwise(leaders)):
        gap = min(_LEAST_GAP + runs[index] / 8, _WIDEST_GAP)
        needed = (heights[index] + heights[index + 1]) / 2 + gap
        y.append(y[-1] + float(max(needed, scale * (rrwp[upper] - rrwp[lower]))))
    tops = [centre - height / 2 for centre, height in zip(y, heights, strict=True)]
    bottoms = [centre + height / 2 for centre, height in zip(y, heights, strict=True)]

    boxes = [
        Box(x[box] - w / 2, y[row_of[box]] - h / 2, x[box] + w / 2, y[row_of[box]] + h / 2)
        for box, (w, h) in enumerate(sizes)
    ]
    paths = []
    for (tail, _), chain in zip(arrows, chains, strict=True):
        path = [(ports[chain[0], chain[1]][0], boxes[chain[0]].bottom)]
        for a, b in pairwise(chain):
            start, end = ports[a, b]
            path += _bend((start, bottoms[row_of[a]]), (end, tops[row_of[b]]))
        path.append((path[-1][0], boxes[chain[-1]].top))
        paths.append(path if chain[0] == tail else path[::-1])
    bands: dict[int, Band] = {}
    for leader, top, bottom in zip(leaders, tops, bottoms, strict=True):
        first = bands.get(level[leader], Band(float(rrwp[leader]), top, bottom))
        bands[level[leader]] = Band(first.rrwp, first.top, bottom)
    return Layout(boxes, paths, list(bands.values()), width, bottoms[-1])


def _rows(widths: list[float], level: list[int], arrows: Sequence[Link]) -> list[list[int]]:
    """One row a level, but more where it is too wide or an arrow joins two of its boxes."""
    parents: dict[int, list[int]] = {box: [] for box in range(len(widths))}
    for tail, tip in arrows:
        parents[tip].append(tail)
    depth: dict[int, int] = {}
    for box in TopologicalSorter(parents).static_order():
        depth[box] = max((depth[p] + 1 for p in parents[box] if level[p] == level[box]), default=0)
    tiers = defaultdict(list)
    for box in sorted(parents, key=lambda box: sorted(parents[box])):
        tiers[level[box], depth[box]].append(box)
    rows: list[list[int]] = []
    for _, tier in sorted(tiers.items()):
        parts = -(-sum(widths[box] + _LEAST_MARGIN for box in tier) // ROW_WIDTH)
        rows += [part.tolist() for part in np.array_split(tier, min(int(parts), len(tier)))]
    return rows


def _chains(
    rows: list[list[int]], row_of: dict[int, int], arrows: Sequence[Link]
) -> list[list[int]]:
    """The slots that each arrow passes, downward. Adds the lanes to `rows` and `row_of`.

    Arrows share a lane only if all leave one box or all enter one, so a fork is never ambiguous.
    """
    long = [(tail, tip) for tail, tip in arrows if abs(row_of[tail] - row_of[tip]) > 1]
    leaving, entering = Counter(tail for tail, _ in long), Counter(tip for _, tip in long)
    lanes: dict[tuple[str, int, int], int] = {}
    chains = []
    for tail, tip in arrows:
        owner = ("tail", tail) if leaving[tail] >= entering[tip] else ("tip", tip)
        upper, lower = sorted((tail, tip), key=row_of.__getitem__)
        passed = range(row_of[upper] + 1, row_of[lower])
        for row in passed:
            if (*owner, row) not in lanes:
                slot = lanes[*owner, row] = len(row_of)
                row_of[slot] = row
                rows[row].append(slot)
        chains.append([upper, *(lanes[*owner, row] for row in passed), lower])
    return chains


def _ports(x: Floats, widths: Floats, links: list[Link]) -> dict[Link, list[float]]:
    """Where each link leaves its upper slot and meets its lower one: upright where it can be."""
    sides = defaultdict(list)
    for link in links:
        for end in (0, 1):
            sides[link[end], end].append(link)
    ports = {link: [0.0, 0.0] for link in links}
    for (slot, end), own in sides.items():
        own.sort(key=lambda link: x[link[1 - end]])
        reach = max(widths[slot] / 2 - _CORNER, 0)
        low, high = x[slot] - reach, x[slot] + reach
        wanted = sorted(min(max(x[min(link, key=widths.__getitem__)], low), high) for link in own)
        for link, place in zip(own, spread(wanted, _PORT_GAP, low, high).tolist(), strict=True):
            ports[link][end] = place
    return ports


def _bend(start: Point, end: Point) -> list[Point]:
    """An S across the gap between two rows. Its ends are upright, with room for an arrowhead."""
    (x0, y0), (x1, y1) = start, end
    if abs(x1 - x0) < 0.01:
        return [start, end]
    t = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2
    across = x0 + (x1 - x0) * t * t * (3 - 2 * t)
    down = y0 + 5 + (y1 - y0 - 12) * t * (1.2 - 0.6 * t + 0.4 * t * t)
    return [start, *zip(across.tolist(), down.tolist(), strict=True), end]
