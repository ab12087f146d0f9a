"""What the results force about one game, packed in nine bits.

The cone of directions that no result contradicts casts a shadow on the (u, w) plane of a game,
and that shadow settles everything. A verdict holds three relations of two bits each (home win to
away win, home win to tie, away win to tie), then one bit for each outcome that stays possible.
"""

import numpy as np
from numpy.typing import ArrayLike

from bt_polars._engine.arrays import Bools, Floats, Ints

# A relation is two bits: a difference can be positive over the cone, and it can be negative.
_CAN_RISE, _CAN_FALL = 1, 2
EQUIVALENT, DOMINATES, DOMINATED, INCOMPARABLE = range(4)
HOME_VS_AWAY, HOME_VS_TIE, AWAY_VS_TIE = range(3)
_RELATION_BITS = 2
_FIRST_OUTCOME_BIT = 3 * _RELATION_BITS
_VERDICTS = 1 << _FIRST_OUTCOME_BIT + 3

# Each outcome's lead over its two rivals, as coefficients of (u, w).
LEADS_OVER_RIVALS = (((1, 0), (1, -1)), ((-1, 0), (-1, -1)), ((-1, 1), (1, 1)))
IMPOSSIBLE = -1e300  # a score whose probability is exactly 0, and that times 0 is not NaN

_FLIP = np.array([EQUIVALENT, DOMINATED, DOMINATES, INCOMPARABLE], dtype=np.uint8)


def relation_of(can_rise: ArrayLike, can_fall: ArrayLike) -> Ints:
    rises, falls = np.asarray(can_rise, dtype=np.uint8), np.asarray(can_fall, dtype=np.uint8)
    return _CAN_RISE * rises + _CAN_FALL * falls


def can_rise(relations: Ints) -> Bools:
    result: Bools = relations & _CAN_RISE != 0
    return result


def can_fall(relations: Ints) -> Bools:
    result: Bools = relations & _CAN_FALL != 0
    return result


def verdict_of(relations: list[Ints], stays: list[Bools]) -> Ints:
    """Pack the comparisons' relations and the outcomes that stay possible, each in their order."""
    verdict = np.zeros(np.shape(relations[0]), dtype=np.uint16)
    for comparison, found in enumerate(relations):
        verdict |= found.astype(np.uint16) << _RELATION_BITS * comparison
    for outcome, flags in enumerate(stays):
        verdict |= flags.astype(np.uint16) << _FIRST_OUTCOME_BIT + outcome
    return verdict


def relation(verdict: Ints, comparison: int = HOME_VS_AWAY) -> Ints:
    return (verdict >> _RELATION_BITS * comparison) & INCOMPARABLE


def possible(verdict: Ints) -> Bools:
    """Which outcomes do not have probability 0, of shape (3, ...)."""
    return np.stack([verdict & 1 << _FIRST_OUTCOME_BIT + outcome != 0 for outcome in range(3)])


def rivalries(relations: list[Ints]) -> list[tuple[Ints, Ints]]:
    """Each outcome's relations to its two rivals, in the order of `LEADS_OVER_RIVALS`."""
    home_away, home_tie, away_tie = relations
    return [(home_away, home_tie), (_FLIP[home_away], away_tie), (_FLIP[home_tie], _FLIP[away_tie])]


def without_ties(home_vs_away: Ints) -> Ints:
    """The verdict under a model that has no tie outcome."""
    return verdict_of([home_vs_away], [home_vs_away != DOMINATED, home_vs_away != DOMINATES])


def with_ties(relations: list[Ints], can_lead: list[Bools], line: Bools) -> Ints:
    """The verdict from the three relations.

    They alone decide an outcome unless it is incomparable with both rivals. It is then possible
    if some direction puts it strictly ahead of both (`can_lead`), or if the shadow is a `line`,
    whose interior holds the point where all three scores are level.
    """
    stays = []
    for outcome, (first, second) in enumerate(rivalries(relations)):
        squeezed = (first == INCOMPARABLE) & (second == INCOMPARABLE) & ~line & ~can_lead[outcome]
        stays.append((first != DOMINATED) & (second != DOMINATED) & ~squeezed)
    return verdict_of(relations, stays)


