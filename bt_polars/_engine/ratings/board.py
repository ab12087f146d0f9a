"""Each team's rating in log units, with its interval, its rank and the range of its rank."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.model import PROPENSITY, STRENGTH
from bt_polars._engine.ratings import rank_ranges
from bt_polars._engine.ratings.field import Field
from bt_polars._engine.solution import Solution, ranks
from bt_polars._engine.uncertainty.covariance import Covariance, covariances, normal_quantile
from bt_polars._engine.uncertainty.large import Large

Scale: TypeAlias = Literal["elo", "krach", "strength"]

# Rank ranges test every pair, with its correlation, while parameters² × teams shown is this small.
_PAIRED_WORK = 4e10
_PAIRED_BELIEFS = 1000
_KINDS = [STRENGTH, PROPENSITY]
_SIGNS = np.array([-1, 1])  # u takes away the average side's β, and w adds its λ


@dataclass(frozen=True)
class Board:
    """Every array ends with the teams. NaN stands for no value."""

    group: Ints
    value: Floats
    slopes: Floats  # (2, teams): of the value, in the u and w of a game with the average side
    shown: Bools
    reach: Floats  # of the interval, to each side
    rank_range: Floats  # (2, teams): the best and the worst

    @classmethod
    def of(cls, field: Field, scale: Scale, wanted: Bools) -> Self:
        """With no uncertainty yet. On the KRACH scale, `par` moves the values and adds none."""
        teams = len(wanted)
        value, slopes = field.strength, _strength_alone((teams,))
        if scale == "elo":
            value, slopes = field.log_odds()
        elif scale == "krach":
            value = value - field.par()
        blank = np.full((3, teams), np.nan)
        return cls(field.group, value, slopes, wanted & ~np.isnan(value), blank[0], blank[1:])

    def rank(self) -> Floats:
        rank = np.full(len(self.value), np.nan)
        rank[self.shown] = ranks(self.value[self.shown], self.group[self.shown])
        return rank


def of_fit(solution: Solution, field: Field, scale: Scale, wanted: Bools, level: float) -> Board:
    board, prior = Board.of(field, scale, wanted), solution.model.prior_sd is not None
    for covariance in covariances(solution) if board.shown.any() else ():
        teams = covariance.teams
        shown = board.shown[teams] & covariance.measured[:, None]
        if not shown.any():
            continue
        errors = _Errors(covariance, field.weights[_KINDS][:, teams])
        value, slopes = board.value[teams], board.slopes[:, teams]
        quantile = covariance.quantile(level)[:, : teams.shape[1]]
        board.reach[teams[shown]] = (quantile * errors.each(slopes))[shown]

        if solution.model.ties != "team":
            # A shared tie propensity bends the scale, but changes no order.
            value, slopes = field.strength[teams], _strength_alone(teams.shape)
        some = np.flatnonzero(shown.any(axis=0))
        whole = not isinstance(covariance.matrix, Large)
        if whole and covariance.size**2 * len(some) <= _PAIRED_WORK:
            between, degrees = errors.between(slopes, some), covariance.degrees[:, some]
            found = rank_ranges.by_pairs(
                value[:, some], between, degrees, shown[:, some], level, prior
            )
            board.rank_range[:, teams[shown]] = found[:, shown[:, some]]
        else:
            error = errors.each(slopes) * quantile / normal_quantile(level)
            for group, own in enumerate(shown):
                if own.any():
                    board.rank_range[:, teams[group, own]] = rank_ranges.by_counts(
                        value[group, own], error[group, own], level, prior
                    )
    return board


def of_beliefs(field: Field, sd: Floats, scale: Scale, wanted: Bools, level: float) -> Board:
    """Of independent Normal beliefs about the strengths, with η and λ shared and taken as known."""
    board, weights = Board.of(field, scale, wanted), field.weights[STRENGTH]
    of_average = np.bincount(field.group, (weights * sd) ** 2)[field.group]
    error = np.sqrt(np.maximum(sd**2 * (1 - 2 * weights) + of_average, 0))
    board.reach[:] = normal_quantile(level) * board.slopes[0] * error
    shown = np.flatnonzero(board.shown)
    for teams in np.split(shown, run_starts(field.group[shown]))[1:]:
        value, own = field.strength[teams], sd[teams]
        if len(teams) > _PAIRED_BELIEFS:
            board.rank_range[:, teams] = rank_ranges.by_counts(value, own, level, True)
        else:
            everyone, degrees = np.ones((1, len(teams)), dtype=bool), np.full((1, 1), np.inf)
            board.rank_range[:, teams] = rank_ranges.by_pairs(
                value[None], np.diag(own**2)[None], degrees, everyone, level, True
            )[:, 0]
    return board


class _Errors:
    """Of values that move with each team's u and w against the average side, in one batch.

    Weights and slopes have shape (2, groups, teams).
    """

    def __init__(self, covariance: Covariance, weights: Floats) -> None:
        self._covariance = covariance
        # Of shape (groups, size, 2): the average side's parts in u and in w.
        self._average = np.zeros((weights.shape[1], covariance.size, 2))
        for k, columns in enumerate(covariance.columns[_KINDS]):
            if columns[0] >= 0:
                np.add.at(self._average[..., k].T, columns, _SIGNS[k] * weights[k].T)

    def each(self, slopes: Floats) -> Floats:
        """The standard errors."""
        moved = self._covariance.times(self._average)
        own = self._covariance.own[:, :, _KINDS][..., _KINDS]
        cross = np.moveaxis(self._covariance.by_team(moved)[_KINDS], 0, 2)
        both = own + 2 * cross + (self._average.transpose(0, 2, 1) @ moved)[:, None]
        variance = np.einsum("agt,gtab,bgt->gt", slopes, both, slopes)
        # Rounding can take a variance of zero to just under it.
        errors: Floats = np.sqrt(np.maximum(variance, 0))
        return errors

    def between(self, slopes: Floats, teams: Ints) -> Floats:
        """The covariance of these teams' values, of shape (groups, teams, teams)."""
        slopes = slopes[:, :, teams]
        vectors = self._average @ slopes.transpose(1, 0, 2)
        for slope, columns in zip(slopes, self._covariance.columns[_KINDS], strict=True):
            if columns[0] >= 0:
                vectors[:, columns[teams], np.arange(len(teams))] += slope
        return vectors.transpose(0, 2, 1) @ self._covariance.times(vectors)


def _strength_alone(shape: tuple[int, ...]) -> Floats:
    return np.stack([np.ones(shape), np.zeros(shape)])
