"""Choose each group's prior from its results, by Laplace's approximation to their likelihood.

Each kind of team-level parameter has its own width, sd = exp(ρ). With θ the mode under those widths
and H the information there plus the prior's precision, the widths maximise

    log-likelihood(θ) − Σ θ²/(2·sd²) − teams·Σ ρ − log det(H)/2 − Σ ρ²/(2·0.7²).

The last term keeps a width from falling to zero when there are few games. Shared parameters and
coefficients, which all the games bear on, have a wide fixed prior.

Source: MacKay (1992), "Bayesian interpolation", where this objective is called the evidence.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads
from bt_polars._engine.fitting import steps
from bt_polars._engine.fitting.information import Information, singular
from bt_polars._engine.fitting.likelihood import Point
from bt_polars._engine.fitting.newton import maximise, newton_iterations
from bt_polars._engine.fitting.problem import Estimate, Problem
from bt_polars._engine.separation.analysis import Separation
from bt_polars._progress import progress

_WIDE = 5.0
_SD_OF_LOG = 0.7
_MAX_ROUNDS = 100
_DIFFERENCE_STEP = 1e-5


def fit_with_chosen_prior(separation: Separation, start: Estimate | None = None) -> Estimate:
    """`start` is a near answer. A group with no games keeps widths of 1."""
    problem = Problem(separation)
    own = [kind for kind, shared in problem.model.kinds.items() if not shared]
    prior = np.full((4, problem.games.n_groups), _WIDE)
    prior[own] = 1
    if start is not None:
        played = np.diff(problem.games.row_offsets) > 0
        prior[own] = np.where(played & np.isfinite(start.prior[own]), start.prior[own], 1)
    estimate = maximise(separation, start, prior)

    def choose(groups: Ints) -> None:
        with np.errstate(under="ignore", over="ignore", invalid="ignore"):
            point = problem.point(estimate, groups)
            search = _QuasiNewton(point, own)
            for _ in range(_MAX_ROUNDS):
                moving = search.active.copy()
                point, fitted, taken, converged = newton_iterations(search.move(point), _MAX_ROUNDS)
                estimate.iterations[groups] += taken * moving
                if not search.active.any():
                    break
        problem.store(estimate, groups, point)
        estimate.prior[np.array(own)[:, None], groups] = np.exp(search.rho.T)
        estimate.log_likelihood[groups] = fitted
        estimate.converged[groups] = converged & search.converged
        advance(1)

    batches = problem.batches()
    with progress("Choosing the prior", len(batches) if len(batches) > 1 else None) as advance:
        in_threads(choose, batches)
    return estimate


class _QuasiNewton:
    """Quasi-Newton steps in a batch's ρ, of shape (groups, kinds). A group that is done stays."""

    def __init__(self, point: Point, kinds: list[int]) -> None:
        likelihood = point.likelihood
        self._columns = likelihood.columns[kinds]
        self.rho = -np.log(likelihood.precision[:, self._columns[:, 0]]) / 2
        self.active: Bools = np.ones(len(self.rho), dtype=bool)
        self.converged: Bools = ~self.active
        self._inverse = (
            _DenseInverse
            if likelihood.suits_matrix(likelihood.routes.exact_prior_teams)
            else _StochasticInverse
        )
        self._trust_radius = np.ones(len(self.rho))
        self._last: tuple[Floats, Floats, Floats] | None = None

    def move(self, mode: Point) -> Point:
        """Step from this mode, and give a guess at the next."""
        gradient, hessian, jacobian = self._derivatives(mode)
        self.active &= np.isfinite(gradient).all(axis=1)
        if self._last is not None:
            step, before, known = self._last
            near = np.abs(step).max(axis=1) < 0.2
            hessian = _bfgs_update(
                np.where(near[:, None, None], known, hessian), step, before - gradient
            )
            # An overshoot that gained nothing.
            self._trust_radius[np.vecdot(step, gradient + before) < 0] /= 2
        step = np.zeros(gradient.shape)
        step[self.active] = np.linalg.solve(hessian[self.active], gradient[self.active, :, None])[
            ..., 0
        ]
        size = np.abs(step).max(axis=1)
        step *= (self._trust_radius / np.maximum(size, self._trust_radius))[:, None]
        self.converged |= self.active & (size < self._inverse.TOLERANCE)
        theta = mode.theta + np.einsum("gik,gk->gi", jacobian, step)
        self.active &= ~self.converged
        self.rho += step
        self._last = step, gradient, hessian
        mode.likelihood.precision[:, self._columns] = np.exp(-2 * self.rho)[..., None]
        return mode.likelihood.at(np.where(np.isfinite(theta), theta, mode.theta))

    def _derivatives(self, mode: Point) -> tuple[Floats, Floats, Floats]:
        """The objective's gradient in ρ, roughly minus its Hessian, and the mode's Jacobian."""
        likelihood, kinds = mode.likelihood, len(self._columns)
        member = np.zeros((likelihood.size, kinds))
        member[self._columns, np.arange(kinds)[:, None]] = 1
        prior_gradient = (likelihood.precision * mode.theta)[..., None] * member
        inverse = self._inverse(likelihood.information(mode))
        jacobian = 2 * inverse.times(prior_gradient)

        squares = np.einsum("gi,gik->gk", mode.theta, prior_gradient)
        effective_parameters = (1 - likelihood.precision * inverse.diagonal) @ member
        gradient = squares - effective_parameters - self.rho / _SD_OF_LOG**2
        for kind in range(kinds):
            # The information itself changes as the mode moves.
            shifted = likelihood.at(mode.theta + _DIFFERENCE_STEP * jacobian[..., kind])
            gradient[:, kind] -= inverse.log_det_to(likelihood.information(shifted)) / (
                2 * _DIFFERENCE_STEP
            )
        hessian = (2 * squares[..., None] + _SD_OF_LOG**-2) * np.eye(
            kinds
        ) - prior_gradient.mT @ jacobian
        return gradient, hessian, jacobian


