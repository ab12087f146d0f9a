"""The pass: for each date in turn, carry its states forward, forecast its rows, and learn.

All of a date's rows are weighed against the beliefs before it, so their order means nothing.

Results say nothing of the field's common level, so a member's variance leaves that out: two
members' add up to that of their difference. In a round robin of n, a game then teaches n/(n − 1)
times what it would against a stranger. With that factor, the `closeness`, a field of two loses
nothing by independence.
"""

import math

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.tracking.layout import (
    LOG_NU,
    MEMBER,
    Cells,
    Crowd,
    Entrants,
    Found,
    Memory,
    Outings,
    Parameters,
    Rows,
    Work,
)
from bt_polars._engine.tracking.loops import evidence, shared
from bt_polars._engine.tracking.loops.careers import passage
from bt_polars._engine.tracking.loops.compiler import entry, inner
from bt_polars._engine.tracking.loops.crowds import learn_jointly

# One update would overshoot for a state with more games than this on one date. They are then taken
# in parts.
_GAMES_AT_ONCE = 2.0


@entry
def advance(
    cells: Cells,
    rows: Rows,
    outings: Outings,
    entrants: Entrants | None,
    given: Parameters,
    memory: Memory,
    work: Work,
    crowd: Crowd | None,
    found: Found,
    first: int,
    end: int,
) -> None:
    """Take the cells from `first` up to `end`."""
    size = len(memory.shared)
    for cell in range(first, end):
        group, start = cells.group[cell], cells.row_offsets[cell]
        count, written = cells.row_offsets[cell + 1] - start, start - cells.row_offsets[first]
        opening = cells.outing_offsets[cell]
        playing, closeness = cells.outing_offsets[cell + 1] - opening, cells.closeness[cell]
        if cell == 0 or group != cells.group[cell - 1]:
            memory.age[0] = 0.0
            for a in range(size):
                memory.shared[a], memory.gradient[a] = given.first_shared[group, a], 0.0
                for b in range(size):
                    memory.covariance[a, b] = given.shared_variance[a] if a == b else 0.0
                    memory.information[a, b] = 0.0
        nu = math.exp(memory.shared[LOG_NU]) if given.has_ties else 0.0

        _carry_forward(cells, outings, given, memory, work, cell)
        _set_head_starts(rows, memory, work, start, count)
        _set_leads(rows, work, start, count)
        _forecast(entrants, work, found, start, count, written, nu)

        if crowd is not None and cells.crowded[cell]:
            shared.close_epoch(given, memory)
            learn_jointly(cells, rows, entrants, given, memory, work, crowd, cell)
        else:
            if entrants is None:
                shared.note_results(rows, given, group, memory, found, start, count, written)
            taken, reach = 0.0, _GAMES_AT_ONCE
            while count:
                if entrants is not None:
                    evidence.weigh_contests(
                        rows, entrants, work, start, count, given.place_weight[group]
                    )
                else:
                    evidence.weigh_games(rows, given, work, group, start, count, nu)
                count = _learn(rows, work, start, count, playing, closeness, taken, reach)
                _set_leads(rows, work, start, count)
                taken, reach = reach, reach * given.growth
        if cells.closes[cell]:
            shared.close_epoch(given, memory)

        for o in range(playing):
            state, at = outings.state[opening + o], opening + o - cells.outing_offsets[first]
            memory.mean[state] = found.mean[at] = work.mean[o]
            memory.variance[state] = found.variance[at] = work.variance[o]
        for a in range(size):
            found.shared[cell - first, a] = memory.shared[a]
            for b in range(size):
                found.covariance[cell - first, a, b] = memory.covariance[a, b]


