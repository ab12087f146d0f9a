"""A simulated game borrows its score from a past game with the same outcome and a like lead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.model import AWAY, TIE

# A game borrows from this share of the past games, those nearest to it in order of lead, but from
# no fewer than this many.
_NEAREST_SHARE, _FEWEST = 0.1, 40


@dataclass(frozen=True, eq=False)
class _Lenders:
    """Past games in order of lead, and the stretch of them that serves each place in that order."""

    lead: Floats
    start: Ints
    size: Ints

    @classmethod
    def of(cls, lead: Floats) -> Self:
        count = len(lead)
        width = min(max(round(_NEAREST_SHARE * count), _FEWEST), count)
        first = np.clip(np.arange(count + 1) - width // 2, 0, count - width)
        # Games with equal leads are in or out together, or their order would favour some scores.
        start = np.searchsorted(lead, lead[first])
        return cls(lead, start, np.searchsorted(lead, lead[first + width - 1], "right") - start)

    def pick(self, lead: Floats, rng: np.random.Generator) -> Ints:
        place = np.searchsorted(self.lead, lead)
        return self.start[place] + (rng.random(len(lead)) * self.size[place]).astype(np.intp)


class PastScores:
    """Past games from the winner's side, so that home wins and away wins lend to each other."""

    def __init__(self, outcome: Ints, lead: Floats, scores: Floats, overtime: Bools) -> None:
        """`lead` is u, and `scores` has the hosts' and the visitors'. Some game must be a win.

        If none is a tie, a tie gives both sides the mean of a win's two scores.
        """
        if not (outcome == TIE).any():
            outcome, lead = np.r_[outcome, np.full_like(outcome, TIE)], np.tile(lead, 2)
            scores = np.c_[scores, np.tile(scores.mean(axis=0), (2, 1))]
            overtime = np.tile(overtime, 2)
        tied, lead = outcome == TIE, _winners_lead(outcome, lead)
        scores = np.where(outcome == AWAY, scores[::-1], scores)
        order = np.lexsort((overtime, *scores, lead, tied))
        self._scores, self._overtime = scores[:, order], overtime[order]
        self._wins, self._ties = map(_Lenders.of, np.split(lead[order], [np.count_nonzero(~tied)]))

    def borrow(self, outcome: Ints, lead: Floats, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """The two scores of each game, on a new first axis, and whether it went to overtime."""
        tied, lead = outcome == TIE, _winners_lead(outcome, lead)
        game = np.empty(outcome.shape, dtype=np.intp)
        game[~tied] = self._wins.pick(lead[~tied], rng)
        game[tied] = len(self._wins.lead) + self._ties.pick(lead[tied], rng)
        scores = self._scores.take(game, axis=1)
        return np.where(outcome == AWAY, scores[::-1], scores), self._overtime.take(game)


def _winners_lead(outcome: Ints, lead: Floats) -> Floats:
    """For a tie, the favourite's."""
    return np.where((outcome == AWAY) | ((outcome == TIE) & (lead < 0)), -lead, lead)
