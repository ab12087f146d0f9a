"""The cones of many groups at once, where they are small enough to list their rays.

The rays generate every game's shadow, so no pair of teams needs a question of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, slices
from bt_polars._engine.deferred import optimize, sparse
from bt_polars._engine.model import ADVANTAGE, STRENGTH, TIE, Games, Model
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.cone.rays import generators
from bt_polars._engine.separation.cone.reduction import reduction_of, team_of
from bt_polars._engine.separation.pair_table import PairTable, distinct_teams

_MOST_CONSTRAINTS = 600
_ENTRIES = 1 << 20  # in one batch's constraints
_ROUNDING = 1e-10
# Equal weights make exact ties, on which SciPy's NNLS stops short of the optimum in one cone of 20.
_LEAST_WEIGHTS = 1.5 + np.sin(np.arange(_MOST_CONSTRAINTS)) / 2


class RayTable(PairTable):
    """One group. `moves` is β, η/2 and λ along each ray, of shape (3, rays, teams)."""

    def __init__(self, model: Model, moves: Ints, alive: Bools, pinned: Bools) -> None:
        super().__init__(model)
        self.alive, self.pinned = alive, pinned
        first, self.kind = distinct_teams(moves)
        leaders, which = distinct_teams(moves[STRENGTH])
        self.label, self._moves = leaders[which], moves[:, :, first]
        self.limit = verdicts.signs(moves[ADVANTAGE:].swapaxes(0, 1))

    def _decide(self, neutral: bool) -> Ints:
        beta, half_eta, lam = self._moves
        home, away = (beta, beta) if neutral else (beta + half_eta, beta - half_eta)
        table = np.empty((beta.shape[1], beta.shape[1]), dtype=np.uint16)
        for rows in slices(len(table), beta.size):
            u, w = home[:, rows, None] - away[:, None], lam[:, rows, None] + lam[:, None]
            table[rows] = verdicts.from_generators(u, w, self.model.has_ties)
        return table


class SmallCones:
    """`tables` has the groups whose rays were listed, and `by_graph` flags those in which no η or λ
    can move, so that reachability settles them. Any other group is too large for this route.
    """

    def __init__(self, games: Games, model: Model) -> None:
        self._games, self._model = games, model
        self._reduced = reduced = reduction_of(games, model)
        self.by_graph: Bools = np.ones(games.n_groups, dtype=bool)
        self.by_graph[games.team_group[reduced.sign[ADVANTAGE:].any(axis=0)]] = False
        self.tables: dict[int, PairTable] = {}
        if self.by_graph.all():
            return

        # Each variable's place in its group, and each group's run of the constraints.
        variables = np.unique(reduced.variable[reduced.leads])
        owner = games.team_group[team_of(variables)]
        self._widths = np.bincount(owner, minlength=games.n_groups)
        self._place = np.zeros(reduced.sign.size, dtype=np.intp)
        self._place[variables] = np.arange(len(owner)) - offsets_of(self._widths)[owner]
        matrix = sparse.csr_array(
            sparse.vstack([reduced.walls, reduced.equations, -reduced.equations])
        )
        used = np.flatnonzero(np.diff(matrix.indptr))
        owner = games.team_group[team_of(matrix.indices[matrix.indptr[used]])]
        self._source = used[np.argsort(owner, kind="stable")]
        self._matrix = matrix[self._source]
        self._cuts = offsets_of(np.bincount(owner, minlength=games.n_groups))

        self._alive = np.ones((3, len(games.home)), dtype=bool)
        self._alive[TIE] = model.has_ties
        for groups in self._batches():
            self._settle(groups)

    def _batches(self) -> Iterator[Ints]:
        heights = np.diff(self._cuts)
        small = (self._widths <= self._model.routes.ray_variables) & (heights <= _MOST_CONSTRAINTS)
        groups = np.flatnonzero(small & ~self.by_graph)
        groups = groups[np.argsort(self._widths[groups], kind="stable")]
        entries = int(self._widths[groups].max(initial=0) * heights[groups].max(initial=0))
        return (groups[part] for part in slices(len(groups), entries, _ENTRIES))

    def _settle(self, groups: Ints) -> None:
        widths, heights = self._widths[groups], np.diff(self._cuts)[groups]
        constraints = np.zeros((len(groups), widths.max(), heights.max() + 1), dtype=np.int32)
        strict = np.zeros((len(groups), heights.max() + 1), dtype=bool)
        solved = np.zeros(len(groups), dtype=bool)
        for k, group in enumerate(groups.tolist()):
            dense = self._dense(group)
            found = _can_be_positive(dense, self._model.routes.ray_margin)
            if found is not None:
                constraints[k, : widths[k], : heights[k]] = dense.T
                strict[k, : heights[k]], solved[k] = found, True

        rays, cone, free, exact = generators(constraints, strict, widths, self._model.routes)
        cuts = np.searchsorted(cone, np.arange(len(groups) + 1))
        for k in np.flatnonzero(solved & exact).tolist():
            self._add(int(groups[k]), rays[cuts[k] : cuts[k + 1]], strict[k, : heights[k]], free[k])

    def _dense(self, group: int) -> Floats:
        matrix = self._matrix
        cuts = matrix.indptr[self._cuts[group] : self._cuts[group + 1] + 1]
        dense, entries = np.zeros((len(cuts) - 1, self._widths[group])), slice(cuts[0], cuts[-1])
        rows = np.repeat(np.arange(len(dense)), np.diff(cuts))
        dense[rows, self._place[matrix.indices[entries]]] = matrix.data[entries]
        return dense

    def _add(self, group: int, rays: Ints, strict: Bools, free: Bools) -> None:
        games, reduced, teams = self._games, self._reduced, self._games.teams_of(group)
        variable, sign = reduced.variable[:, teams], reduced.sign[:, teams]
        moves = (rays[:, self._place[variable]] * sign).swapaxes(0, 1)
        if not moves[ADVANTAGE:].any():
            self.by_graph[group] = True
            return
        walls = self._source[self._cuts[group] : self._cuts[group + 1]][strict]
        self._alive[reduced.inequalities.loser[walls], reduced.inequalities.row[walls]] = False
        pinned = reduced.leads[:, teams] & free[self._place[variable]]
        pinned[STRENGTH, reduced.centre[group] - teams.start] = True
        self.tables[group] = RayTable(
            self._model, moves, self._alive[:, games.rows_of(group)], pinned
        )


def _can_be_positive(walls: Floats, margin: float) -> Bools | None:
    """Which walls some direction of their cone leaves, or None if rounding hides the answer.

    Of the blends with at least some positive weights, the shortest is a direction of the cone. The
    walls that it leaves are set aside, until a blend of the rest is zero: those are all equalities.
    """
    strict = np.zeros(len(walls), dtype=bool)
    with suppress(RuntimeError):  # NNLS ran out of iterations
        while not strict.all():
            rest = walls[~strict]
            least = _LEAST_WEIGHTS[: len(rest)]
            direction = (least + optimize.nnls(rest.T, -least @ rest)[0]) @ rest
            if np.abs(direction).max() < _ROUNDING:
                break
            rises = rest @ direction > margin
            if not rises.any():
                return None
            strict[~strict] = rises
        return strict
    return None
