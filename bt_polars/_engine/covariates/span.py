"""Which rows of a group's cone are strict once covariates count, and the space that it spans.

A linear programme over every row would be slow, and most rows are level. So the fit is tried, the
outcomes that it drives towards probability 0 are set aside, and it is tried again, until it proves
the rest level. Only the rows set aside go to the programme.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.covariates import rounding
from bt_polars._engine.covariates.finite import fit_and_prove
from bt_polars._engine.covariates.level import ConeRows, Level
from bt_polars._engine.deferred import SparseRows, sparse
from bt_polars._engine.fitting.problem import Problem
from bt_polars._engine.model import TIE, Games, Model
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation.analysis import Separation, separate
from bt_polars._engine.separation.cone.certificates import Cone
from bt_polars._engine.separation.cone.strict_rows import distinct_rows, rows_that_can_rise
from bt_polars._spelling import option

_UNLIKELY = 1e-4  # only a guess at what is strict: it decides nothing
_WALLS_AT_ONCE = 3000


@dataclass(frozen=True)
class Span:
    alive: Bools  # (3, rows)
    level: Level
    walls: SparseRows  # the distinct strict rows, in the coordinates of `level`
    inside: Floats  # a direction that makes them all positive


def span_of(games: Games, model: Model) -> Span:
    _check(games.n_teams, limits.OPEN_COEFFICIENT_TEAMS, "a group of {} teams")
    # Weights play no part in the cone, and the proof is surest without them.
    games = replace(games, counts=(games.counts > 0).astype(np.float64))
    model = replace(model, prior_sd=None)
    rows = ConeRows(games, model)
    alive, level = _proved_level(separate(games, model), rows)
    while True:
        doubtful = np.flatnonzero(~alive[rows.loser, rows.row])
        forms = rows.forms(doubtful, level)
        flat = np.diff(forms.indptr) == 0
        alive[rows.loser[doubtful[flat]], rows.row[doubtful[flat]]] = True
        doubtful, forms = doubtful[~flat], forms[np.flatnonzero(~flat)]
        _check(len(doubtful), limits.OPEN_COEFFICIENT_ROWS, "{} results that they may force")
        first, which = distinct_rows(forms)
        stuck, inside = _stuck_rows(forms[first], model.routes)
        if not len(stuck):
            return Span(alive, level, forms[first], inside)
        revived = doubtful[np.isin(which, stuck)]
        alive[rows.loser[revived], rows.row[revived]] = True
        level = rows.level_on(np.flatnonzero(alive[rows.loser, rows.row]))


def _proved_level(separation: Separation, rows: ConeRows) -> tuple[Bools, Level]:
    """Outcomes whose rows are certainly level, and the directions that keep them so."""
    games, model, alive = separation.games, separation.model, separation.alive.copy()
    happened = games.counts > 0
    if not model.has_ties:
        happened[:TIE] |= happened[TIE]
    while True:
        level = rows.level_on(np.flatnonzero(alive[rows.loser, rows.row]))
        if not (alive & ~happened).any():
            return alive, level
        trial = replace(
            separation,
            alive=alive,
            pinned=np.isin(model.columns(games.n_teams)[0], level.pinned),
            coefficient_pinned=level.held[:, None],
        )
        estimate, proved = fit_and_prove(trial)
        if proved[0]:
            return alive, level
        problem, unlikely = Problem(trial), np.zeros_like(alive)
        with np.errstate(all="ignore"):
            p = problem.point(estimate, np.zeros(1, dtype=np.intp)).p
        unlikely[: len(p), problem.contested] = p < _UNLIKELY
        unlikely &= alive & ~happened
        alive &= ~unlikely if unlikely.any() else happened


def _stuck_rows(walls: sparse.csr_array, routes: Routes) -> tuple[Ints, Floats]:
    """Some rows that no direction of the cone raises; or none, and a direction that raises all."""
    chosen = np.arange(0, walls.shape[0], walls.shape[0] // _WALLS_AT_ONCE + 1)
    while True:
        some = walls[chosen]
        rises, inside = rows_that_can_rise(some)
        if not rises.all():
            total = np.asarray(some[np.flatnonzero(~rises)].sum(axis=0))
            clear = np.abs(total).max() > rounding.ROUNDING
            if clear and Cone(some, routes).lift(total[None])[0] is not None:
                raise rounding.unverified("some results are on the very edge of being forced")
            return chosen[~rises], inside
        height = walls @ inside
        short = np.flatnonzero(height < 0.5)
        if np.isin(short, chosen).any():
            raise rounding.unverified("the linear programme's direction breaks a result")
        if not len(short):
            return short, inside
        chosen = np.union1d(chosen, short[np.argsort(height[short])[:_WALLS_AT_ONCE]])


def _check(size: int, limit: int, what: str) -> None:
    limits.check(
        size,
        limit,
        f"Some covariate's coefficient may be infinite or open, and settling it takes {what}",
        f"Leave out any {option('covariates')} that repeat another, that never vary within a team, "
        "or that give the result away.",
    )
