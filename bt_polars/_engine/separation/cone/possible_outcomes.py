"""For which pairs of teams can an outcome's score lead both of its rivals at once?

A direction that moves one team says something about all of that team's games, and any blend of two
directions is a direction too. So a few solves for each team settle most pairs.
"""

from __future__ import annotations

from collections import Counter
from fractions import Fraction

import numpy as np

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._engine.deferred import sparse
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.cone.certificates import POSITIVE, Cone
from bt_polars._engine.separation.cone.dominance import dense_row, movers, never_below

_CLEAR = 1e-3  # a blend counts only by a margin whose square is above `POSITIVE`


class LeadSearch:
    """`home`, `away` and `lam` hold each kind of team's part in u and w, as forms on the cone."""

    def __init__(
        self,
        cone: Cone,
        inside: Floats,
        home: sparse.csr_array,
        away: sparse.csr_array,
        lam: sparse.csr_array,
    ) -> None:
        self._cone, self._inside, self._count = cone, inside, home.shape[0]
        self._home, self._away, self._lam = home, away, lam
        self._all = sparse.csr_array(sparse.vstack([home, away, lam]))

    def search(self, undecided: list[Bools]) -> list[Bools]:
        """For each outcome, whether it can lead in the pairs that are flagged."""
        return [self._settle(outcome, pairs) for outcome, pairs in enumerate(undecided)]

    def _settle(self, outcome: int, pairs: Bools) -> Bools:
        if not pairs.any():
            return pairs
        leads = np.array(verdicts.LEADS_OVER_RIVALS[outcome])
        seen = _Evidence(self._all, leads)
        seen.learn(self._inside / (np.abs(self._inside).max() or 1))
        for direction in self._cone.found():
            seen.learn(direction)
        found, proofs = np.zeros_like(pairs), Counter[Fraction]()
        for i in range(self._count):
            while True:
                found[i] |= seen.can_lead(i)
                doubt = np.flatnonzero(pairs[i] & ~found[i])
                if not len(doubt):
                    break
                j = int(doubt[0])
                u = dense_row(self._home, i) - dense_row(self._away, j)
                w = dense_row(self._lam, i) + dense_row(self._lam, j)
                witness, blend = self._cone.lift(leads @ [u, w])
                if witness is not None:
                    found[i, j] = True
                    seen.learn(witness, i, j)
                    continue
                pairs[i, j] = False
                # A blend that keeps proving it is worth trying on all pairs at once.
                share = Fraction(blend[0] / blend.sum()).limit_denominator(12)
                proofs[share] += 1
                if proofs[share] == self._count:
                    weights = [share.numerator, share.denominator - share.numerator]
                    pairs &= ~self._never_positive(*(weights @ leads).tolist())
        return found

    def _never_positive(self, of_u: int, of_w: int) -> Bools:
        lesser, greater = of_u * self._home + of_w * self._lam, of_u * self._away - of_w * self._lam
        forms, nothing = (
            sparse.csr_array(sparse.vstack([lesser, greater])),
            np.zeros((2, 0), dtype=np.intp),
        )
        index, holds = never_below(self._cone, self._inside, forms, nothing)
        result: Bools = holds[np.ix_(index[self._count :], index[: self._count])].T
        return result


class _Evidence:
    """What the directions seen so far show about one outcome's two leads, in every pair.

    A direction has the slope (first + second) / |first − second|, on the side of the greater lead.
    Two from opposite sides blend into one with equal leads, positive if their slopes' sum is.
    """

    def __init__(self, forms: sparse.csr_array, leads: Floats) -> None:
        count = forms.shape[0] // 3
        self._forms, self._sum, self._gap = forms, leads[0] + leads[1], leads[0] - leads[1]
        # The best slope by side, kept by host and by visitor so that both update by rows.
        self._by_host, self._by_visitor = np.full((2, count, 2, count), -2, dtype=np.float32)

    def can_lead(self, host: int) -> Bools:
        left, right = np.maximum(self._by_host[host], self._by_visitor[:, :, host].T)
        result: Bools = left + right > _CLEAR
        return result

    def learn(self, direction: Floats, *asked: int) -> None:
        values = (self._forms @ direction).reshape(3, -1)
        moved = np.union1d(movers(np.abs(values).max(axis=0)), np.array(asked, dtype=np.intp))
        home, away, lam = values
        w = lam[moved, None] + lam
        views = (
            (self._by_host, home[moved, None] - away),
            (self._by_visitor, home - away[moved, None]),
        )
        for best, u in views:
            total, gap = (of_u * u + of_w * w for of_u, of_w in (self._sum, self._gap))
            size = np.abs(gap)
            slope = np.where(size > _CLEAR, np.minimum(total / np.maximum(size, _CLEAR), 1), -2)
            slope[total > size + 2 * POSITIVE] = 3  # both leads are positive already
            for side, here in enumerate((gap >= 0, gap < 0)):
                best[moved, side] = np.maximum(best[moved, side], np.where(here, slope, -2))