def signs(values: Floats | Ints) -> Ints:
    """The relation to zero of forms that take these values along the generators, on axis 0."""
    return relation_of(values.max(axis=0) > 0, values.min(axis=0) < 0)


def undecided(relations: list[Ints]) -> list[Bools]:
    """For each outcome, where it is incomparable with both rivals."""
    return [(first & second) == INCOMPARABLE for first, second in rivalries(relations)]


def from_generators(u: Floats | Ints, w: Floats | Ints, has_ties: bool) -> Ints:
    """Verdicts on shadows that are given by their generators, along axis 0, in whole numbers."""
    if not has_ties:
        return without_ties(signs(u))
    relations = [signs(u), signs(u - w), signs(-u - w)]
    hard = np.any(undecided(relations), axis=0)
    flags = np.zeros((4, *hard.shape), dtype=bool)
    if hard.any():
        u, w = u[:, hard].astype(np.float64), w[:, hard].astype(np.float64)
        longest = (np.abs(u) + np.abs(w)).argmax(axis=0), np.arange(u.shape[1])
        flags[:, hard] = [
            *(_both_positive(a * u + b * w, c * u + d * w) for (a, b), (c, d) in LEADS_OVER_RIVALS),
            (u * w[longest] == w * u[longest]).all(axis=0),
        ]
    return with_ties(relations, list(flags[:3]), flags[3])


def _both_positive(first: Floats, second: Floats) -> Bools:
    """Whether a generator, or a blend of one from each side of the diagonal, has both positive."""
    across = first - second
    slope = (first + second) / np.where(across == 0, 1, np.abs(across))
    left = np.where(across > 0, slope, -np.inf).max(axis=0)
    right = np.where(across < 0, slope, -np.inf).max(axis=0)
    found: Bools = ((first > 0) & (second > 0)).any(axis=0) | (left > -right)
    return found


def _determined_table() -> Bools:
    codes = np.arange(_VERDICTS)
    stays, level = possible(codes), np.ones(_VERDICTS, dtype=bool)
    for comparison, (first, second) in enumerate([(0, 1), (0, 2), (1, 2)]):
        level &= ~(stays[first] & stays[second]) | (relation(codes, comparison) == EQUIVALENT)
    return level


_DETERMINED = _determined_table()


def determined(verdict: Ints) -> Bools:
    """Whether the possible outcomes are all equivalent, so that the fit gives their odds."""
    return _DETERMINED[verdict]


def all_finite(has_ties: bool) -> Ints:
    """The verdict on a game about which nothing is forced or open."""
    return verdict_of([np.array(EQUIVALENT)], list(np.array([True, True, has_ties])))


def shares(verdict: Ints, u: Floats, w: Floats) -> Floats:
    """The probabilities, of shape (3, ...), with equal shares for outcomes that are open."""
    scale = 0.5 * determined(verdict)
    scores = np.empty((3, *u.shape))
    np.multiply(u, scale, out=scores[0])
    np.negative(scores[0], out=scores[1])
    np.multiply(w, scale, out=scores[2])
    for outcome, stays in enumerate(possible(verdict)):
        if not stays.all():
            scores[outcome] += np.where(stays, 0.0, IMPOSSIBLE)
    scores -= scores.max(axis=0)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=0)
    return scores


_EVEN_SHARES = shares(np.arange(_VERDICTS), np.zeros(_VERDICTS), np.zeros(_VERDICTS))


def even_shares(verdict: Ints) -> Floats:
    """`shares` where the fit has no say: equal among the possible outcomes."""
    return _EVEN_SHARES.take(verdict, axis=1)
