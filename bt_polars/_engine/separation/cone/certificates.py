"""Questions to a polyhedral cone, each answered with a certificate that is checked.

Is there a direction in the cone along which some forms are all positive? By Gordan's theorem,
either there is, or a blend of the forms and the walls sums to zero. One non-negative least-squares
problem gives whichever exists, and needs only the walls near the question.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, ranges
from bt_polars._engine.deferred import optimize, sparse
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation.cone.linear_programme import minimise, solver_failure

# For directions whose largest coordinate is 1: a wall may be crossed by rounding alone, and a
# form counts as positive only when it is far above that.
_ROUNDING = 1e-11
POSITIVE = 1e-7


class Cone:
    """The directions d with `walls @ d >= 0`. It keeps every direction that it has found."""

    def __init__(self, walls: sparse.csr_array, routes: Routes) -> None:
        self._dense_entries = routes.dense_wall_entries
        length = np.sqrt((walls * walls).sum(axis=1))
        self._walls = sparse.csr_array(walls / length[:, None]) if walls.nnz else walls
        self._walls.sum_duplicates()
        self._found: list[tuple[Ints, Floats]] = []

    def found(self) -> Iterator[Floats]:
        for moved, values in self._found:
            direction = np.zeros(self._walls.shape[1])
            direction[moved] = values
            yield direction

    def lift(self, forms: Floats) -> tuple[Floats | None, Floats]:
        """A direction that makes every row of `forms` positive, or None.

        With None comes the blend of the forms that can never be positive.
        """
        length = np.sqrt((forms * forms).sum(axis=1))
        forms = forms / length[:, None]
        height, width = self._walls.shape
        near = np.arange(height if height * width <= self._dense_entries else 0)
        with suppress(RuntimeError):  # NNLS ran out of iterations
            while True:
                used, active = self._local(forms, near)
                system = np.zeros((len(used) + 1, len(active)))
                system[:-1], system[-1, : len(forms)] = active.T, 1
                target = np.zeros(len(system))
                target[-1] = 1
                blend = optimize.nnls(system, target, maxiter=20 * len(active))[0]
                moves = blend @ active
                size = np.abs(moves).max()
                if size < _ROUNDING and abs(blend[: len(forms)].sum() - 1) < POSITIVE:
                    return None, blend[: len(forms)] / length
                direction = np.zeros(width)
                direction[used] = moves / (size or 1)
                crossed = np.flatnonzero(self._walls @ direction < -_ROUNDING)
                if not len(crossed) and self._keep(direction, forms):
                    return direction, blend[:0]
                wider = np.union1d(near, crossed)
                if len(wider) == len(near):
                    break
                near = wider
        return self._lift_by_programme(forms, length)

    def _local(self, forms: Floats, near: Ints) -> tuple[Ints, Floats]:
        """The coordinates that the forms and these walls use, and their rows in just those."""
        walls = self._walls
        sizes = walls.indptr[near + 1] - walls.indptr[near]
        entries = ranges(walls.indptr[near], sizes)
        used = np.union1d(np.flatnonzero(forms.any(axis=0)), walls.indices[entries])
        active = np.zeros((len(forms) + len(near), len(used)))
        active[: len(forms)] = forms[:, used]
        rows = np.repeat(np.arange(len(forms), len(active)), sizes)
        active[rows, np.searchsorted(used, walls.indices[entries])] = walls.data[entries]
        return used, active

    def _keep(self, direction: Floats, forms: Floats) -> bool:
        """Keep a direction of the cone, if it makes the forms clearly positive."""
        if (forms @ direction > 10 * POSITIVE).all():
            moved = np.flatnonzero(direction)
            self._found.append((moved, direction[moved]))
            return True
        return False

    def _lift_by_programme(self, forms: Floats, length: Floats) -> tuple[Floats | None, Floats]:
        """The same question put to HiGHS, for when least squares leaves no clean certificate."""

        width = forms.shape[1]
        margin = sparse.csr_array(np.c_[-forms, np.ones(len(forms))])
        walls = sparse.hstack([-self._walls, sparse.csr_array((self._walls.shape[0], 1))])
        result = minimise(
            np.r_[np.zeros(width), -1.0],
            A_ub=sparse.vstack([margin, walls]),
            b_ub=np.zeros(len(forms) + self._walls.shape[0]),
            bounds=[(-1, 1)] * width + [(0, None)],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if result.x[-1] < 100 * _ROUNDING:
            return None, -result.ineqlin.marginals[: len(forms)] / length
        sound = (self._walls @ result.x[:-1] >= -_ROUNDING).all()
        if sound and self._keep(result.x[:-1], forms):
            return result.x[:-1], np.zeros(0)
        raise solver_failure("a direction is too close to a wall of the cone")
