"""The log-likelihood of a batch of groups that have the same number of teams, and its derivatives.

For a row with counts y and total n, the objective is Σ y·log p over the outcomes that stay alive,
less Σ θ²/(2·sd²) under a prior. Parameters have shape (groups, size): those of `Model.columns`,
then the coefficients of the covariates in the standard form of `standardise.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, exact_sums, run_starts
from bt_polars._engine.fitting.information import Block, Cells, Information, Term, signed
from bt_polars._engine.fitting.standardise import standardise
from bt_polars._engine.model import (
    ADVANTAGE,
    AWAY,
    COEFFICIENT,
    HOME,
    PROPENSITY,
    STRENGTH,
    TIE,
    Games,
    Model,
)
from bt_polars._engine.separation.verdicts import IMPOSSIBLE

# Sizes of u and w: past the first, plain sums lose digits; past the second, exp might overflow.
STEEP, _HUGE = 20, 600


class Likelihood:
    """Every group has a row. `alive`, `pinned` and `held` (coefficients) are from `Separation`.

    `prior` is the standard deviation for each kind of parameter in each group, infinite for none.
    """

    def __init__(
        self, games: Games, model: Model, alive: Bools, pinned: Bools, held: Bools, prior: Floats
    ) -> None:
        self.games, self.teams, self.routes = games, int(games.sizes[0]), model.routes
        self.given = model, alive, pinned, held, prior
        self.columns, first = model.columns(self.teams)
        self.size, self.coefficients = first + games.n_covariates, slice(first, None)
        self.free = np.ones((games.n_groups, self.size), dtype=bool)
        self.free[:, self.coefficients] = ~held.T
        self.precision = np.empty(self.free.shape)
        self.precision[:, self.coefficients] = prior[COEFFICIENT, :, None] ** -2
        self.blocks: dict[int, Block] = {}
        for kind, shared in model.kinds.items():
            where = slice(self.columns[kind, 0], self.columns[kind, -1] + 1)
            self.blocks[kind] = Block(where, shared, -1 if kind == STRENGTH else 1)
            self.free[:, where] = ~pinned[kind].reshape(-1, self.teams)[
                :, : where.stop - where.start
            ]
            self.precision[:, where] = prior[kind, :, None] ** -2

        counts = games.counts if model.has_ties else games.counts[:TIE] + games.counts[TIE] / 2
        self.outcomes = 3 if alive[TIE].any() else 2
        self.counts, alive = counts[: self.outcomes], alive[: self.outcomes]
        self.total = self.counts.sum(axis=0)
        self.alive = None if alive.all() else alive
        self.margin = self.counts[HOME] - self.counts[AWAY]
        if self.outcomes == 2:
            self.blocks.pop(PROPENSITY, None)
        self._half = np.where(games.neutral, 0.0, 0.5) if games.neutral.any() else 0.5
        self._starts, self._heights = games.row_offsets[:-1], np.diff(games.row_offsets)
        # A home effect can take up a covariate's level only where none of it is pinned.
        movable = np.logical_and(self.free[:, self.columns[ADVANTAGE]].all(axis=1), model.has_home)
        self.centres, self.units, self.covariates = standardise(
            games, self.total, movable, model.prior_sd is not None
        )
        self._hosting = run_starts(games.home)
        self._hosts = games.home[self._hosting]
        self._cells = Cells(games, self.size, model.routes)

    def take(self, groups: Ints) -> Likelihood:
        """Of some of the batch's groups."""
        model, alive, pinned, held, prior = self.given
        part = type(self)(
            self.games.take(groups),
            model,
            alive.take(self.games.rows_in(groups), axis=1),
            pinned.reshape(3, -1, self.teams)[:, groups].reshape(3, -1),
            held[:, groups],
            prior[:, groups],
        )
        part.precision = self.precision[groups]
        return part

    def suits_matrix(self, most_teams: int) -> bool:
        """Whether to hold the information as a matrix. If not, the batch has one group."""
        return self.teams <= most_teams

    def by_row(self, values: Floats) -> Floats:
        """Each group's value, in a form that broadcasts against the rows."""
        return values if len(values) == 1 else np.repeat(values, self._heights)

    def spread(self, values: Floats) -> Floats:
        """The same for values of groups or of rows. With one row a group, those are alike."""
        return self.by_row(values) if len(values) == len(self._starts) else values

    def contrasts(self, theta: Floats) -> list[Floats]:
        """u of each row; and if ties are in play, w of each row, or of each group if it is shared.

        Both are linear in `theta`.
        """

        def both_sides(kind: int) -> Floats:
            block = self.blocks[kind]
            if block.shared:
                return 2 * theta[:, block.where.start]
            values = theta[:, block.where].ravel()
            at_home = values.take(self.games.home)
            signed(block.sign)(at_home, values.take(self.games.away), out=at_home)
            return at_home

        u = both_sides(STRENGTH)
        if ADVANTAGE in self.blocks:
            u += self._half * self.spread(both_sides(ADVANTAGE))
        for values, coefficient in zip(self.covariates, theta[:, self.coefficients].T, strict=True):
            u += values * self.by_row(coefficient)
        return [u, both_sides(PROPENSITY)] if self.outcomes == 3 else [u]

    def by_group(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts)

    def largest(self, contrasts: list[Floats]) -> Floats:
        """Each group's largest |u| or |w|."""
        largest = np.zeros(len(self._starts))
        for values in contrasts:
            high = low = values
            if len(values) > len(largest):
                high, low = (end.reduceat(values, self._starts) for end in (np.maximum, np.minimum))
            np.maximum(largest, np.maximum(high, -low), out=largest)
        return largest

    def by_parameter(self, values: Floats, sign: int, shared: bool = False) -> Floats:
        """Add each row's value to its home side, and `sign` times it to its away side."""
        if shared:
            return 2 * self.by_group(values)[:, None]
        result = np.zeros(self.games.n_teams)
        result[self._hosts] = np.add.reduceat(values, self._hosting)
        signed(sign).at(result, self.games.away, values)
        return result.reshape(-1, self.teams)

    def weight(self) -> Floats:
        """How many games bear on each parameter."""
        weight = np.zeros(self.free.shape)
        for block in self.blocks.values():
            weight[:, block.where] = self.by_parameter(self.total, 1, block.shared)
        weight[:, self.coefficients] = self.by_group(self.total)[:, None]
        return weight

    def initial_guess(self) -> Floats:
        """Log odds, with half a row added each way to keep them finite. It moves no optimum."""
        theta, margin = np.zeros(self.free.shape), self.margin
        stretch = np.ones((len(theta), 1))
        if self.outcomes == 3:
            total, tied = self.by_group(self.total), self.by_group(self.counts[TIE])
            pad = 0.5 * total / self._heights
            nu = (2 * (tied + pad) / (total - tied + 2 * pad))[:, None]
            theta[:, self.blocks[PROPENSITY].where] = np.log(nu)
            stretch = np.minimum(1 + nu / 2, 2)
        played = self.by_parameter(self.total, 1)
        rows = self.by_parameter(np.ones(len(margin)), 1)
        share = self.by_parameter(margin, -1) / np.where(played > 0, played, 1) * rows / (rows + 1)
        theta[:, : self.teams] = 2 * np.arctanh(share) * stretch
        if ADVANTAGE in self.blocks:
            edge = self.by_group(margin * self._half) / self.by_group(self.total)
            theta[:, self.blocks[ADVANTAGE].where] = 4 * edge[:, None] * stretch
        return theta

    def at(self, theta: Floats, contrasts: list[Floats] | None = None) -> Point:
        """`contrasts` are those of `theta`, if they are at hand."""
        contrasts = contrasts or self.contrasts(theta)
        max_log_odds = self.largest(contrasts)
        if max_log_odds.max() < _HUGE:
            p = np.empty(self.counts.shape)
            np.exp(np.multiply(contrasts[0], 0.5, out=p[HOME]), out=p[HOME])
            np.divide(1, p[HOME], out=p[AWAY])
            if self.outcomes == 3:
                p[TIE] = self.spread(np.exp(0.5 * contrasts[1]))
            if self.alive is not None:
                p *= self.alive
        else:
            p = np.exp(self.scores(contrasts))
        partition = p[HOME] + p[AWAY]
        if self.outcomes == 3:
            partition += p[TIE]
        p /= partition
        return Point(self, theta, contrasts, max_log_odds, partition, p)

    def scores(self, contrasts: list[Floats]) -> Floats:
        """The log odds of each outcome against its row's likeliest."""
        scores = np.empty(self.counts.shape)
        np.multiply(contrasts[0], 0.5, out=scores[HOME])
        np.negative(scores[HOME], out=scores[AWAY])
        if self.outcomes == 3:
            scores[TIE] = self.spread(0.5 * contrasts[1])
        if self.alive is not None:
            scores[~self.alive] = IMPOSSIBLE
        scores -= scores.max(axis=0)
        return scores

    def gradient(self, point: Point, compensated: bool) -> Floats:
        """The likelihood equations: observed less expected, and zero where pinned.

        `compensated` sums keep full relative accuracy where counts or odds differ hugely in size.
        """
        p = point.p
        # Twice the slopes in u and in w, each as terms to be added.
        if compensated:
            parts = [_from_rivals(self.counts, point), _from_rivals(-self.total * p, point)]
            of_u = [part[HOME] - part[AWAY] for part in parts]
            of_w = [part[TIE] for part in parts if len(part) > TIE]
        else:
            of_u = [p[AWAY] - p[HOME]]
            of_u[0] *= self.total
            of_u[0] += self.margin
            of_w = [self.counts[TIE] - self.total * p[TIE]] if self.outcomes == 3 else []
        gradient = np.zeros(self.free.shape)
        for kind, block in self.blocks.items():
            if kind == PROPENSITY:
                terms = of_w
            else:
                terms = of_u if kind == STRENGTH else [self._half * term for term in of_u]

            def add(values: Floats, block: Block = block) -> Floats:
                return self.by_parameter(values, block.sign, block.shared)

            gradient[:, block.where] = exact_sums(add, *terms) if compensated else add(terms[0])
        for column, values in enumerate(self.covariates, self.coefficients.start):
            terms = [values * term for term in of_u]
            gradient[:, column] = (
                exact_sums(self.by_group, *terms) if compensated else self.by_group(terms[0])
            )
        return (0.5 * gradient - self.precision * point.theta) * self.free

    def information(self, point: Point) -> Information:
        """Minus the Hessian."""
        home, away = point.p[HOME], point.p[AWAY]
        uu = self.total * home
        uu *= away
        weights = {}
        if self.outcomes == 3:
            tied = 0.25 * self.total * point.p[TIE]
            ww, uw = tied * (home + away), tied * (away - home)
            uu += ww
            weights = {(STRENGTH, PROPENSITY): uw, (PROPENSITY, PROPENSITY): ww}
        weights[STRENGTH, STRENGTH] = uu
        if ADVANTAGE in self.blocks:
            weights[STRENGTH, ADVANTAGE] = self._half * uu
            weights[ADVANTAGE, ADVANTAGE] = 0.5 * weights[STRENGTH, ADVANTAGE]
            if self.outcomes == 3:
                weights[ADVANTAGE, PROPENSITY] = self._half * weights[STRENGTH, PROPENSITY]

        terms = []
        for a, b in combinations_with_replacement(self.blocks, 2):
            first, second = sorted((self.blocks[a], self.blocks[b]), key=lambda block: block.shared)
            own = self.by_parameter(weights[a, b], first.sign * second.sign, first.shared)
            across = None if second.shared else weights[a, b]
            terms.append(Term(first, second, 2 * own if second.shared else own, across))
        border = self._border(weights)
        return Information(self.games, terms, self.free, self.precision, border, self._cells)

    def damped_information(self, point: Point, gradient: Floats) -> Information:
        """The matrix for a Newton step. Games need no damping beyond the line search."""
        return self.information(point)

    def _border(self, weights: dict[tuple[int, int], Floats]) -> Floats:
        """A coefficient moves u as the home side's strength does, times the covariate."""
        border = np.zeros((len(self.free), len(self.covariates), self.size))
        first = self.coefficients.start
        for k, values in enumerate(self.covariates):
            for kind, block in self.blocks.items():
                weighted = values * weights[STRENGTH, kind]
                border[:, k, block.where] = self.by_parameter(weighted, block.sign, block.shared)
                if kind == STRENGTH:
                    for j, other in enumerate(self.covariates[: k + 1]):
                        both = self.by_group(weighted * other)
                        border[:, k, first + j] = border[:, j, first + k] = both
        return border


