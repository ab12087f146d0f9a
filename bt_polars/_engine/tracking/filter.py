"""One pass over a timeline, a stretch of cells at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.model import AWAY, HOME, TIE, Model
from bt_polars._engine.tracking.layout import Crowd, Found, Memory, Parameters, Work
from bt_polars._engine.tracking.timeline import Timeline
from bt_polars._progress import progress

# Between stretches of about this many rows, a pass can show its progress or be interrupted.
_STRETCH_ROWS = 1 << 16


class Stretch(NamedTuple):
    cells: slice
    rows: slice
    outings: slice


class Pass:
    """Takes the stretches of a timeline, in order."""

    def __init__(self, timeline: Timeline, given: Parameters) -> None:
        self.timeline, self.given = timeline, given
        cells, states, shared = timeline.cells, len(timeline.careers.kind), len(given.shared_drift)
        rows, outings = _longest(cells.row_offsets), _longest(cells.outing_offsets)
        self._memory = Memory(
            *_zeros(2, states),
            *_zeros(1, shared),
            *_zeros(1, shared, shared),
            *_zeros(1, shared),
            *_zeros(1, shared, shared),
            *_zeros(1, 1),
        )
        self._work = Work._make([*_zeros(5, outings), np.zeros(rows, np.uint32), *_zeros(10, rows)])
        self._crowd = None
        if cells.crowded.any():
            terms = _longest(timeline.rows.term_offsets[cells.row_offsets])
            self._crowd = Crowd(*_zeros(7, shared + outings), *_zeros(3, rows), *_zeros(2, terms))

    def take(self, stretch: Stretch) -> Found:
        from bt_polars._engine.tracking.loops.dates import advance

        line, shared = self.timeline, len(self.given.shared_drift)
        cells, rows, outings = (part.stop - part.start for part in stretch)
        found = Found(
            *_zeros(2, rows),
            *_zeros(1, 3, rows),
            *_zeros(2, outings),
            *_zeros(1, cells, shared),
            *_zeros(1, cells, shared, shared),
        )
        advance(
            line.cells,
            line.rows,
            line.outings,
            line.entrants,
            self.given,
            self._memory,
            self._work,
            self._crowd,
            found,
            stretch.cells.start,
            stretch.cells.stop,
        )
        return found


def stretches(timeline: Timeline) -> Iterator[Stretch]:
    """There is at least one, though it may be empty."""
    rows, outings = timeline.cells.row_offsets, timeline.cells.outing_offsets
    cuts = np.searchsorted(rows, np.arange(_STRETCH_ROWS, rows[-1], _STRETCH_ROWS))
    for first, end in pairwise([0, *np.union1d(cuts, [len(rows) - 1]).tolist()]):
        yield Stretch(
            slice(first, end), slice(rows[first], rows[end]), slice(outings[first], outings[end])
        )


def whole_pass(timeline: Timeline, given: Parameters) -> Found:
    run, parts = Pass(timeline, given), []
    with progress("Tracking", len(timeline.rows.games)) as advance:
        for stretch in stretches(timeline):
            parts.append(run.take(stretch))
            advance(len(parts[-1].lead))
    return Found(
        *(
            np.concatenate(same, axis=int(name == "chances"))
            for name, *same in zip(Found._fields, *parts, strict=True)
        )
    )


def scored_counts(timeline: Timeline, model: Model, rows: slice) -> Floats:
    """How often each outcome that is forecast came: (outcomes, rows), in the order of `chances`."""
    counts = timeline.rows.counts[rows].T
    if timeline.entrants is not None:
        return counts[[HOME]]
    return counts if model.has_ties else counts[[HOME, AWAY]] + 0.5 * counts[TIE]


def log_loss(counts: Floats, chances: Floats) -> Floats:
    """The log loss of each row's games."""
    return np.asarray(-(counts * np.log(np.where(counts > 0, chances[: len(counts)], 1))).sum(0))


def _longest(offsets: Ints) -> int:
    return int(np.diff(offsets).max(initial=0))


def _zeros(count: int, *shape: int) -> list[Any]:
    return [np.zeros(shape) for _ in range(count)]
