"""The verdicts of a group in which some coefficient is not finite."""

from __future__ import annotations

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, slices
from bt_polars._engine.covariates import rounding
from bt_polars._engine.covariates.span import Span
from bt_polars._engine.deferred import sparse
from bt_polars._engine.model import Model
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.cone.certificates import POSITIVE, Cone
from bt_polars._engine.separation.cone.dominance import dense_row
from bt_polars._engine.separation.cone.inequalities import item, item_matrix
from bt_polars._engine.separation.cone.span_verdicts import SpanVerdicts, signs
from bt_polars._engine.separation.cone.strict_rows import distinct_rows
from bt_polars._engine.separation.pair_table import PairTable

_DIGITS = 12


class CovariateTable(PairTable):
    """Its table is of games in which every covariate is 0. `at` answers for any other game."""

    def __init__(self, span: Span, model: Model, teams: int) -> None:
        super().__init__(model)
        level = span.level
        self._span, self._items, self._whole = span, item_matrix(model, teams), level.whole.shape[1]
        self._basis = rounding.with_real_part(level.whole, level.real)
        self._pairs = _RealVerdicts(span, model, teams, self._basis)
        self.alive, self.pinned = span.alive, np.isin(model.columns(teams)[0], level.pinned)
        self.kind, self.label, self.limit = self._pairs.kind, self._pairs.label, self._pairs.limit
        nothing = sparse.csr_array((len(level.held), self._whole))
        self.coefficient_limit = self._signs(
            Cone(span.walls, model.routes), rounding.with_real_part(nothing, level.coefficients)
        )

    def _decide(self, neutral: bool) -> Ints:
        return self._pairs.decide(neutral)

    def at(self, home: Ints, away: Ints, neutral: Bools, covariates: Floats) -> Ints:
        """The verdict on each of these games, with teams numbered within the group."""
        level, cone = self._span.level, Cone(self._span.walls, self.model.routes)
        edge = (~neutral & self.model.has_home).astype(np.intp)
        shift = covariates.T @ level.coefficients
        size = np.abs(covariates.T) @ np.abs(level.coefficients)

        def lead(b: int) -> sparse.csr_array:
            """u + b·w of each game."""
            rows = self._items[item(home, edge, b)] - self._items[item(away, -edge, -b)]
            real = rounding.cancelled(
                rows @ level.real + shift, abs(rows) @ np.abs(level.real) + size
            )
            return rounding.with_real_part(rows @ level.whole, real)

        u = lead(0)
        if not self.model.has_ties:
            return verdicts.without_ties(self._signs(cone, u))
        home_tie, away_tie = lead(-1), -lead(1)
        relations = [self._signs(cone, form) for form in (u, home_tie, away_tie)]
        probes = _probes(u.shape[1])
        line = _on_one_line(u @ probes, home_tie @ probes)
        leads = []
        for forms, undecided in zip(
            [(u, home_tie), (-u, away_tie), (-home_tie, -away_tie)],
            verdicts.undecided(relations),
            strict=True,
        ):
            one, other = map(rounding.unit_rows, forms)
            leads.append(_both_positive(cone, one, other, undecided & ~line))
        return verdicts.with_ties(relations, leads, line)

    def _signs(self, cone: Cone, forms: sparse.csr_array) -> Ints:
        """Each form's relation to zero. A wall, as for a game that was played, needs no solve."""
        walls, forms = self._span.walls, rounding.unit_rows(forms)
        stacked = sparse.csr_array(sparse.vstack([walls, -walls, forms], format="csr"))
        rounded = stacked.copy()
        rounded.data = rounded.data.round(_DIGITS)
        first, which = distinct_rows(rounded)
        found = np.where(first < walls.shape[0], verdicts.DOMINATES, verdicts.DOMINATED)
        asked = first >= 2 * walls.shape[0]
        found[asked] = signs(cone, stacked[first[asked]])
        return found[which[2 * walls.shape[0] :]].astype(np.uint8)


class _RealVerdicts(SpanVerdicts):
    def __init__(self, span: Span, model: Model, teams: int, basis: sparse.csr_array) -> None:
        self._whole, nothing = span.level.whole.shape[1], np.zeros((2, 0), dtype=np.intp)
        super().__init__(model, teams, basis, span.walls, span.inside, nothing, _parallel)

    def _stacked(self, *forms: sparse.csr_array) -> sparse.csr_array:
        stacked = super()._stacked(*forms)
        real = rounding.merged(stacked[:, self._whole :].toarray())
        return rounding.with_real_part(stacked[:, : self._whole], real)


def _both_positive(
    cone: Cone, first: sparse.csr_array, second: sparse.csr_array, asked: Bools
) -> Bools:
    """For each flagged row, whether one direction makes both of its forms positive."""
    found, rows = np.zeros(len(asked), dtype=bool), np.flatnonzero(asked)
    distinct, which = distinct_rows(
        sparse.csr_array(sparse.hstack([first[rows], second[rows]], format="csr"))
    )
    first, second = first[rows[distinct]], second[rows[distinct]]
    seen = np.zeros(len(distinct), dtype=bool)
    for k in range(len(distinct)):
        if not seen[k]:
            witness, _ = cone.lift(np.stack([dense_row(first, k), dense_row(second, k)]))
            if witness is not None:
                seen |= np.minimum(first @ witness, second @ witness) > POSITIVE
                seen[k] = True
    found[rows] = seen[which]
    return found


def _probes(dimensions: int) -> Floats:
    """Three fixed directions in general position. Forms that differ, differ along one of them."""
    return np.random.default_rng(0).uniform(-1, 1, (dimensions, 3))


def _on_one_line(first: Floats, second: Floats) -> Bools:
    """Whether two forms are multiples of one, from their values on the probes (last axis)."""
    area = np.abs(np.cross(first, second)).max(axis=-1)
    a, b = np.abs(first).max(axis=-1), np.abs(second).max(axis=-1)
    flat: Bools = area <= rounding.ROUNDING * (a * b + 1e-2 * (a + b))
    return flat


def _parallel(home: sparse.csr_array, away: sparse.csr_array, lam: sparse.csr_array) -> Bools:
    probes, count = _probes(home.shape[1]), home.shape[0]
    h, a, t = home @ probes, away @ probes, lam @ probes
    return np.vstack(
        [_on_one_line(h[rows, None] - a, t[rows, None] + t) for rows in slices(count, count)]
    )
