"""A covariance held whole, as a square root, for a batch of groups of modest size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.deferred import linalg
from bt_polars._engine.fitting.information import Information, singular
from bt_polars._engine.uncertainty.root import Root


@dataclass(frozen=True)
class Dense:
    """Products with the root lose none of the accuracy that differences of covariances would."""

    root: Floats  # (groups, size, size): the covariance is root·rootᵀ

    @classmethod
    def of(cls, information: Information, noise: Root | None) -> Self:
        root = information.dense()
        middles = None if noise is None else _middles(information, noise)
        for group, matrix in enumerate(root):
            # LAPACK reads the transpose, and works in place: U⁻¹ is left, with UᵀU the matrix.
            upper, failed = linalg.lapack.dpotrf(matrix.T, overwrite_a=True)
            if failed:
                raise singular()
            inverse = linalg.lapack.dtrtri(upper, overwrite_c=True)[0]
            if middles is None:
                matrix[:] = inverse
                continue
            product, failed = linalg.lapack.dpotrf(middles[group].T, lower=True, overwrite_a=True)
            if failed:
                raise singular()
            for transposed in (True, False):
                product = linalg.blas.dtrmm(1, inverse, product, trans_a=transposed, overwrite_b=1)
            matrix[:] = product
        root *= information.free[..., None]
        return cls(root)

    def blocks(self, columns: Ints) -> Floats:
        """Of shape (groups, teams, kinds, kinds), for `columns` of shape (kinds, teams)."""
        parts = [self.root[:, row[0] : row[-1] + 1] for row in columns]
        blocks = np.empty((len(self.root), columns.shape[1], len(parts), len(parts)))
        for a, b in zip(*np.triu_indices(len(parts)), strict=True):
            blocks[..., a, b] = blocks[..., b, a] = np.einsum("...i,...i", parts[a], parts[b])
        return blocks

    def times(self, vectors: Floats) -> Floats:
        return self.root @ (self.root.transpose(0, 2, 1) @ vectors)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        return self.root @ rng.standard_normal((count, self.root.shape[2])).T


@dataclass(frozen=True)
class Diagonal:
    """Of groups with nothing to fit, which may be of any size."""

    sd: Floats  # (groups, size)

    @property
    def root(self) -> Floats:
        return self.sd[:, :, None] * np.eye(self.sd.shape[1])

    def blocks(self, columns: Ints) -> Floats:
        return self.sd[:, columns.T, None] ** 2 * np.eye(len(columns))

    def times(self, vectors: Floats) -> Floats:
        return self.sd[..., None] ** 2 * vectors

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        return self.sd[..., None] * rng.standard_normal((count, self.sd.shape[1])).T


def _middles(information: Information, noise: Root) -> Floats:
    """Each group's M + P, with the identity's rows at pinned parameters."""
    middles = noise.dense(*information.free.shape)
    diagonal = np.einsum("gii->gi", middles)
    diagonal += np.where(information.free, information.precision + 1e-14 * diagonal + 1e-290, 1)
    return middles
