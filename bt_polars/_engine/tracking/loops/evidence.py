"""What a row's result says about its lead u: the slope and curvature of a Normal log-likelihood.

For a win, a tie or a place, it is the one that moves a Normal belief about as far as the true
likelihood would (assumed density filtering). With no doubt about u, it is the likelihood's own.
"""

import math

from bt_polars._engine.arrays import Floats
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.tracking.layout import FLATTENING, Entrants, Parameters, Rows, Work
from bt_polars._engine.tracking.loops.compiler import entry, inner


@inner
def flatness(variance: float) -> float:
    return 1 / math.sqrt(1 + FLATTENING * variance)


@inner
def chances(lead: float, flat: float, nu: float) -> tuple[float, float, float]:
    """A win, a loss and a tie. Doubt about the lead makes a tie less likely too."""
    return _shares(lead, math.exp(-0.5 * flat * abs(lead)), flat * nu)


@inner
def _shares(lead: float, odds: float, nu: float) -> tuple[float, float, float]:
    likely = 1 / (1 + odds * (odds + nu))
    unlikely = odds * odds * likely
    return likely if lead > 0 else unlikely, unlikely if lead > 0 else likely, nu * odds * likely


@entry
def price(lead: Floats, variance: Floats, nu: Floats, found: Floats) -> None:
    """Fill in the `chances` of some fixtures, of shape (3, fixtures)."""
    for k in range(len(lead)):
        found[HOME, k], found[AWAY, k], found[TIE, k] = chances(
            lead[k], flatness(variance[k]), nu[k]
        )


@inner
def weigh_games(
    rows: Rows, given: Parameters, work: Work, group: int, start: int, count: int, nu: float
) -> None:
    """Set the gradient and precision of the first `count` active rows."""
    if len(rows.margin):
        scale, sd = given.margin[group, 0], given.margin[group, 1]
        for k in range(count):
            i = work.active[k]
            work.precision[i] = rows.games[start + i] * (scale / sd) ** 2
            work.gradient[i] = work.precision[i] * (rows.margin[start + i] / scale - work.lead[i])
    else:
        _weigh_results(rows, work, start, count, nu)

    for k in range(count if rows.measures.shape[1] else 0):
        i, weight, gradient, precision = work.active[k], 1.0, 0.0, 0.0
        for m in range(rows.measures.shape[1]):
            value = rows.measures[start + i, m]
            if not math.isnan(value):
                scale, sd = given.measures[group, m, 0], given.measures[group, m, 1]
                gradient += scale * (value - scale * work.lead[i]) / (sd * sd)
                precision += scale * scale / (sd * sd)
                weight = given.result_weight[group]
        work.gradient[i] = weight * work.gradient[i] + rows.games[start + i] * gradient
        work.precision[i] = weight * work.precision[i] + rows.games[start + i] * precision


@inner
def _weigh_results(rows: Rows, work: Work, start: int, count: int, nu: float) -> None:
    """In three short loops, which a processor overlaps far better than one long one."""
    for k in range(count):
        i = work.active[k]
        work.flatness[k] = flatness(work.lead_variance[i] + work.shared_variance[i])
        work.odds[k] = -0.5 * work.flatness[k] * abs(work.lead[i])
    for k in range(count):
        work.odds[k] = math.exp(work.odds[k])
    for k in range(count):
        i, flat = work.active[k], work.flatness[k]
        games, won, lost = (
            rows.games[start + i],
            rows.counts[start + i, HOME],
            rows.counts[start + i, AWAY],
        )
        win, loss, tie = _shares(work.lead[i], work.odds[k], flat * nu)
        curvature = flat * flat * (win * loss + 0.25 * tie * (win + loss))
        # The lead in wins less that expected, in a form that stays exact near certainty.
        surprise = won * (2 * loss + tie) - lost * (2 * win + tie)
        surprise -= (games - won - lost) * (win - loss)
        scale = 1 / (1 - work.lead_variance[i] * curvature)
        work.gradient[i], work.precision[i] = (
            scale * 0.5 * flat * surprise,
            scale * games * curvature,
        )


@inner
def set_odds(work: Work, first: int, end: int) -> float:
    """Set the odds of one contest's entrants, and the sums from each on. Gives their flatness."""
    size, total, best = end - first, 0.0, -math.inf
    for i in range(first, end):
        total += work.lead_variance[i]
        best = max(best, work.lead[i])
    flat, behind = flatness(2 * total / size), 0.0
    for i in range(end - 1, first - 1, -1):
        work.rival_variance[i] = (total - work.lead_variance[i]) / (size - 1) ** 2
        work.odds[i] = math.exp(max(flat * (work.lead[i] - best), -300.0))
        behind += work.odds[i]
        work.odds_behind[i] = behind
    return flat


@inner
def weigh_contests(
    rows: Rows, entrants: Entrants, work: Work, start: int, count: int, place_weight: float
) -> None:
    """Set the gradient and precision of a cell's entrants, under Plackett and Luce's model.

    Each place is a choice among those not yet placed. `once` and `twice` add up, over the choices
    so far, the weight divided by the odds on offer and by their square. Of d tied entrants, each is
    chosen with weight 1/d from among all, and otherwise from itself and those behind the tie.
    """
    first = 0
    while first < count:
        end = entrants.end[start + first] - start
        flat = set_odds(work, first, end)
        once, twice, top = 0.0, 0.0, first
        while top < end:
            place, after = entrants.place[start + top], top + 1
            while after < end and entrants.place[start + after] == place:
                after += 1
            weight = place_weight ** float(top - first) if place < math.inf else 0.0
            once += weight / work.odds_behind[top]
            twice += weight / work.odds_behind[top] ** 2
            behind = work.odds_behind[after] if after < end else 0.0
            apart = weight * (1 - 1 / (after - top))
            more_once, more_twice = 0.0, 0.0
            for i in range(top, after):
                odds = work.odds[i]
                own_once, own_twice = apart / (odds + behind), apart / (odds + behind) ** 2
                more_once += own_once
                more_twice += own_twice
                expected = odds * (once + own_once)
                curvature = flat * flat * max(expected - odds * odds * (twice + own_twice), 0.0)
                variance = work.lead_variance[i] + work.rival_variance[i]
                # No result narrows a belief more than a coin's toss between two would.
                most = flatness(variance) ** 2 / 4
                scale = rows.games[start + i] / (1 - variance * min(curvature, most))
                work.gradient[i] = scale * flat * (weight - expected)
                work.precision[i] = scale * curvature
            once += more_once
            twice += more_twice
            top = after
        first = end
