"""The covariance of each group's fitted parameters: the one source of errors and of draws.

It is H⁻¹(M + P)H⁻¹, where P is the prior's precision, H is the information plus P, and M is the
covariance of the likelihood equations (`noise`). Most often M is the information, leaving H⁻¹.

Without a prior, one parameter is held still for each direction that the results do not fix. So
only what is finite in the fit has a meaning, such as a difference of strengths within a class.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.deferred import special
from bt_polars._engine.fitting.problem import Problem
from bt_polars._engine.model import ADVANTAGE, COEFFICIENT
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.dense import Dense, Diagonal
from bt_polars._engine.uncertainty.large import Large
from bt_polars._engine.uncertainty.noise import cluster_counts, noise_at

DENSE_PARAMETERS = 5_000


@dataclass(frozen=True)
class Covariance:
    """Of a batch of groups that have the same number of teams. Every array starts with the group.

    A group's vector of `size` parameters is laid out by `Model.columns`, then has each covariate's
    coefficient, as the user sees it. Everything is NaN in a group that is not `measured`.
    """

    groups: Ints
    teams: Ints  # (groups, teams): indices among all the solution's teams
    columns: Ints  # (3, teams): where each team's β, η and λ stand, or -1
    units: Floats  # (groups, size): what `matrix` has multiplied each parameter by
    centres: Floats  # (groups, covariates): the values at which `matrix` has the home advantage
    degrees: Floats  # (groups, size): of freedom, infinite without clusters
    matrix: Dense | Large | Diagonal

    @property
    def size(self) -> int:
        return int(self.units.shape[1])

    @property
    def coefficients(self) -> slice:
        return slice(int(self.columns.max()) + 1, self.size)

    @property
    def measured(self) -> Bools:
        """False for a group whose games are all in one cluster."""
        result: Bools = self.degrees[:, 0] > 0
        return result

    @cached_property
    def own(self) -> Floats:
        """Of shape (groups, teams, 3, 3): the covariance of each team's β, η and λ."""
        kinds = np.flatnonzero(self.columns[:, 0] >= 0)
        own = np.zeros((*self.teams.shape, 3, 3))
        own[:, :, kinds[:, None], kinds] = self.matrix.blocks(self.columns[kinds])
        if self.centres.any():
            # η is the fitted one less s = Σ coefficient × centre.
            form = np.zeros((*self.units.shape, 1))
            form[:, self.coefficients, 0] = self.centres / self.units[:, self.coefficients]
            product = self.matrix.times(form)
            with_s = np.moveaxis(self.by_team(product)[..., 0], 0, 2)
            own[:, :, ADVANTAGE] -= with_s
            own[:, :, :, ADVANTAGE] -= with_s
            own[:, :, ADVANTAGE, ADVANTAGE] += (form * product).sum(axis=1)
        own[~self.measured] = np.nan
        return own

    def root(self) -> Floats:
        """Of shape (groups, size, size): the covariance is root·rootᵀ. Not of a large group."""
        assert not isinstance(self.matrix, Large)
        as_fitted = self.measured.all() and not self.centres.size
        return self.matrix.root if as_fitted else self._as_reported(self.matrix.root.copy())

    def errors(self, columns: Ints) -> Floats:
        """Of shape (groups, columns): the exact standard errors of a few parameters."""
        axes = (np.arange(self.size)[:, None] == columns).astype(np.float64)
        # In each parameter's own unit, as a variance may not fit in a float where its root does.
        units = self.units[:, columns]
        products = self.times(axes * units[:, None])
        return np.sqrt(products[:, columns, np.arange(len(columns))] * units) / units

    def times(self, vectors: Floats) -> Floats:
        """The products with a few vectors, of shape (groups, size, vectors)."""
        vectors = vectors.copy()
        if self.centres.any():
            of_home = vectors[:, np.unique(self.columns[ADVANTAGE])].sum(axis=1, keepdims=True)
            vectors[:, self.coefficients] -= self.centres[..., None] * of_home
        vectors /= self.units[..., None]
        return self._as_reported(self.matrix.times(vectors))

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Of shape (groups, size, count): Normal errors, to add to the fitted parameters.

        The groups share their random numbers, so none depends on which others are in the batch.
        """
        return self._as_reported(self.matrix.draws(rng, count))

    def by_team(self, vectors: Floats) -> Floats:
        """Vectors of shape (groups, size, ...) as β, η and λ, of shape (3, groups, teams, ...)."""
        values = np.moveaxis(vectors[:, self.columns], 1, 0)
        values[self.columns[:, 0] < 0] = 0
        return values

    def quantile(self, level: float) -> Floats:
        """Of shape (groups, size): the standard errors to each side that cover `level`.

        The Normal's, or with clusters Student's. For a value of one team, take its strength's.
        """
        if np.isinf(self.degrees).all():
            return np.full(self.degrees.shape, normal_quantile(level))
        degrees = np.where(self.degrees > 0, self.degrees, np.nan)
        return np.asarray(special.stdtrit(degrees, 0.5 + level / 2), dtype=np.float64)

    def _as_reported(self, vectors: Floats) -> Floats:
        vectors /= np.where(self.measured[:, None], self.units, np.nan)[..., None]
        if self.centres.any():
            level = self.centres[:, None] @ vectors[:, self.coefficients]
            vectors[:, np.unique(self.columns[ADVANTAGE])] -= level
        return vectors


def covariances(
    solution: Solution, dense: int = DENSE_PARAMETERS, *, clustered: bool = True
) -> Iterator[Covariance]:
    """Batches that hold each group with teams once.

    Past `dense` parameters, a group comes alone and its `own` blocks are estimates. Without
    `clustered`, games are taken as independent.
    """
    problem, model = Problem(solution.separation), solution.model
    for groups in problem.batches():
        point = problem.point(solution.estimate, groups)
        likelihood, noise = point.likelihood, noise_at(point, not model.has_ties, clustered)
        units = np.ones(likelihood.free.shape)
        units[:, likelihood.coefficients] = likelihood.units
        teams = problem.teams_in(groups)
        matrix = (
            Large(point, noise.root, solution.scale[teams[0]])
            if likelihood.size > dense and len(groups) == 1
            else Dense.of(likelihood.information(point), noise.root)
        )
        yield Covariance(
            groups, teams, likelihood.columns, units, likelihood.centres, noise.degrees, matrix
        )

    sizes = np.where(np.diff(problem.games.row_offsets) == 0, solution.games.sizes, 0)
    for size in np.unique(sizes[sizes > 0]).tolist():
        yield _of_the_prior(solution, problem, np.flatnonzero(sizes == size))


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 2)


def in_one_cluster(solution: Solution) -> Bools:
    """The groups in which every game that bears on the fit is in one cluster."""
    if solution.games.cluster is None:
        return np.zeros(solution.games.n_groups, dtype=bool)
    return np.equal(cluster_counts(Problem(solution.separation).games)[1], 1)


def _of_the_prior(solution: Solution, problem: Problem, groups: Ints) -> Covariance:
    """Of groups with nothing to fit: the prior's, or without one zero."""
    teams, prior = problem.teams_in(groups), solution.estimate.prior[:, groups]
    columns, first = solution.model.columns(teams.shape[1])
    kind_of = np.full(first + solution.games.n_covariates, COEFFICIENT)
    for kind in solution.model.kinds:
        kind_of[columns[kind]] = kind
    sd = np.where(np.isfinite(prior), prior, 0)[kind_of].T
    centres, degrees = np.zeros((len(groups), 0)), np.full(sd.shape, np.inf)
    return Covariance(groups, teams, columns, np.ones(sd.shape), centres, degrees, Diagonal(sd))
