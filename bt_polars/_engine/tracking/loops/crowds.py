"""The joint update of a crowded date.

The means go to the mode of the posterior over the date's states and the shared vector. That is
found by Newton's method, with conjugate gradients for each step. The variances then come from
Gaussian belief propagation, which is exact where the schedule has no loops.
"""

import math

from bt_polars._engine.arrays import Floats
from bt_polars._engine.model import TIE
from bt_polars._engine.tracking.layout import (
    LOG_NU,
    Cells,
    Crowd,
    Entrants,
    Memory,
    Parameters,
    Rows,
    Work,
)
from bt_polars._engine.tracking.loops import evidence
from bt_polars._engine.tracking.loops.compiler import inner
from bt_polars._engine.tracking.loops.shared import invert

_NEWTON_STEPS, _SETTLED, _LONGEST_STEP = 200, 1e-8, 4.0
_RESIDUAL = 1e-12  # of the first, in squares
_SWEEPS = 30
_LEAST_VARIANCE = 1e-30


@inner
def learn_jointly(
    cells: Cells,
    rows: Rows,
    entrants: Entrants | None,
    given: Parameters,
    memory: Memory,
    work: Work,
    crowd: Crowd,
    cell: int,
) -> None:
    """Update the beliefs in `work`, and leave the shared vector's evidence for its epoch's end."""
    start, shared = cells.row_offsets[cell], len(memory.shared)
    count = cells.row_offsets[cell + 1] - start
    playing = cells.outing_offsets[cell + 1] - cells.outing_offsets[cell]
    size = shared + playing
    for i in range(count):
        crowd.first_lead[i] = work.lead[i]
        work.lead_variance[i] = work.shared_variance[i] = 0.0
    for o in range(playing):
        work.variance[o] = max(work.variance[o], _LEAST_VARIANCE)
    for j in range(size):
        crowd.position[j] = crowd.step[j] = 0.0

    invert(memory.covariance)
    rise, length, tie_information = 0.0, 0.0, 0.0
    for _ in range(_NEWTON_STEPS):
        tie_information = _differentiate(cells, rows, entrants, given, memory, work, crowd, cell)
        slope = 0.0
        for j in range(size):
            slope += crowd.gradient[j] * crowd.step[j]
        if slope < -0.5 * rise:  # well past the top, so go back half way
            length /= 2
            move = -length
        else:
            _solve(rows, entrants, memory, work, crowd, start, count, size, tie_information)
            rise, longest = 0.0, 0.0
            for j in range(size):
                rise += crowd.gradient[j] * crowd.step[j]
                longest = max(longest, abs(crowd.step[j]))
            if longest < _SETTLED:
                break
            move = length = min(1.0, _LONGEST_STEP / longest)
        for j in range(size):
            crowd.position[j] += move * crowd.step[j]
    invert(memory.covariance)

    for a in range(shared):
        memory.shared[a] += crowd.position[a]
    for o in range(playing):
        work.mean[o] += crowd.position[shared + o]
    memory.information[LOG_NU, LOG_NU] = tie_information
    _narrow(rows, memory, work, crowd, start, count, playing, cells.closeness[cell])


@inner
def _differentiate(
    cells: Cells,
    rows: Rows,
    entrants: Entrants | None,
    given: Parameters,
    memory: Memory,
    work: Work,
    crowd: Crowd,
    cell: int,
) -> float:
    """Set the log posterior's gradient and the diagonal of its curvature, at `crowd.position`,
    which counts from the prior's mean. Gives the information about log ν."""
    group, start, shared = cells.group[cell], cells.row_offsets[cell], len(memory.shared)
    count = cells.row_offsets[cell + 1] - start
    size = shared + cells.outing_offsets[cell + 1] - cells.outing_offsets[cell]
    _changes(rows, crowd, crowd.position, start, count)
    for i in range(count):
        work.lead[i] = crowd.first_lead[i] + crowd.change[i]
    nu = math.exp(memory.shared[LOG_NU] + crowd.position[LOG_NU]) if given.has_ties else 0.0
    if entrants is not None:
        evidence.weigh_contests(rows, entrants, work, start, count, given.place_weight[group])
    else:
        evidence.weigh_games(rows, given, work, group, start, count, nu)

    _prior_times(memory, work, crowd.position, crowd.gradient, size)
    for j in range(size):
        crowd.gradient[j] *= -1
        crowd.diagonal[j] = memory.covariance[j, j] if j < shared else 1 / work.variance[j - shared]
    _spread(rows, work.gradient, crowd.gradient, start, count)
    tie_information = 0.0
    for i in range(count):
        row = start + i
        for a in range(shared - 1):
            crowd.diagonal[1 + a] += work.precision[i] * rows.features[row, a] ** 2
        for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
            crowd.diagonal[shared + rows.outing[term]] += work.precision[i] * rows.weight[term] ** 2
        if given.has_ties:
            # Where more than the result moves the lead, ties are weighed at the forecast's.
            alone = len(rows.margin) + rows.measures.shape[1] == 0
            lead = work.lead[i] if alone else crowd.first_lead[i]
            win, loss, tie = evidence.chances(lead, 1.0, nu)
            expected = rows.games[row] * tie
            crowd.gradient[LOG_NU] += rows.counts[row, TIE] - expected
            crowd.tie_coupling[i] = -0.5 * expected * (win - loss) if alone else 0.0
            tie_information += expected * (win + loss)
    crowd.diagonal[LOG_NU] += tie_information
    return tie_information


