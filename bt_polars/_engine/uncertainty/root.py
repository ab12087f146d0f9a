"""A covariance of the likelihood equations, kept as a square root."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, slices
from bt_polars._engine.deferred import SparseRows, sparse
from bt_polars._engine.fitting.choices import Duels

_SOURCES_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Root:
    """The matrix RᵀR, where R has a row for each independent source of noise, and a column for each
    parameter of each group of a batch. The sources in contests are `duels`, as their rows are long.
    """

    rows: SparseRows
    duels: Duels | None = None

    def with_rows(self, more: sparse.csr_array) -> Root:
        return replace(self, rows=sparse.csr_array(sparse.vstack([self.rows, more])))

    def dense(self, groups: int, size: int) -> Floats:
        matrices = np.zeros((groups, size, size)) if self.duels is None else self.duels.dense(size)
        entries = (self.rows.T @ self.rows).tocoo()
        matrices.reshape(-1, size)[entries.row, entries.col % size] += entries.data
        return matrices

    def times(self, vectors: Floats) -> Floats:
        """`vectors` has shape (parameters, vectors)."""
        return self._plus_duels(self.rows.T @ (self.rows @ vectors), vectors)

    def with_diagonal(self, diagonal: Floats) -> Callable[[Floats], Floats]:
        """`times` for many calls, with another diagonal."""
        matrix = sparse.csr_array(self.rows.T @ self.rows)
        change = diagonal - matrix.diagonal() - (0 if self.duels is None else self.duels.diagonal)
        matrix = matrix + sparse.diags_array(change, format="csr")
        return lambda vectors: self._plus_duels(matrix @ vectors, vectors)

    def blocks(self, columns: Ints, scale: Floats) -> Floats:
        """Of shape (teams, kinds, kinds), for `columns` of shape (kinds, teams).

        Each parameter is first multiplied by its `scale`. A shared kind is left at zero.
        """
        scaled = self.rows.tocsc() @ sparse.diags_array(scale, format="csc")
        parts = [scaled[:, row] if row[0] != row[-1] else None for row in columns]
        blocks = np.zeros((columns.shape[1], len(parts), len(parts)))
        for a, b in np.ndindex(blocks.shape[1:]):
            if (first := parts[a]) is not None and (second := parts[b]) is not None:
                blocks[:, a, b] = first.multiply(second).sum(axis=0)
        if self.duels is not None:
            blocks[:, 0, 0] += self.duels.diagonal * scale * scale
        return blocks

    def draws(self, random: Callable[[tuple[int, int]], Floats], count: int) -> Floats:
        """Of shape (parameters, count). `random` gives independent values of variance 1."""
        noise = np.zeros((self.rows.shape[1], count))
        for part in slices(self.rows.shape[0], 1, max(_SOURCES_AT_ONCE, len(noise))):
            noise += self.rows[part].T @ random((part.stop - part.start, count))
        if (duels := self.duels) is not None:
            sd = np.sqrt(duels.weight)
            for column in noise.T:
                column += duels.blend(sd * random((len(sd), 1))[:, 0])
        return noise

    def _plus_duels(self, products: Floats, vectors: Floats) -> Floats:
        if self.duels is not None:
            for product, vector in zip(products.T, vectors.T, strict=True):
                product += self.duels.times(vector)
        return products
