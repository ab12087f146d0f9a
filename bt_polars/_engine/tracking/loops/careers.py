"""Each state's outings as a chain through time: to link them, to look them up, and to smooth."""

import math

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.tracking.layout import (
    MEMBER,
    SETTLING_GAMES,
    Careers,
    Cells,
    Outings,
    Parameters,
    Rows,
    Standing,
)
from bt_polars._engine.tracking.loops.compiler import entry, inner


@inner
def passage(gap: float, drift: float, reversion: float) -> tuple[float, float]:
    """Over a gap in time: the share of its mean that a state keeps, and the variance that is added
    to it. This is the Ornstein-Uhlenbeck process."""
    rate = max(reversion, 1e-100)
    lost = math.expm1(-rate * gap)
    return 1 + lost, lost * (2 + lost) * (drift * drift / (-2 * rate))


@inner
def _experience(games: float) -> tuple[float, float]:
    """The parts of a member's level: one that fades, and one that grows. Both start at 0."""
    settled = 1 + games / SETTLING_GAMES
    return 1 / settled - 1, math.log2(settled)


@entry
def link(
    cells: Cells,
    rows: Rows,
    outings: Outings,
    careers: Careers,
    term_state: Ints,
    load: Floats,
    totals: Floats,
) -> None:
    """Number the outings, and fill in all that depends on them.

    `load` is by outing. `totals` has for each cell its members, the debuts among them, their games,
    and the sums of the two parts of their experience after it.
    """
    count = 0
    for cell in range(len(cells.group)):
        opening = count
        for row in range(cells.row_offsets[cell], cells.row_offsets[cell + 1]):
            for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
                state = term_state[term]
                if careers.last[state] < opening:
                    outings.state[count], outings.kind[count] = state, careers.kind[state]
                    careers.previous[count], careers.cell[count] = careers.last[state], cell
                    careers.last[state] = count
                    count += 1
                outing = careers.last[state]
                rows.outing[term] = outing - opening
                careers.games[outing] += rows.games[row]
                if rows.weight[term] != 0:
                    load[outing] += rows.games[row]
        cells.outing_offsets[cell + 1] = count

        for row in range(cells.row_offsets[cell], cells.row_offsets[cell + 1]):
            most = rows.games[row]
            for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
                if rows.weight[term] != 0:
                    most = max(most, load[opening + rows.outing[term]])
            rows.load[row], cells.load[cell] = most, max(cells.load[cell], most)

        for outing in range(opening, count):
            before, earlier, gap = careers.previous[outing], 0.0, -1.0
            if before >= 0:
                earlier = careers.games[before]
                gap = careers.time[cell] - careers.time[careers.cell[before]]
            outings.gap[outing] = gap
            outings.experience[outing, 0], outings.experience[outing, 1] = _experience(earlier)
            careers.games[outing] += earlier
            if outings.kind[outing] == MEMBER:
                fading, growing = _experience(careers.games[outing])
                totals[0, cell] += 1
                totals[1, cell] += before < 0
                totals[2, cell] += load[outing]
                totals[3, cell] += fading
                totals[4, cell] += growing


@entry
def look_up(
    careers: Careers,
    given: Parameters,
    mean: Floats,
    variance: Floats,
    typical: Floats,
    cursor: Ints,
    order: Ints,
    wanted: tuple[Ints, Ints, Ints, Ints, Floats],
    standing: Standing,
) -> None:
    """Fill in the standing of each wanted state, kind, group, last known cell and time.

    `order` takes them from the latest cell back, so each state's `cursor` only moves back too.
    """
    states, kinds, groups, cells, times = wanted
    for k in order:
        state, kind, group, cell = states[k], kinds[k], groups[k], cells[k]
        outing = -1
        if state >= 0:
            outing = cursor[state]
            while outing >= 0 and careers.cell[outing] > cell:
                outing = careers.previous[outing]
            cursor[state] = outing
        if outing < 0:
            standing.edge[k], standing.variance[k] = 0.0, given.first_sd[group, kind] ** 2
            standing.games[k], standing.last_cell[k] = 0.0, -1
        else:
            gap = max(times[k] - careers.time[careers.cell[outing]], 0.0)
            kept, added = passage(gap, given.drift[group, kind], given.reversion[group, kind])
            standing.edge[k] = mean[outing] * kept
            standing.variance[k] = variance[outing] * kept * kept + added
            standing.games[k], standing.last_cell[k] = careers.games[outing], careers.cell[outing]
        standing.level[k] = 0.0
        if kind == MEMBER and cell >= 0:
            fading, growing = _experience(standing.games[k])
            standing.level[k] = given.level[group, 0] * (fading - typical[cell, 0])
            standing.level[k] += given.level[group, 1] * (growing - typical[cell, 1])


@entry
def smooth(
    careers: Careers,
    outings: Outings,
    given: Parameters,
    group: Ints,
    mean: Floats,
    variance: Floats,
) -> None:
    """Revise each outing's belief by those after it, in place (Rauch, Tung and Striebel, 1965)."""
    for later in range(len(mean) - 1, -1, -1):
        outing = careers.previous[later]
        if outing >= 0:
            own, kind = group[careers.cell[later]], outings.kind[later]
            drift, reversion = given.drift[own, kind], given.reversion[own, kind]
            kept, added = passage(outings.gap[later], drift, reversion)
            forecast = variance[outing] * kept * kept + added
            if forecast > 0:
                gain = variance[outing] * kept / forecast
                mean[outing] += gain * (mean[later] - kept * mean[outing])
                variance[outing] *= added / forecast
                variance[outing] += gain * gain * variance[later]
