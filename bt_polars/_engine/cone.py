"""Questions to a polyhedral cone, each answered with a certificate that is checked.

Is there a direction in the cone along which some forms are all positive? By Gordan's theorem,
either there is, or a blend of the forms and the walls sums to zero. One non-negative least-squares
problem gives whichever exists, and needs only the walls near the question.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.deferred import optimize, sparse
from bt_polars._engine.programme import minimise, solver_failure

# For directions whose largest coordinate is 1: a wall may be crossed by rounding alone, and a
# form counts as positive only when it is far above that.
_ROUNDING = 1e-11
POSITIVE = 1e-7
_SMALL = 3000  # entries up to which every wall is used from the start


class Cone:
    """The directions d with `walls @ d >= 0`. It keeps every direction that it has found."""

    def __init__(self, walls: sparse.csr_array) -> None:
        length = np.sqrt((walls * walls).sum(axis=1))
        self._walls = sparse.csr_array(walls / length[:, None]) if walls.nnz else walls
        self._dense = self._walls.toarray()
        self._found: list[tuple[Ints, Floats]] = []

    def found(self) -> Iterator[Floats]:
        for moved, values in self._found:
            direction = np.zeros(self._dense.shape[1])
            direction[moved] = values
            yield direction

    def lift(self, forms: Floats) -> tuple[Floats | None, Floats]:
        """A direction that makes every row of `forms` positive, or None.

        With None comes the blend of the forms that can never be positive.
        """
        length = np.sqrt((forms * forms).sum(axis=1))
        forms = forms / length[:, None]
        near = np.full(len(self._dense), self._dense.size <= _SMALL)
        with suppress(RuntimeError):  # NNLS ran out of iterations
            while True:
                active = np.vstack([forms, self._dense[near]])
                used = np.flatnonzero(active.any(axis=0))
                system = np.zeros((len(used) + 1, len(active)))
                system[:-1], system[-1, : len(forms)] = active[:, used].T, 1
                target = np.zeros(len(system))
                target[-1] = 1
                blend = optimize.nnls(system, target, maxiter=20 * len(active))[0]
                direction = blend @ active
                size = np.abs(direction).max()
                if size < _ROUNDING and abs(blend[: len(forms)].sum() - 1) < POSITIVE:
                    return None, blend[: len(forms)] / length
                direction /= size or 1
                crossed = self._walls @ direction < -_ROUNDING
                if not (crossed & ~near).any():
                    if self._keep(direction, forms):
                        return direction, blend[:0]
                    break
                near |= crossed
        return self._lift_by_programme(forms, length)

    def _keep(self, direction: Floats, forms: Floats) -> bool:
        sound = (self._walls @ direction >= -_ROUNDING).all()
        if sound and (forms @ direction > 10 * POSITIVE).all():
            moved = np.flatnonzero(direction)
            self._found.append((moved, direction[moved]))
            return True
        return False

    def _lift_by_programme(self, forms: Floats, length: Floats) -> tuple[Floats | None, Floats]:
        """The same question put to HiGHS, for when least squares leaves no clean certificate."""

        width = forms.shape[1]
        margin = sparse.csr_array(np.c_[-forms, np.ones(len(forms))])
        walls = sparse.hstack([-self._walls, sparse.csr_array((len(self._dense), 1))])
        result = minimise(
            np.r_[np.zeros(width), -1.0],
            A_ub=sparse.vstack([margin, walls]),
            b_ub=np.zeros(len(forms) + len(self._dense)),
            bounds=[(-1, 1)] * width + [(0, None)],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if result.x[-1] < 100 * _ROUNDING:
            return None, -result.ineqlin.marginals[: len(forms)] / length
        if self._keep(result.x[:-1], forms):
            return result.x[:-1], np.zeros(0)
        raise solver_failure("a direction is too close to a wall of the cone")
