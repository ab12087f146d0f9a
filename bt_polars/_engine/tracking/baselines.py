"""What a track must beat: a careful Elo, and the rates at which the outcomes come.

Each is held to the track's rules. No result is used on its own date, and only the `known` rows,
which are the first of each group, choose a setting. Forecasts are of shape (3, rows).
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, run_starts, sums
from bt_polars._engine.deferred import optimize, special
from bt_polars._engine.model import AWAY, HOME, TIE, Model
from bt_polars._engine.tracking.layout import MEMBER
from bt_polars._engine.tracking.results import Results

# Of each value of a point. A small K with a steep slope suits the first games, and then fails.
_PRIOR_SD = np.array([2, 2, 2, 0.5, 0.2, 2, 2])


def base_rates(results: Results, model: Model, known: Bools) -> Floats:
    """The shares of the known games: with a host, and apart from those, without one."""
    hosted = ~results.neutral & model.has_home
    kind = 2 * results.row_group + hosted
    counts = np.stack([sums(kind, n * known, 2 * results.n_groups) for n in results.counts]) + 0.5
    if not model.has_ties:
        counts[[HOME, AWAY]] += counts[TIE] / 2
        counts[TIE] = 0
    counts[[HOME, AWAY], ::2] = counts[[HOME, AWAY], ::2].mean(axis=0)
    return np.asarray((counts / counts.sum(axis=0))[:, kind])


def elo(results: Results, model: Model, known: Bools) -> Floats:
    """Elo with a tuned K and home bonus, and a level and a larger K for newcomers.

    With margins, K grows with the margin's logarithm. A slope, a home effect and a tie parameter
    are tuned too, to turn the lead into chances. A side's rating is the sum of its members'.
    """
    chances = np.empty((3, len(known)))
    starts = run_starts(results.row_group).tolist()
    for rows in map(slice, starts, [*starts[1:], len(known)]):
        chances[:, rows] = _Elo(results, model, rows).forecasts(int(known[rows].sum()))
    return chances


class _Elo:
    """One group's. A point is log K, log of the newcomers' K, their level, the home bonus, log of
    the slope, the home effect and log ν, each as its distance from a default."""

    def __init__(self, results: Results, model: Model, rows: slice) -> None:
        self.model, self.counts, games = model, results.counts[:, rows], results.games[rows]
        sides, size = results.sides[:, rows].T.ravel(), len(games)
        owner, member, weight = np.arange(2 * size), sides, np.ones(2 * size)
        if results.lineups is not None:
            terms = results.lineups.of(sides)
            own = terms.kind == MEMBER
            owner, member, weight = terms.owner[own], terms.state[own], terms.weight[own]
        self.member = np.unique(member, return_inverse=True)[1]
        self.weight = np.where(owner % 2, -weight, weight)
        self.term_offsets = np.searchsorted(owner // 2, np.arange(size + 1))
        self.row_offsets = np.append(run_starts(results.cell[rows]), size)
        factor = np.ones(size)
        if results.margin is not None:
            factor = np.log1p(np.maximum(np.abs(results.margin[rows]), 1))
        share = (self.counts[HOME] + self.counts[TIE] / 2) / games
        self.hosted = 1.0 * (~results.neutral[rows] & model.has_home)
        self.rows = np.stack([games, share, factor, self.hosted], axis=1)

    def forecasts(self, known: int) -> Floats:
        point, first = np.zeros(7), max(known, 1)
        games, _, factor, _ = self.rows[:first].T
        squares = (self.weight[: self.term_offsets[first]] ** 2).sum() / (2 * first)
        k = 0.1 / ((games * factor).mean() * squares)
        if known:
            # As for a track, a game weighs in proportion to how many came before it.
            ends = np.repeat(self.row_offsets[1:], np.diff(self.row_offsets))[:known]
            counts = self.counts[:, :known] * 2 * ends / known
            if not self.model.has_ties:
                counts = counts[[HOME, AWAY]] + counts[TIE] / 2

            def loss(point: Floats) -> float:
                logs = self._log_chances(point, k, known)[: len(counts)]
                return float(
                    (0.5 * ((point / _PRIOR_SD) ** 2).sum() - (counts * logs).sum()) / counts.sum()
                )

            bounds = [(-8, 4)] * 6 + [(-20, 8)]
            point = optimize.minimize(loss, point, method="L-BFGS-B", bounds=bounds, tol=1e-8).x
        return np.asarray(np.exp(self._log_chances(point, k, len(self.rows))))

    def _log_chances(self, point: Floats, k: float, rows: int) -> Floats:
        from bt_polars._engine.tracking.loops.elo import rate

        settings = k * np.exp(point[0]), k * np.exp(point[1]), point[2], point[3]
        lead, ratings = np.empty(rows), np.zeros((self.member.max() + 1, 2))
        dates = self.row_offsets[: np.searchsorted(self.row_offsets, rows) + 1]
        rate(dates, self.term_offsets, self.member, self.weight, self.rows, settings, ratings, lead)
        half = (np.exp(point[4]) * lead + point[5] * self.hosted[:rows]) / 2
        tie = np.full(rows, point[6] - 0.5 if self.model.has_ties else -np.inf)
        return np.asarray(special.log_softmax([half, -half, tie], axis=0))