@inner
def _carry_forward(
    cells: Cells, outings: Outings, given: Parameters, memory: Memory, work: Work, cell: int
) -> None:
    group, opening = cells.group[cell], cells.outing_offsets[cell]
    for o in range(cells.outing_offsets[cell + 1] - opening):
        state, kind = outings.state[opening + o], outings.kind[opening + o]
        gap = outings.gap[opening + o]
        if gap < 0:
            work.mean[o], work.variance[o] = 0.0, given.first_sd[group, kind] ** 2
        else:
            kept, added = passage(gap, given.drift[group, kind], given.reversion[group, kind])
            work.mean[o] = memory.mean[state] * kept
            work.variance[o] = memory.variance[state] * kept * kept + added
        work.level[o] = work.total_gradient[o] = work.total_precision[o] = 0.0
        for part in range(2 if kind == MEMBER else 0):
            ahead = outings.experience[opening + o, part] - cells.typical[cell, part]
            work.level[o] += given.level[group, part] * ahead


@inner
def _set_head_starts(rows: Rows, memory: Memory, work: Work, start: int, count: int) -> None:
    features = rows.features.shape[1]
    for i in range(count):
        row, lead, variance = start + i, 0.0, 0.0
        for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
            lead += rows.weight[term] * work.level[rows.outing[term]]
        for a in range(features):
            x = rows.features[row, a]
            lead += x * memory.shared[1 + a]
            for b in range(features):
                variance += x * memory.covariance[1 + a, 1 + b] * rows.features[row, b]
        work.active[i], work.head_start[i], work.shared_variance[i] = i, lead, variance


@inner
def _set_leads(rows: Rows, work: Work, start: int, count: int) -> None:
    for k in range(count):
        i, lead, variance = work.active[k], 0.0, 0.0
        for term in range(rows.term_offsets[start + i], rows.term_offsets[start + i + 1]):
            o, weight = rows.outing[term], rows.weight[term]
            lead += weight * work.mean[o]
            variance += weight * weight * work.variance[o]
        work.lead[i], work.lead_variance[i] = lead + work.head_start[i], variance


@inner
def _forecast(
    entrants: Entrants | None,
    work: Work,
    found: Found,
    start: int,
    count: int,
    written: int,
    nu: float,
) -> None:
    first = end = 0
    for i in range(count):
        at, variance = written + i, work.lead_variance[i] + work.shared_variance[i]
        found.lead[at], found.lead_variance[at] = work.lead[i], variance
        if entrants is not None:
            if i == end:
                first, end = i, entrants.end[start + i] - start
                evidence.set_odds(work, first, end)
            found.chances[HOME, at] = work.odds[i] / work.odds_behind[first]
        else:
            win, loss, tie = evidence.chances(work.lead[i], evidence.flatness(variance), nu)
            found.chances[HOME, at], found.chances[AWAY, at] = win, loss
            found.chances[TIE, at] = tie


@inner
def _learn(
    rows: Rows,
    work: Work,
    start: int,
    count: int,
    playing: int,
    closeness: float,
    taken: float,
    reach: float,
) -> int:
    """Learn from one part of the active rows' games: those from `taken` to `reach` of the row's
    load. Gives how many rows have games left, and leaves those active."""
    left = 0
    for k in range(count):
        i = work.active[k]
        load = rows.load[start + i]
        share = (min(reach, load) - taken) / load
        gradient, precision = share * work.gradient[i], share * work.precision[i]
        variance = work.lead_variance[i] + work.rival_variance[i]
        for term in range(rows.term_offsets[start + i], rows.term_offsets[start + i + 1]):
            o, weight = rows.outing[term], rows.weight[term]
            # Each state learns less, the less is known of the others.
            others = variance - weight * weight * work.variance[o]
            shrinkage = weight / (1 + precision * (2 - closeness) * others)
            work.total_gradient[o] += shrinkage * gradient
            work.total_precision[o] += shrinkage * weight * precision * closeness
        work.active[left] = i
        left += load > reach
    for o in range(playing):
        work.variance[o] /= 1 + work.variance[o] * work.total_precision[o]
        work.mean[o] += work.variance[o] * work.total_gradient[o]
        work.total_gradient[o] = work.total_precision[o] = 0.0
    return left
