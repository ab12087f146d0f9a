"""Standard errors of each team's values, by the delta method, for the finite part of a fit."""

from collections.abc import Iterator

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints, run_starts, slices
from bt_polars._engine.model import ADVANTAGE, AWAY, HOME, PROPENSITY, STRENGTH, TIE
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import Covariance, covariances
from bt_polars._spelling import call, option

_BLOCK = 1 << 20


def standard_errors(
    solution: Solution, worths: Floats, reference: Ints | None, level: float
) -> tuple[Floats, Floats]:
    """The errors, and how many of them to each side cover `level`.

    Both have shape (scales + 3 + covariates, teams): each scale of points, then strength, η, λ and
    the coefficients, a shared value repeated for every team of its group. `worths` has a row for
    each scale: the points for a win, a loss and a tie. `reference` is each group's team of
    strength zero. An error is 0 where the value does not move with the fit, NaN in a group with
    one cluster, and meaningless where the value is not finite.
    """
    games, scales = solution.games, len(worths)
    limits.check(
        solution.model.columns(int(games.sizes.max(initial=0)))[1] + games.n_covariates,
        limits.WALD_PARAMETERS,
        "Wald intervals would invert a matrix of {} parameters",
        f"Use {call('leaderboard')} and {call('coefficients')}, which have no such limit, or "
        f"{option('method', 'bootstrap')}.",
    )
    errors, reach = np.zeros((2, scales + 3 + games.n_covariates, games.n_teams))
    for covariance in covariances(solution, limits.WALD_PARAMETERS):
        root, teams, columns = covariance.root(), covariance.teams, covariance.columns
        last = np.arange(covariance.size)[covariance.coefficients, None]
        place = np.vstack([*[columns[STRENGTH]] * scales, columns, last + 0 * columns[STRENGTH]])
        reach[:, teams] = covariance.quantile(level)[:, place].swapaxes(0, 1)
        lengths = _length(root)
        for column in last[:, 0]:  # whose squares may not fit in a float
            lengths[:, column] = np.hypot.reduce(root[:, column], axis=-1)
        errors[:, teams] = lengths[:, place].swapaxes(0, 1)
        errors[:scales, teams] = _of_points(solution, covariance, root, worths)
        errors[scales + STRENGTH, teams] = _of_strengths(solution, covariance, root, reference)
        errors[:, teams[~covariance.measured]] = np.nan
    return errors, reach


def _length(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return length


def _of_strengths(
    solution: Solution, covariance: Covariance, root: Floats, reference: Ints | None
) -> Floats:
    """Against the reference, or the mean of the teams on the same scale."""
    teams = covariance.teams
    beta = root[:, : teams.shape[1]]
    if reference is not None:
        anchor = np.maximum(reference[covariance.groups] - teams[:, 0], 0)
        return _length(beta - beta[np.arange(len(teams)), anchor, None])
    scale, errors = solution.scale[teams].ravel(), np.empty(teams.size)
    ordered = np.argsort(scale, kind="stable")
    beta, starts = beta[np.unravel_index(ordered, teams.shape)], run_starts(scale[ordered])
    sizes = np.diff(starts, append=teams.size)
    beta -= np.repeat(np.add.reduceat(beta, starts) / sizes[:, None], sizes, axis=0)
    errors[ordered] = _length(beta)
    return errors.reshape(teams.shape)


def _of_points(solution: Solution, covariance: Covariance, root: Floats, worths: Floats) -> Floats:
    """Of shape (scales, groups, teams)."""
    errors, columns = np.zeros((len(worths), *covariance.teams.shape)), covariance.columns
    for rows, slopes in _round_robin_slopes(solution, covariance.teams, worths):
        by_parameter = np.zeros((*slopes.shape[1:4], covariance.size))
        for kind, shared in solution.model.kinds.items():
            if shared:
                by_parameter[..., columns[kind, 0]] = slopes[kind].sum(axis=-1)
            else:
                by_parameter[..., columns[kind]] = slopes[kind]
        errors[..., rows] = _length(by_parameter @ root)
    return errors


def _round_robin_slopes(
    solution: Solution, teams: Ints, worths: Floats
) -> Iterator[tuple[slice, Floats]]:
    """How a block of teams' points move with each β, η and λ: (3, scales, groups, block, teams)."""
    groups, size = teams.shape
    for rows in slices(size, teams.size, _BLOCK):
        own, other = map(np.ravel, np.broadcast_arrays(teams[:, rows, None], teams[:, None]))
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
        slopes = slopes.reshape(3, len(worths), groups, -1, size) / (2 * max(size - 1, 1))
        block = np.arange(size)[rows]
        slopes[..., np.arange(len(block)), block] = (
            slopes.sum(axis=-1) * np.array([-1, 1, 1])[:, None, None, None]
        )
        yield rows, slopes
