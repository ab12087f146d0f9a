"""Newton steps: dense for batches of small groups, conjugate gradients for a large one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._engine.blas import one_blas_thread
from bt_polars._engine.deferred import linalg
from bt_polars._engine.fitting.information import Information
from bt_polars._engine.fitting.likelihood import Likelihood
from bt_polars._engine.routes import Routes

FACTORED_STEPS = 5000


# From the information, the gradient, the groups that want a step, and the accuracy that will do.
# A matrix that is singular in floating point gives NaN.
Solver: TypeAlias = Callable[[Information, Floats, Bools, float], Floats]


def solver_for(likelihood: Likelihood) -> Solver:
    routes = likelihood.routes
    return (
        DenseSteps(routes) if likelihood.suits_matrix(routes.dense_teams) else SparseSteps(routes)
    )


class DenseSteps:
    """Keeps the last information's matrices and factors, since it may be given that one again."""

    def __init__(self, routes: Routes) -> None:
        self._cholesky_size = routes.cholesky_size
        self._information: Information | None = None

    def __call__(
        self, information: Information, gradient: Floats, active: Bools, _: float
    ) -> Floats:
        if information is not self._information:
            self._information, self._matrix = information, information.dense()
            self._factors: dict[int, Floats | None] = {}
        steps = np.zeros(gradient.shape)
        if gradient.shape[1] < self._cholesky_size:
            some = slice(None) if active.all() else active
            with suppress(np.linalg.LinAlgError):
                steps[some] = np.linalg.solve(self._matrix[some], gradient[some, :, None])[:, :, 0]
                return steps
        lapack = linalg.lapack
        with one_blas_thread():
            for group in np.flatnonzero(active).tolist():
                matrix = self._matrix[group].T
                if group not in self._factors:
                    found, failed = lapack.dpotrf(matrix, lower=True, clean=False)
                    self._factors[group] = None if failed else found
                if (factor := self._factors[group]) is not None:
                    steps[group] = lapack.dpotrs(factor, gradient[group], lower=True)[0]
                else:  # Rounding left it indefinite.
                    *_factors, step, failed = lapack.dgesv(matrix, gradient[group])
                    steps[group] = np.nan if failed else step
        return steps


class SparseSteps:
    """Preconditioned by the diagonal while that works, as it does on well-mixed schedules, and
    from then on by a sparse factorisation."""

    def __init__(self, routes: Routes) -> None:
        self._diagonal_steps = routes.diagonal_steps

    def __call__(
        self, information: Information, gradient: Floats, _: Bools, accuracy: float
    ) -> Floats:
        if self._diagonal_steps:
            precondition = information.diagonal_preconditioner()
            step, done = _conjugate_gradients(
                information, gradient[0], precondition, accuracy, self._diagonal_steps
            )
            if done:
                return step[None]
            self._diagonal_steps = 0
        try:
            precondition = information.preconditioner()
        except RuntimeError:  # singular in floating point
            return np.full(gradient.shape, np.nan)
        step, _done = _conjugate_gradients(
            information, gradient[0], precondition, accuracy, FACTORED_STEPS
        )
        return step[None]


def _conjugate_gradients(
    information: Information,
    gradient: Floats,
    precondition: Callable[[Floats], Floats],
    accuracy: float,
    steps: int,
) -> tuple[Floats, bool]:
    """Stops on the largest preconditioned residual, so a lightly weighted team counts in full."""
    solution, residual = np.zeros(len(gradient)), gradient.copy()
    direction = scaled = precondition(residual)
    size, goal = _dot(residual, scaled), accuracy * np.abs(scaled).max()
    for _ in range(steps):
        if np.abs(scaled).max() <= goal:
            return solution, True
        image = information.times(direction)
        curvature = _dot(direction, image)
        if not curvature > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        scaled = precondition(residual)
        previous, size = size, _dot(residual, scaled)
        direction = scaled + size / previous * direction
    return solution, False


def _dot(a: Floats, b: Floats) -> float:
    """Not `a @ b`: waking BLAS threads for one vector costs more than the product."""
    return float(np.einsum("i,i", a, b))