def _bfgs_update(hessian: Floats, step: Floats, gradient_change: Floats) -> Floats:
    """The BFGS update, in the groups where the gradient fell along the step."""
    expected = np.einsum("gkl,gl->gk", hessian, step)
    usable = np.vecdot(step, gradient_change) > 0
    for sign, change in ((1, gradient_change), (-1, expected)):
        along = np.where(usable, np.vecdot(step, change), np.inf)
        hessian = hessian + sign * change[:, :, None] * change[:, None] / along[:, None, None]
    return hessian


class _DenseInverse:
    """The inverses of a batch's information matrices."""

    TOLERANCE = 1e-7

    def __init__(self, information: Information) -> None:
        self._matrix = information.dense()
        try:
            self._inverse = np.linalg.inv(self._matrix)
        except np.linalg.LinAlgError:
            raise singular() from None
        self.diagonal: Floats = np.einsum("gii->gi", self._inverse)

    def times(self, vectors: Floats) -> Floats:
        return self._inverse @ vectors

    def log_det_to(self, near: Information) -> Floats:
        """The change in the log determinant, to first order."""
        change: Floats = np.einsum("gij,gij->g", self._inverse, near.dense() - self._matrix)
        return change


class _StochasticInverse:
    """The same for one large group, with traces estimated from fixed random signs.

    Source: Hutchinson (1990), "A stochastic estimator of the trace of the influence matrix for
    Laplacian smoothing splines".
    """

    TOLERANCE = 1e-3
    _PROBES = 8

    def __init__(self, information: Information) -> None:
        self._information, self._solver = information, steps.SparseSteps(information.cells.routes)
        root = np.sqrt(information.diagonal[0])
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self._PROBES, len(root)))
        self._probes, self._solved = signs / root, self.times((signs * root).T[None])[0].T
        self.diagonal: Floats = (self._probes * self._solved).mean(axis=0)[None]

    def times(self, vectors: Floats) -> Floats:
        every = np.ones(1, dtype=bool)
        found = [self._solver(self._information, v[None], every, 1e-4) for v in vectors[0].T]
        return np.stack(found, axis=-1)

    def log_det_to(self, near: Information) -> Floats:
        changes = [near.times(probe) - self._information.times(probe) for probe in self._probes]
        return np.array([np.vdot(self._solved, changes) / self._PROBES])
