"""The belief about a group's shared vector: log ν, the home effect and the coefficients.

Every row touches it, so it has a full covariance, and takes one Newton step after each epoch.
"""

import math

from bt_polars._engine.arrays import Floats
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.tracking.layout import LOG_NU, Found, Memory, Parameters, Rows
from bt_polars._engine.tracking.loops.compiler import inner
from bt_polars._engine.tracking.loops.evidence import flatness


@inner
def invert(matrix: Floats) -> None:
    """Invert a positive definite matrix in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    for k in range(size):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]


@inner
def note_results(
    rows: Rows,
    given: Parameters,
    group: int,
    memory: Memory,
    found: Found,
    start: int,
    count: int,
    written: int,
) -> None:
    """Add to the epoch's evidence that of some rows, whose forecasts start at `written`."""
    features = rows.features.shape[1]
    for i in range(count):
        row, at = start + i, written + i
        games, variance, tie = rows.games[row], found.lead_variance[at], found.chances[TIE, at]
        slope, expected = (
            0.5 * flatness(variance),
            found.chances[HOME, at] - found.chances[AWAY, at],
        )
        curvature = slope * slope * (1 - tie - expected * expected)
        # Many games of one row share one error in the sides' strengths.
        shrinkage = 1 / (1 + max(games - 1, 0.0) * variance * curvature)
        surprise = rows.counts[row, HOME] - rows.counts[row, AWAY] - games * expected
        memory.gradient[LOG_NU] += shrinkage * (rows.counts[row, TIE] - games * tie)
        memory.information[LOG_NU, LOG_NU] += shrinkage * games * tie * (1 - tie)
        gradient, precision = shrinkage * slope * surprise, shrinkage * games * curvature
        for m in range(rows.measures.shape[1]):
            value = rows.measures[row, m]
            if not math.isnan(value):
                scale, sd = given.measures[group, m, 0], given.measures[group, m, 1]
                spread = sd * sd / games + scale * scale * variance
                gradient += scale * (value - scale * found.lead[at]) / spread
                precision += scale * scale / spread
        for a in range(features):
            x = rows.features[row, a]
            memory.gradient[1 + a] += x * gradient
            for b in range(features):
                memory.information[1 + a, 1 + b] += x * rows.features[row, b] * precision
    memory.age[0] += count


@inner
def close_epoch(given: Parameters, memory: Memory) -> None:
    """Take a step of at most 1 on the epoch's evidence. Then drift, up to the first variance."""
    size, covariance = len(memory.shared), memory.covariance
    invert(covariance)
    for a in range(size):
        for b in range(size):
            covariance[a, b] += memory.information[a, b]
            memory.information[a, b] = 0.0
    invert(covariance)
    for a in range(size):
        step = 0.0
        for b in range(size):
            step += covariance[a, b] * memory.gradient[b]
        if a != LOG_NU or given.has_ties:
            memory.shared[a] += math.copysign(min(abs(step), 1.0), step)
        drifted = covariance[a, a] + given.shared_drift[a] * memory.age[0]
        covariance[a, a] = min(drifted, given.shared_variance[a])
    for a in range(size):
        memory.gradient[a] = 0.0
    memory.age[0] = 0.0
