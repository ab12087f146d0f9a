"""A covariance too large to hold, of one group. Products and draws are exact; variances are not.

A draw is x = H⁻¹b, where b has the covariance M + P. Most of a team's error is the luck of its own
games, q = b / diag(H), whose variance is known. So only the rest is estimated from draws. Teams for
which that would take too many, such as those of a remote region, get a solve of their own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads, slices
from bt_polars._engine.deferred import sparse
from bt_polars._engine.fitting.likelihood import Point
from bt_polars._engine.uncertainty.noise import information_root
from bt_polars._engine.uncertainty.root import Root
from bt_polars._engine.uncertainty.systems import Solver
from bt_polars._progress import progress

_AT_ONCE = 32  # vectors in one solve
_FEWEST_DRAWS = 256
# The relative error of an estimated variance, so a standard error is 5% out only at 4.5 sigma.
_NOISE = 0.022


class Large:
    def __init__(self, point: Point, noise: Root | None, scale: Ints) -> None:
        """`scale` labels the teams whose strengths can be compared."""
        likelihood, self._plain = point.likelihood, noise is None
        self._free, root = likelihood.free[0], information_root(point)
        self._solve = Solver(likelihood.information(point), root)
        prior = sparse.diags_array(np.sqrt(likelihood.precision[0]), format="csr")
        root = root if noise is None else noise
        self._root = root.with_rows(prior[prior.diagonal() > 0])
        # Strengths are wanted against an average, so it is those variances that are estimated.
        self._main, self._average = np.zeros((2, likelihood.size))
        self._main[: len(scale)] = scale == np.bincount(scale).argmax()
        self._average[: len(scale)] = self._main[: len(scale)] * likelihood.games.record.sum(axis=0)
        self._average /= max(self._average.sum(), 1e-300)

    def times(self, vectors: Floats) -> Floats:
        def product(part: slice) -> Floats:
            x = self._solve(vectors[0, :, part] * self._free[:, None])
            return x if self._plain else self._solve(self._root.times(x))

        return np.hstack(in_threads(product, list(slices(vectors.shape[2], 1, _AT_ONCE))))[None]

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        def draw(job: tuple[slice, np.random.Generator]) -> Floats:
            return self._solve(self._root.draws(job[1].standard_normal, job[0].stop - job[0].start))

        parts = list(slices(count, 1, _AT_ONCE))
        jobs = list(zip(parts, rng.spawn(len(parts)), strict=True))
        return np.hstack(in_threads(draw, jobs))[None]

    def blocks(self, columns: Ints) -> Floats:
        """Of shape (1, teams, kinds, kinds). The same on every call."""
        shared = np.unique(columns[columns[:, 0] == columns[:, -1]])
        vectors = np.column_stack([self._average, self._axes(shared)])
        with_average, *with_shared = self.times(vectors[None])[0].T
        with progress("Measuring standard errors") as advance:
            blocks, rough = self._estimates(columns, shared, advance)
            main, spread = self._main[columns].T[:, :, None], self._average @ with_average
            moved = main * (with_average[columns].T[:, None] - main.mT * spread / 2)
            blocks += moved + moved.mT

            for column, exact in zip(shared, with_shared, strict=True):
                kind = columns[:, 0].tolist().index(column)
                blocks[:, kind] = blocks[:, :, kind] = exact[columns].T
            kinds, teams = np.nonzero(rough)
            for part in slices(len(teams), 1, 8 * _AT_ONCE):
                kind, team = kinds[part], teams[part]
                exact = self.times(self._axes(columns[kind, team])[None])[0]
                found = exact[columns[:, team], np.arange(len(team))].T
                blocks[team, kind] = blocks[team, :, kind] = found
                advance(len(team))
        return blocks[None]

    def _estimates(
        self, columns: Ints, shared: Ints, advance: Callable[[int], None]
    ) -> tuple[Floats, Bools]:
        """The blocks with strengths taken against the average, and which variances are too rough.

        Draws are added for as long as they cost less than the solves that they save.
        """
        known, own = self._known(columns), ~np.isin(columns, shared)

        def moments(job: int) -> Floats:
            found = self._moments(columns, np.random.default_rng(job))
            advance(_AT_ONCE)
            return found

        totals, done, wanted = np.zeros((2, *known.shape)), 0, _FEWEST_DRAWS
        while done < wanted:
            jobs = range(done // _AT_ONCE, min(-(-wanted // _AT_ONCE), done // _AT_ONCE + 16))
            totals += np.sum(in_threads(moments, jobs), axis=0)
            done = jobs.stop * _AT_ONCE
            mean, square = np.einsum("mtkk->mkt", totals / done)
            variance = np.einsum("tkk->kt", known) + mean
            # A variance that came out low by chance also looks steadier than it is.
            sampling_variance = (square - mean**2) * (1 + 4 * np.sqrt(2 / done)) ** 2
            needed = own * sampling_variance / np.maximum(_NOISE * variance, 1e-100) ** 2
            choices = np.maximum(np.sort(needed, axis=None)[::-1], done)
            solves = np.arange(len(choices)) * (1 if self._plain else 2)
            wanted = int(choices[np.argmin(choices + solves)])
        return known + totals[0] / done, needed > done

    def _known(self, columns: Ints) -> Floats:
        """What `_moments` leaves out of each block."""
        of_q = self._root.blocks(columns, 1 / self._solve.diagonal)
        if not self._plain:
            return of_q
        # Here b and x have the identity as their covariance, which gives that of q with x.
        inverse = (self._free / self._solve.diagonal)[columns].T[:, :, None]
        cross = (
            np.eye(len(columns))
            - self._average[columns].T[:, :, None] * (self._main[columns].T[:, None])
        )
        result: Floats = inverse * cross + (inverse * cross).mT - of_q
        return result

    def _moments(self, columns: Ints, rng: np.random.Generator) -> Floats:
        """Over some draws, the sums of each block's estimate and of its square."""

        def signs(shape: tuple[int, int]) -> Floats:
            count = shape[0] * shape[1]
            bits = np.unpackbits(rng.integers(256, size=-(-count // 8), dtype=np.uint8))
            return 2.0 * bits[:count].reshape(shape) - 1

        b = self._root.draws(signs, _AT_ONCE)
        x, q = self._solve(b), b / self._solve.diagonal[:, None]
        x -= self._main[:, None] * (self._average @ x)
        if self._plain:
            x, q = x - q, 0 * q
        moments = np.empty((2, columns.shape[1], len(columns), len(columns)))
        for i, j in zip(*np.triu_indices(len(columns)), strict=True):
            terms = x[columns[i]] * x[columns[j]] - q[columns[i]] * q[columns[j]]
            moments[..., i, j] = moments[..., j, i] = terms.sum(axis=1), (terms**2).sum(axis=1)
        return moments

    def _axes(self, columns: Ints) -> Floats:
        return np.where(np.arange(len(self._free))[:, None] == columns, 1.0, 0.0)
