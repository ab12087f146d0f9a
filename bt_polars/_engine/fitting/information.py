"""The information matrix of a batch, kept as weights on rows until a solver asks for a form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import call

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads
from bt_polars._engine.deferred import csgraph, sparse, sparse_linalg
from bt_polars._engine.model import Games
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation.graph import adjacency
from bt_polars._errors import BTError
from bt_polars._spelling import option

# Raising the diagonal by a rounding error keeps a matrix solvable where odds underflow. It bends
# a Newton step, never the equations that the steps solve.
_JITTER = 1 + 4e-16
_FLOOR = 1e-290


@dataclass(frozen=True)
class Block:
    """One kind of parameter: its place in the vector, and the away side's sign in a game."""

    where: slice
    shared: bool
    sign: int


def singular() -> BTError:
    return BTError(
        "The information matrix is singular in floating point, as the weights or odds span too "
        f"many orders of magnitude. Use a narrower {option('prior_sd')}, or for intervals "
        f"{option('method', 'bootstrap')}."
    )


def signed(sign: int) -> np.ufunc:
    return np.add if sign > 0 else np.subtract


@dataclass(frozen=True)
class Term:
    """The part of the matrix between two blocks. If just one is shared, it is the second."""

    first: Block
    second: Block
    own: Floats  # (groups, width of first): between a team's own parameters, or with a shared one
    across: Floats | None  # (rows,): between the two sides of a game


@dataclass(frozen=True)
class Cells:
    """Where the rows fall in a batch's matrices. It is worked out once for all the steps."""

    games: Games
    size: int
    routes: Routes

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """The flat index of each row's (home, away) entry, and of its (away, home) entry."""
        games, size = self.games, self.size
        column = np.arange(games.n_teams) - games.team_offsets[games.team_group]
        line = (games.team_group * size + column) * size
        return line[games.home] + column[games.away], line[games.away] + column[games.home]

    @cached_property
    def compressed(self) -> tuple[Ints, Ints]:
        """The indices and the row offsets of a lone group's sparse matrix."""
        cuts = np.searchsorted(self.games.home, np.arange(self.games.n_teams + 1))
        return self.games.away.astype(np.int32), cuts.astype(np.int32)

    @cached_property
    def rows_to_factorise(self) -> Ints:
        """All of a chain or a band. Where those would fill in, as in a mixed core with long tails,
        a spanning tree of the heaviest pairings."""
        games, teams = self.games, self.games.n_teams
        low, high = np.minimum(games.home, games.away), np.maximum(games.home, games.away)
        place = np.argsort(csgraph.reverse_cuthill_mckee(adjacency(low, high, teams)))
        width, gap = np.zeros(teams), np.abs(place[low] - place[high]) * 1.0
        np.maximum.at(width, np.maximum(place[low], place[high]), gap)
        kinds = (self.size - games.n_covariates) // teams
        if kinds**3 * (width**2).sum() <= self.routes.factor_flops:
            return np.arange(len(low))
        weights = adjacency(low, high, teams, -games.counts.sum(axis=0))
        rows, columns = csgraph.minimum_spanning_tree(weights).nonzero()
        tree = np.minimum(rows, columns).astype(np.intp) * teams + np.maximum(rows, columns)
        return np.flatnonzero(np.isin(low * teams + high, tree))


