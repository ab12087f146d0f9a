"""From a cone in the coordinates of its span to the verdict on every pair of teams."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.deferred import sparse
from bt_polars._engine.model import STRENGTH, Model
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.cone.certificates import POSITIVE, Cone
from bt_polars._engine.separation.cone.dominance import dense_row, never_below
from bt_polars._engine.separation.cone.inequalities import item_parts
from bt_polars._engine.separation.cone.possible_outcomes import LeadSearch
from bt_polars._engine.separation.cone.strict_rows import distinct_rows

# From each kind's home, away and λ forms: for each pair, whether u and w are multiples of one form.
Parallel: TypeAlias = "Callable[[sparse.csr_array, sparse.csr_array, sparse.csr_array], Bools]"


class SpanVerdicts:
    """Teams whose parameters move together over the whole cone are of one kind.

    `basis`, `walls` and `inside` are as in `Span`; rows of `basis` past the model's own are not
    read. `known`, of shape (2, any), lists items of which the first never falls behind the second.
    Only `parallel` may rely on whole numbers. `kind`, `label` and `limit` are as in `PairTable`.
    """

    def __init__(
        self,
        model: Model,
        teams: int,
        basis: sparse.csr_array,
        walls: sparse.csr_array,
        inside: Floats,
        known: Ints,
        parallel: Parallel,
    ) -> None:
        self.model, self._walls, self._inside = model, walls, inside
        self._known, self._parallel = known, parallel
        self.kind: Ints = np.zeros(teams, dtype=np.intp)
        self.label: Ints = self.kind
        self.limit: Ints = np.zeros((2, teams), dtype=np.uint8)
        if not len(inside):
            return

        # β, η/2 and λ of each team as forms on the cone; a kind that the model lacks is zero.
        padded = sparse.csr_array(sparse.vstack([basis, sparse.csr_array((1, len(inside)))]))
        forms = [padded[column] for column in model.columns(teams)[0]]
        first, self.kind = distinct_rows(sparse.csr_array(sparse.hstack(forms)))
        self._forms = [form[first] for form in forms]
        leaders, which = distinct_rows(forms[STRENGTH])
        self.label = leaders[which]
        cone = Cone(walls, model.routes)
        self.limit = np.stack([signs(cone, form)[self.kind] for form in self._forms[1:]])

    def decide(self, neutral: bool) -> Ints:
        """Verdicts by the home side's kind and the away side's."""
        if not len(self._inside):
            return verdicts.all_finite(self.model.has_ties).reshape(1, 1)
        beta, half_eta, lam = self._forms
        edge = int(self.model.has_home and not neutral)
        home, away = beta + edge * half_eta, beta - edge * half_eta
        cone, count = Cone(self._walls, self.model.routes), beta.shape[0]

        index, holds = never_below(
            cone,
            self._inside,
            self._stacked(home, away),
            self._given(edge, [0]),
        )
        home_vs_away = _relations(holds, index[:count], index[count:])
        if not self.model.has_ties:
            return verdicts.without_ties(home_vs_away)

        shifted = self._stacked(home - lam, away - lam, home + lam, away + lam)
        index, holds = never_below(cone, self._inside, shifted, self._given(edge, [-1, 1]))
        home_less, away_less, home_more, away_more = index.reshape(4, count)
        relations = [
            home_vs_away,
            _relations(holds, home_less, away_more),
            _relations(holds, away_less, home_more).T,
        ]
        line = self._parallel(home, away, lam)
        undecided = [pairs & ~line for pairs in verdicts.undecided(relations)]
        leads = LeadSearch(cone, self._inside, home, away, lam).search(undecided)
        return verdicts.with_ties(relations, leads, line)

    def _stacked(self, *forms: sparse.csr_array) -> sparse.csr_array:
        """The forms in one matrix, in which equal forms are equal rows."""
        return sparse.csr_array(sparse.vstack(forms))

    def _given(self, edge: int, shifts: list[int]) -> Ints:
        """The strict rows at this venue, as pairs of indices into blocks of (home, away) forms."""
        team, a, b = item_parts(self._known)
        block = 2 * np.searchsorted(shifts, b) + (a < 0)
        index: Ints = block * self._forms[STRENGTH].shape[0] + self.kind[team]
        return index[:, ((np.abs(a) == edge) & np.isin(b, shifts)).all(axis=0)]


def _relations(holds: Bools, left: Ints, right: Ints) -> Ints:
    return verdicts.relation_of(~holds[np.ix_(right, left)].T, ~holds[np.ix_(left, right)])


def signs(cone: Cone, forms: sparse.csr_array) -> Ints:
    """Each form's relation to zero."""
    seen = np.zeros((2, forms.shape[0]), dtype=bool)
    first, which = distinct_rows(forms)
    for k in first.tolist():
        form = dense_row(forms, k)
        for side, sign in enumerate((1, -1)):
            if form.any() and not seen[side, k]:
                witness, _ = cone.lift(sign * form[None])
                if witness is not None:
                    seen |= np.outer([1, -1], forms @ witness) > POSITIVE
                    seen[side, k] = True
    return verdicts.relation_of(*seen[:, first[which]])


def parallel_in_whole_numbers(
    home: sparse.csr_array, away: sparse.csr_array, lam: sparse.csr_array
) -> Bools:
    """For each pair, whether u and w are multiples of one form, by Cauchy-Schwarz in integers."""

    def dots(a: sparse.csr_array, b: sparse.csr_array) -> Ints:
        result: Ints = (a @ b.T).toarray().astype(np.int64)
        return result

    def own(a: sparse.csr_array, b: sparse.csr_array) -> Ints:
        return np.asarray((a * b).sum(axis=1), dtype=np.int64)

    uu = own(home, home)[:, None] - 2 * dots(home, away) + own(away, away)
    ww = own(lam, lam)[:, None] + 2 * dots(lam, lam) + own(lam, lam)
    uw = own(home, lam)[:, None] + dots(home, lam) - dots(lam, away) - own(away, lam)
    # Equal modulo 2⁶⁴ and nearly equal as floats is equal.
    close = np.isclose(uu.astype(np.float64) * ww, uw.astype(np.float64) ** 2, rtol=1e-14)
    parallel: Bools = (uu * ww == uw * uw) & close
    return parallel