@dataclass(frozen=True)
class Point:
    """The likelihood at one value of the parameters."""

    likelihood: Likelihood
    theta: Floats
    contrasts: list[Floats]
    max_log_odds: Floats  # each group's largest |u| or |w|
    partition: Floats  # each row's sum of odds, which p was divided by
    p: Floats  # (outcomes, rows)

    @cached_property
    def favourite(self) -> Bools:
        result: Bools = np.arange(len(self.p))[:, None] == self.p.argmax(axis=0)
        return result

    def log_likelihood(self, compensated: bool) -> Floats:
        likelihood, (u, *w) = self.likelihood, self.contrasts
        if compensated or not self.max_log_odds.max() <= STEEP:
            fit = np.einsum("ij,ij->j", likelihood.counts, likelihood.scores(self.contrasts))
            spread = np.log1p((self.p * ~self.favourite).sum(axis=0) / self.p.max(axis=0))
        else:
            fit, spread = likelihood.margin * u, np.log(self.partition)
            if w:
                fit += likelihood.counts[TIE] * likelihood.spread(w[0])
            fit *= 0.5
        spread *= likelihood.total
        fit -= spread
        return likelihood.by_group(fit)

    @cached_property
    def objective(self) -> Floats:
        penalty: Floats = 0.5 * (self.likelihood.precision * self.theta**2).sum(axis=1)
        return self.log_likelihood(False) - penalty


def _from_rivals(values: Floats, point: Point) -> Floats:
    """Put minus the others' sum in the favourite's place, since residuals add up to zero."""
    others = values * ~point.favourite
    result: Floats = others - point.favourite * others.sum(axis=0)
    return result
