"""Each team's rating in log units, with its interval, its rank and the range of its rank."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, quiet_underflow, run_starts, slices
from bt_polars._engine.model import PROPENSITY, STRENGTH
from bt_polars._engine.ratings import posterior_ranks, rank_ranges
from bt_polars._engine.ratings.field import Field
from bt_polars._engine.solution import Solution, ranks
from bt_polars._engine.uncertainty.covariance import (
    DENSE_PARAMETERS,
    Covariance,
    covariances,
    normal_quantile,
)
from bt_polars._engine.uncertainty.large import Large

Scale: TypeAlias = Literal["elo", "krach", "strength"]

# Rank ranges use every pair's correlation while parameters² × teams shown is this small.
_PAIRED_WORK = 4e10
_DRAWN_TEAMS = 1000
_BLOCK = 1 << 22
_KINDS = [STRENGTH, PROPENSITY]
_SIGNS = np.array([-1, 1])  # u takes away the average side's β, and w adds its λ


@dataclass(frozen=True)
class Board:
    """Every array ends with the teams. NaN stands for no value."""

    among: Ints  # equal for the teams that are ranked together, and in the order of the groups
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
        rank[self.shown] = ranks(self.value[self.shown], self.among[self.shown])
        return rank


@quiet_underflow()
def of_fit(
    solution: Solution,
    field: Field,
    scale: Scale,
    wanted: Bools,
    level: float,
    versus: Ints | None,
    dense: int = DENSE_PARAMETERS,
) -> Board:
    """`versus` is each group's team against which intervals are taken, or -1 for a group with none.

    Without it they are taken against the average side. `dense` is as in `covariances`.
    """
    board = Board.of(field, scale, wanted)
    for covariance in covariances(solution, dense) if board.shown.any() else ():
        teams = covariance.teams
        shown = board.shown[teams] & covariance.measured[:, None]
        if not shown.any():
            continue
        errors = _Errors(covariance, field.weights[_KINDS][:, teams])
        value, slopes = board.value[teams], board.slopes[:, teams]
        quantile = covariance.quantile(level)[:, : teams.shape[1]]
        if versus is None:
            reach = quantile * errors.each(slopes)
        else:
            rival = np.maximum(versus[covariance.groups] - teams[:, 0], 0)[:, None]
            wider = np.maximum(quantile, np.take_along_axis(quantile, rival, axis=1))
            reach = wider * errors.of_leads(slopes, rival)
        board.reach[teams[shown]] = reach[shown]

        if solution.model.ties != "team":
            # A shared tie propensity bends the scale, but changes no order.
            value, slopes = field.strength[teams], _strength_alone(teams.shape)
        some, prior = np.flatnonzero(shown.any(axis=0)), solution.model.prior_sd is not None
        widening = quantile / normal_quantile(level)  # for few clusters
        if errors.are_exact and covariance.size**2 * len(some) <= _PAIRED_WORK:
            own = shown[:, some]
            if prior:
                between = errors.between(slopes * widening, some)
                found = posterior_ranks.by_draws(value[:, some], between, own, level)
            else:
                between, degrees = errors.between(slopes, some), covariance.degrees[:, some]
                found = rank_ranges.by_pairs(value[:, some], between, degrees, own, level)
            board.rank_range[:, teams[shown]] = found[:, own]
        else:
            error = errors.each(slopes) * widening
            ranges = _independent_ranks if prior else rank_ranges.by_counts
            for group, own in enumerate(shown):
                if own.any():
                    found = ranges(value[group, own], error[group, own], level)
                    board.rank_range[:, teams[group, own]] = found
    return board


@quiet_underflow()
def of_beliefs(
    field: Field,
    sd: Floats,
    scale: Scale,
    wanted: Bools,
    level: float,
    versus: Ints | None,
    among: Ints,
) -> Board:
    """Of independent Normal beliefs about the strengths, with η and λ shared and taken as known.

    A team is ranked among those that share its number in `among`.
    """
    board, weights = replace(Board.of(field, scale, wanted), among=among), field.weights[STRENGTH]
    slope, with_average = board.slopes[0], weights * sd**2
    of_average = np.bincount(field.group, weights * with_average)[field.group]
    variance = slope**2 * (sd**2 - 2 * with_average + of_average)
    if versus is not None:
        rival = versus[field.group]
        shared = slope * slope[rival] * (of_average - with_average - with_average[rival])
        variance = (variance + variance[rival] - 2 * shared) * (rival != np.arange(len(sd)))
    board.reach[:] = normal_quantile(level) * np.sqrt(np.maximum(variance, 0))
    shown = np.flatnonzero(board.shown)
    shown = shown[np.argsort(among[shown], kind="stable")]
    for teams in np.split(shown, run_starts(among[shown]))[1:]:
        board.rank_range[:, teams] = _independent_ranks(field.strength[teams], sd[teams], level)
    return board


def _independent_ranks(value: Floats, error: Floats, level: float) -> Ints:
    if len(value) > _DRAWN_TEAMS:
        return posterior_ranks.by_thresholds(value, error, level)
    everyone = np.ones((1, len(value)), dtype=bool)
    return posterior_ranks.by_draws(value[None], np.diag(error**2)[None], everyone, level)[:, 0]


class _Errors:
    """Of values that move with each team's u and w against the average side, in one batch.

    Weights and slopes have shape (2, groups, teams).
    """

    def __init__(self, covariance: Covariance, weights: Floats) -> None:
        self._covariance, self.are_exact = covariance, not isinstance(covariance.matrix, Large)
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

    def of_leads(self, slopes: Floats, rival: Ints) -> Floats:
        """The standard error of each value less that of its group's `rival`."""
        of_rival = self._gradients(slopes, rival)
        moved, own = self._covariance.times(of_rival), self.each(slopes) ** 2
        with_rival = self._covariance.by_team(moved)[_KINDS, :, :, 0]
        with_rival += (self._average.mT @ moved).transpose(1, 0, 2)
        variance = own + (of_rival.mT @ moved)[:, 0] - 2 * (slopes * with_rival).sum(axis=0)
        if not self.are_exact:
            # An estimated variance is too rough where most of it cancels.
            close = np.flatnonzero(variance[0] < own[0] / 2)
            for part in slices(len(close), self._covariance.size, _BLOCK):
                leads = self._gradients(slopes, close[None, part]) - of_rival
                variance[0, close[part]] = (leads * self._covariance.times(leads)).sum(axis=1)[0]
        np.put_along_axis(variance, rival, 0, axis=1)
        errors: Floats = np.sqrt(np.maximum(variance, 0))
        return errors

    def between(self, slopes: Floats, teams: Ints) -> Floats:
        """The covariance of these teams' values, of shape (groups, teams, teams)."""
        vectors = self._gradients(slopes, teams[None])
        return vectors.mT @ self._covariance.times(vectors)

    def _gradients(self, slopes: Floats, teams: Ints) -> Floats:
        """Of each group's `teams`' values in the parameters, of shape (groups, size, teams)."""
        slopes = np.take_along_axis(slopes, teams[None], axis=2)
        vectors = self._average @ slopes.transpose(1, 0, 2)
        group, place = np.arange(len(vectors))[:, None], np.arange(teams.shape[1])
        for slope, columns in zip(slopes, self._covariance.columns[_KINDS], strict=True):
            if columns[0] >= 0:
                vectors[group, columns[teams], place] += slope
        return vectors


def _strength_alone(shape: tuple[int, ...]) -> Floats:
    return np.stack([np.ones(shape), np.zeros(shape)])