@inner
def _solve(
    rows: Rows,
    entrants: Entrants | None,
    memory: Memory,
    work: Work,
    crowd: Crowd,
    start: int,
    count: int,
    size: int,
    tie_information: float,
) -> None:
    """Set Newton's step, by conjugate gradients with the diagonal as preconditioner."""
    residual, direction, product, norm = crowd.residual, crowd.direction, crowd.product, 0.0
    for j in range(size):
        crowd.step[j], residual[j] = 0.0, crowd.gradient[j]
        direction[j] = residual[j] / crowd.diagonal[j]
        norm += residual[j] * direction[j]
    enough = _RESIDUAL * norm
    for _ in range(2 * size + 20):
        if not norm > enough:
            break
        _prior_times(memory, work, direction, product, size)
        _changes(rows, crowd, direction, start, count)
        if entrants is not None:
            _centre(entrants, work, crowd, start, count)
        product[LOG_NU] += tie_information * direction[LOG_NU]
        for i in range(count):
            product[LOG_NU] += crowd.tie_coupling[i] * crowd.change[i]
            crowd.change[i] *= work.precision[i]
            crowd.change[i] += crowd.tie_coupling[i] * direction[LOG_NU]
        _spread(rows, crowd.change, product, start, count)
        curvature, before, norm = 0.0, norm, 0.0
        for j in range(size):
            curvature += direction[j] * product[j]
        if not curvature > 0:
            break
        for j in range(size):
            crowd.step[j] += before / curvature * direction[j]
            residual[j] -= before / curvature * product[j]
            norm += residual[j] ** 2 / crowd.diagonal[j]
        for j in range(size):
            direction[j] = residual[j] / crowd.diagonal[j] + norm / before * direction[j]


@inner
def _centre(entrants: Entrants, work: Work, crowd: Crowd, start: int, count: int) -> None:
    """Take from each contest's changes their mean, which no result can see. The curvature is then
    exact for two entrants, and near enough for more."""
    first = 0
    while first < count:
        end, total, weight = entrants.end[start + first] - start, 0.0, 1e-300
        for i in range(first, end):
            total += work.precision[i] * crowd.change[i]
            weight += work.precision[i]
        for i in range(first, end):
            crowd.change[i] = (crowd.change[i] - total / weight) * (1 + 1 / (end - first - 1))
        first = end


@inner
def _prior_times(memory: Memory, work: Work, vector: Floats, product: Floats, size: int) -> None:
    """Multiply by the prior's precision. `memory.covariance` is inverted meanwhile."""
    shared = len(memory.shared)
    for a in range(shared):
        product[a] = 0.0
        for b in range(shared):
            product[a] += memory.covariance[a, b] * vector[b]
    for j in range(shared, size):
        product[j] = vector[j] / work.variance[j - shared]


@inner
def _changes(rows: Rows, crowd: Crowd, vector: Floats, start: int, count: int) -> None:
    """Set how far each row's lead moves along the vector."""
    shared = 1 + rows.features.shape[1]
    for i in range(count):
        row, change = start + i, 0.0
        for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
            change += rows.weight[term] * vector[shared + rows.outing[term]]
        for a in range(1, shared):
            change += rows.features[row, a - 1] * vector[a]
        crowd.change[i] = change


@inner
def _spread(rows: Rows, values: Floats, vector: Floats, start: int, count: int) -> None:
    """The transpose of `_changes`: add each row's value to all that its lead depends on."""
    shared = 1 + rows.features.shape[1]
    for i in range(count):
        row = start + i
        for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
            vector[shared + rows.outing[term]] += rows.weight[term] * values[i]
        for a in range(1, shared):
            vector[a] += rows.features[row, a - 1] * values[i]


@inner
def _narrow(
    rows: Rows,
    memory: Memory,
    work: Work,
    crowd: Crowd,
    start: int,
    count: int,
    playing: int,
    closeness: float,
) -> None:
    """Set the variances. A row's message to a state is the precision that it adds, given the
    variances that its other states would have without that row: their cavities."""
    base, features = rows.term_offsets[start], rows.features.shape[1]
    for t in range(rows.term_offsets[start + count] - base):
        crowd.message[t] = 0.0
    for sweep in range(_SWEEPS):
        for i in range(count):
            row, precision, variance = start + i, work.precision[i], 0.0
            for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
                o, t = rows.outing[term], term - base
                rest = max(work.total_precision[o] - crowd.message[t], 0.0)
                crowd.cavity[t] = rows.weight[term] ** 2 / (1 / work.variance[o] + rest)
                variance += crowd.cavity[t]
            for term in range(rows.term_offsets[row], rows.term_offsets[row + 1]):
                t = term - base
                others = precision * (2 - closeness) * (variance - crowd.cavity[t])
                crowd.message[t] = rows.weight[term] ** 2 * precision * closeness / (1 + others)
            if sweep == _SWEEPS - 1:
                memory.age[0] += 1 / max(rows.games[row], 1.0)
                for a in range(features):
                    x = rows.features[row, a] * precision / (1 + precision * variance)
                    for b in range(features):
                        memory.information[1 + a, 1 + b] += x * rows.features[row, b]
        for o in range(playing):
            work.total_precision[o] = 0.0
        for term in range(base, rows.term_offsets[start + count]):
            work.total_precision[rows.outing[term]] += crowd.message[term - base]
    for o in range(playing):
        work.variance[o] /= 1 + work.variance[o] * work.total_precision[o]
