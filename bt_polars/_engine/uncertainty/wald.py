"""Standard errors from the observed information of the part of a fit that is finite."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints, slices
from bt_polars._engine.deferred import linalg
from bt_polars._engine.fitting.newton import Problem
from bt_polars._engine.model import ADVANTAGE, AWAY, HOME, PROPENSITY, STRENGTH, TIE
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._errors import BTError

_BLOCK = 1 << 20


def standard_errors(solution: Solution, worths: Floats, reference: Ints | None) -> Floats:
    """Of shape (scales + 3, teams): for each scale of points, then strength, η and λ.

    `worths` has a row for each scale: the points for a win, a loss and a tie. `reference` is each
    group's team of strength zero. An error is 0 where the value does not move with the fit, and is
    meaningless where the value is not finite.
    """
    games, model = solution.games, solution.model
    limits.check(
        model.columns(int(games.sizes.max(initial=0)))[1],
        limits.WALD_PARAMETERS,
        "Wald intervals would invert a matrix of {} parameters",
        'Use method="bootstrap", or fit only the teams with the most games.',
    )
    problem, errors = Problem(solution.separation), np.zeros((len(worths) + 3, games.n_teams))
    for group in np.flatnonzero(np.diff(problem.games.row_offsets)).tolist():
        root, columns = _covariance_root(problem, solution, group)
        teams = np.arange(games.n_teams)[games.teams_of(group)]
        for rows, slopes in _round_robin_slopes(solution, teams, worths):
            by_parameter = np.zeros((*slopes.shape[1:3], len(root)))
            for kind, shared in model.kinds.items():
                if shared:
                    by_parameter[..., columns[kind, 0]] = slopes[kind].sum(axis=-1)
                else:
                    by_parameter[..., columns[kind]] = slopes[kind]
            errors[: len(worths), teams[rows]] = _length(by_parameter @ root)

        beta = root[columns[STRENGTH]]
        if reference is None:
            scale = np.unique(solution.scale[teams], return_inverse=True)[1]
            centre = np.zeros((scale.max() + 1, beta.shape[1]))
            np.add.at(centre, scale, beta)
            beta -= (centre / np.bincount(scale)[:, None])[scale]
        elif reference[group] >= 0:
            beta -= root[columns[STRENGTH, reference[group] - teams[0]]]
        errors[len(worths), teams] = _length(beta)
        for kind in list(model.kinds)[1:]:
            errors[len(worths) + kind, teams] = _length(root)[columns[kind]]
    return errors


def _length(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return length


def _covariance_root(problem: Problem, solution: Solution, group: int) -> tuple[Floats, Ints]:
    """R with R·Rᵀ the covariance of the group's parameters, and where each parameter stands."""

    likelihood = problem.likelihood(np.array([group]))
    theta, free = np.zeros((1, likelihood.size)), likelihood.free[0]
    for kind in solution.model.kinds:
        theta[0, likelihood.columns[kind]] = solution.estimate.theta[
            kind, solution.games.teams_of(group)
        ]
    matrix = likelihood.information(likelihood.at(theta)).dense()[0][np.ix_(free, free)]
    upper, failed = linalg.lapack.dpotrf(matrix)
    if failed:
        raise BTError(
            "The information matrix is singular in floating point, as the weights or odds span too "
            'many orders of magnitude. Use method="bootstrap".'
        )
    root = np.zeros((len(free), len(upper)))
    root[free] = linalg.lapack.dtrtri(upper)[0]
    return root, likelihood.columns


def _round_robin_slopes(
    solution: Solution, teams: Ints, worths: Floats
) -> Iterator[tuple[slice, Floats]]:
    """How a block of teams' points move with every β, η and λ: (3, scales, block, teams)."""
    for rows in slices(len(teams), len(teams), _BLOCK):
        own, other = np.repeat(teams[rows], len(teams)), np.tile(teams, len(teams[rows]))
        slopes = np.zeros((3, len(worths), len(own)))
        for sign, (home, away) in ((1, (own, other)), (-1, (other, own))):
            verdict, p = solution.forecast(home, away, False)
            moves = verdicts.determined(solution.odds_verdicts(verdict)) & (own != other)
            win, loss, tie = (
                p[k] * moves for k in ((HOME, AWAY, TIE) if sign > 0 else (AWAY, HOME, TIE))
            )
            for scale, (for_win, for_loss, for_tie) in enumerate(worths):
                # Covariances of the points with the scores, written so that a sure result gives 0.
                of_u = (for_win - for_loss) * win * loss
                of_u += tie * ((for_win - for_tie) * win + (for_tie - for_loss) * loss) / 2
                slopes[STRENGTH, scale] -= of_u
                slopes[ADVANTAGE, scale] += sign * of_u / 2
                slopes[PROPENSITY, scale] += (
                    tie * ((for_tie - for_win) * win + (for_tie - for_loss) * loss) / 2
                )
        slopes = slopes.reshape(3, len(worths), -1, len(teams)) / (2 * (len(teams) - 1))
        block = np.arange(len(teams))[rows]
        slopes[:, :, np.arange(len(block)), block] = (
            slopes.sum(axis=-1) * np.array([-1, 1, 1])[:, None, None]
        )
        yield rows, slopes
