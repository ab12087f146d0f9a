"""Solve a large group's information matrix for many vectors at once, by conjugate gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bt_polars._engine.arrays import Floats
from bt_polars._engine.fitting.information import Information, singular
from bt_polars._engine.fitting.steps import FACTORED_STEPS
from bt_polars._engine.uncertainty.root import Root

# Tight, because a residual hides a weak link between two regions until it is very small.
_ACCURACY = 1e-6
_SLOW_MODES = 8
_DIAGONAL_STEPS = 150


class Solver:
    """Preconditioned as Newton's steps are: by the diagonal if that works, else by factors."""

    def __init__(self, information: Information, root: Root) -> None:
        """`root` is the information's, without the prior."""
        self.diagonal: Floats = information.diagonal[0]
        self._times = root.with_diagonal(self.diagonal)
        inverse = 1 / self.diagonal[:, None]
        self._precondition: Callable[[Floats], Floats] = lambda residual: inverse * residual
        trial = np.random.default_rng(0).standard_normal((len(inverse), _SLOW_MODES))
        slow = self._iterate(trial * information.free.T / np.sqrt(inverse), _DIAGONAL_STEPS)
        if slow is None:
            try:
                self._precondition = information.preconditioner()
            except RuntimeError:
                raise singular() from None
        else:
            # Solving brings out the directions that converge last, such as a shift of everyone or
            # one era against another. Those are then solved for directly.
            slow = np.linalg.qr(self(slow / inverse))[0] * information.free.T
            back = np.linalg.pinv(slow.T @ self._times(slow), hermitian=True) @ slow.T
            self._precondition = lambda residual: inverse * residual + slow @ (back @ residual)

    def __call__(self, vectors: Floats) -> Floats:
        """`vectors` has shape (size, vectors), and is zero where pinned."""
        found = self._iterate(vectors, FACTORED_STEPS)
        if found is None:
            raise singular()
        return found

    def _iterate(self, vectors: Floats, most: int) -> Floats | None:
        solution, residual = np.zeros(vectors.shape), vectors.copy()
        direction = self._precondition(residual)
        size = _dots(residual, direction)
        goal = _ACCURACY**2 * size
        for _ in range(most):
            if not np.isfinite(size).all():
                break
            if not (active := size > goal).any():
                return solution
            image = self._times(direction)
            length = active * size / np.where(active, _dots(direction, image), 1)
            solution += length * direction
            residual -= length * image
            scaled, previous = self._precondition(residual), size
            size = _dots(residual, scaled)
            direction *= active * size / np.where(active, previous, 1)
            direction += scaled
        return None


def _dots(a: Floats, b: Floats) -> Floats:
    dots: Floats = np.einsum("ij,ij->j", a, b)
    return dots