@dataclass(frozen=True)
class Information:
    """Symmetric and positive definite, with the identity's rows at pinned parameters."""

    games: Games
    terms: list[Term]
    free: Bools
    precision: Floats
    border: Floats  # (groups, covariates, size): the last rows, those of the coefficients
    cells: Cells

    @property
    def coefficients(self) -> slice:
        return slice(self.free.shape[1] - self.border.shape[1], None)

    @cached_property
    def diagonal(self) -> Floats:
        diagonal = self.precision.copy()
        diagonal[:, self.coefficients] += np.einsum("gii->gi", self.border[..., self.coefficients])
        for term in self.terms:
            if term.first is term.second:
                diagonal[:, term.first.where] += term.own
        return np.where(self.free, diagonal * _JITTER + _FLOOR, 1.0)

    def dense(self) -> Floats:
        """Of shape (groups, size, size)."""
        groups, size = self.free.shape
        matrix = np.zeros((groups, size, size))
        for term in self.terms:
            part = matrix[:, term.first.where, term.second.where]
            if term.across is None:
                part[:, :, 0] = term.own
            else:
                flat = matrix.ravel()[term.first.where.start * size + term.second.where.start :]
                for cell, block in zip(self.cells.places, (term.second, term.first), strict=True):
                    signed(block.sign).at(flat, cell, term.across)
                np.einsum("gii->gi", part)[:] = term.own
            if term.first is not term.second:
                matrix[:, term.second.where, term.first.where] = part.transpose(0, 2, 1)
        matrix[:, self.coefficients] = self.border
        matrix[:, :, self.coefficients] = self.border.transpose(0, 2, 1)
        group, pinned = np.nonzero(~self.free)
        matrix[group, pinned, :] = matrix[group, :, pinned] = 0
        np.einsum("gii->gi", matrix)[:] = self.diagonal
        return matrix

    @cached_property
    def _meetings(self) -> list[sparse.csr_array | None]:
        (away, cuts), shape = self.cells.compressed, (self.games.n_teams, self.games.n_teams)
        return [
            None if term.across is None else sparse.csr_array((term.across, away, cuts), shape)
            for term in self.terms
        ]

    def times(self, vector: Floats) -> Floats:
        """The product of a lone group's matrix with a vector that is zero where pinned."""
        product = self.diagonal[0] * vector
        for term, met in zip(self.terms, self._meetings, strict=True):
            first, second = term.first, term.second
            if first is not second:
                product[first.where] += term.own[0] * vector[second.where]
                back = term.own[0] * vector[first.where]
                product[second.where] += back.sum() if second.shared else back
            if met is not None:
                for to, of in [(first, second)] + [(second, first)] * (first is not second):
                    hosts, guests = self._both_ways(met, vector[of.where])
                    product[to.where] += of.sign * hosts + to.sign * guests
        if self.border.size:
            border, last = self.border[0], self.coefficients
            product[: last.start] += vector[last] @ border[:, : last.start]
            product[last] += border @ vector - border[:, last].diagonal() * vector[last]
        result: Floats = product * self.free[0]
        return result

    def diagonal_preconditioner(self) -> Callable[[Floats], Floats]:
        inverse = 1 / self.diagonal[0]
        return lambda residual: inverse * residual

    def preconditioner(self) -> Callable[[Floats], Floats]:
        """A solver of a lone group's matrix, less what is shared and the rows that would fill in.

        Raises `RuntimeError` if that is singular.
        """
        rows = self.cells.rows_to_factorise
        home, away, free = self.games.home[rows], self.games.away[rows], self.free[0]
        teams, every = np.arange(self.games.n_teams), np.arange(len(free))
        entries = [(every, every, self.diagonal[0] / 2)]
        for term in self.terms:
            if term.across is not None:
                a, b, weight = term.first.where.start, term.second.where.start, term.across[rows]
                entries.append((a + home, b + away, term.second.sign * weight))
                if a != b:
                    entries.append((a + away, b + home, term.first.sign * weight))
                    entries.append((a + teams, b + teams, term.own[0]))
        i, j, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        use = (free[i] & free[j]) | (i == j)
        half = sparse.csc_array((values[use], (i[use], j[use])), shape=(len(free), len(free)))
        matrix = sparse.csc_array(half + half.T)
        return sparse_linalg.splu(
            matrix, diag_pivot_thresh=0, options={"SymmetricMode": True}
        ).solve

    def _both_ways(self, matrix: sparse.csr_array, vector: Floats) -> list[Floats]:
        """The vector's products with the matrix and with its transpose."""
        jobs: list[Callable[[], Floats]] = [lambda: matrix @ vector, lambda: matrix.T @ vector]
        threaded = matrix.nnz > self.cells.routes.threaded_rows
        return in_threads(call, jobs) if threaded else [job() for job in jobs]
