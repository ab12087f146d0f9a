"""Choose each group's settings by how well they forecast its own games.

The loss is the log loss of every result under the forecast made before its date: in a contest, of
its winner. With margins their Normal log loss is added, which pins the settings down on far fewer
games. A game weighs in proportion to how many came before it, since the settings are for the games
to come. A wide prior about the defaults decides what the games cannot.

It is minimised by Fisher scoring, with derivatives from finite differences.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads, run_starts, sums
from bt_polars._engine.model import Model
from bt_polars._engine.tracking.filter import Pass, Stretch, log_loss, scored_counts, stretches
from bt_polars._engine.tracking.layout import Found
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, kind_of, parameters
from bt_polars._engine.tracking.timeline import Timeline
from bt_polars._progress import progress

_ROUNDS = 12
_NUDGE = 1e-5
_LONGEST_MOVE = 1.5  # in the prior's sds
_FEWEST_ROWS_FOR_THREADS = 20_000
# A busy date is taken in fewer parts than in the final pass, which moves the best settings little.
_GROWTH = 2.5
_HEAVY = 4  # games in a row
_SPREADS = ("drift", "newcomer_sd", "context_sd", "pool_sd", "pool_drift")


@dataclass(frozen=True)
class _Search:
    """A point is (groups, names): each setting's distance from its start, in the prior's sds."""

    results: Results
    timeline: Timeline
    model: Model
    start: Settings
    names: list[str]

    def settings(self, point: Floats) -> Settings:
        values = dict(self.start)
        for name, steps in zip(self.names, point.T, strict=True):
            kind, start = kind_of(name), self.start[name]
            move = steps * kind.prior_sd
            if kind.range == "up to 1":
                values[name] = start ** np.exp(move)
            elif kind.range == "any" and kind.term is None:
                values[name] = start + move
            else:
                values[name] = start * np.exp(move)
        return values

    @cached_property
    def row_group(self) -> Ints:
        return self.timeline.by_row(self.timeline.cells.group)

    @cached_property
    def row_weight(self) -> Floats:
        """Twice the share of its group's rows that lie in each row's cell or before."""
        group, offsets = self.timeline.cells.group, self.timeline.cells.row_offsets
        first, end = (offsets[np.searchsorted(group, group, side)] for side in ("left", "right"))
        return np.repeat(2 * (offsets[1:] - first) / (end - first), np.diff(offsets))

    def measure(self, point: Floats, size: int) -> tuple[Floats, Floats, Floats]:
        """Each group's loss, and its gradient and expected curvature in the first `size` names."""
        nudged = [point, *(point + _NUDGE * np.eye(size, point.shape[1])[:, None])]
        passes = [
            Pass(self.timeline, parameters(self.settings(each), self.results, self.model, _GROWTH))
            for each in nudged
        ]
        loss = 0.5 * (point**2).sum(axis=1)
        products = np.zeros((len(point), size + 1, size + 1))
        for stretch in stretches(self.timeline):
            group = self.row_group[stretch.rows]
            losses, slopes = self._slopes(passes, stretch)
            loss += sums(group, losses, len(point))
            starts = run_starts(group).tolist()
            for first, end in zip(starts, [*starts[1:], len(group)], strict=False):
                own = slopes[..., first:end].reshape(size + 1, -1)
                products[group[first]] += own @ own.T
        return loss, point[:, :size] - products[:, 0, 1:], products[:, 1:, 1:] + np.eye(size)

    def _slopes(self, passes: list[Pass], stretch: Stretch) -> tuple[Floats, Floats]:
        """Each row's loss, and an array of (passes, values, rows): first the errors of the values
        that are forecast, and then their slopes, all in units of their sds."""
        rows, group = stretch.rows, self.row_group[stretch.rows]
        counts = scored_counts(self.timeline, self.model, rows)
        outcomes, by_margin = len(counts), self.results.margin is not None
        slopes = np.empty((len(passes), outcomes + 2 * by_margin, len(group)))

        def forecast(k: int) -> None:
            found: Found = passes[k].take(stretch)
            slopes[k, :outcomes] = found.chances[:outcomes]
            if by_margin:
                scale, sd = passes[k].given.margin.take(group, axis=0).T
                with np.errstate(all="ignore"):
                    slopes[k, -2:] = scale * found.lead, sd**2 + scale**2 * found.lead_variance

        if len(group) >= _FEWEST_ROWS_FOR_THREADS:
            in_threads(forecast, range(len(passes)))
        else:
            for k in range(len(passes)):
                forecast(k)

        games, weight = self.timeline.rows.games[rows], self.row_weight[rows]
        expected = slopes[0].copy()
        seen, variance = counts / games, np.maximum(expected[:outcomes], 1e-300)
        losses = log_loss(counts, expected)
        if by_margin:
            margin, (mean, spread) = self.timeline.rows.margin[rows], expected[-2:]
            squares = (margin - mean) ** 2 + self.timeline.margin_variance[rows]
            losses += 0.5 * games * (squares / spread + np.log(spread))
            seen = np.vstack([seen, margin, squares])
            variance = np.vstack([variance, spread, 2 * spread**2])
        slopes[0] = expected + _NUDGE * (seen - expected)
        slopes -= expected
        slopes *= np.sqrt(weight * games / variance) / _NUDGE
        return weight * losses, slopes


def tuned(
    results: Results, timeline: Timeline, model: Model, start: Settings, free: dict[str, Bools]
) -> Settings:
    """`free` has the settings to tune, each with the groups in which it may leave its `start`."""
    loose, identity = np.stack(list(free.values()), axis=1), np.eye(len(free))
    point, move = np.zeros((2, *loose.shape))
    lowest, searching = np.full(len(point), np.inf), np.asarray(loose.any(axis=1))
    enough = np.maximum(0.1, 2e-5 * results.played())
    with progress("Tuning", _ROUNDS) as advance, np.errstate(all="ignore"):
        search = _better_start(_Search(results, timeline, model, start, list(free)), free)
        for _ in range(_ROUNDS):
            loss, gradient, curvature = search.measure(point + move, len(free))
            finite = np.isfinite(gradient).all(axis=1) & np.isfinite(curvature).all(axis=(1, 2))
            better = searching & finite & (loss < lowest)
            move[searching & ~better] /= 3
            point[better] += move[better]
            lowest[better] = loss[better]

            gradient = (gradient * loose)[better]
            curvature = np.where(loose[:, None] & loose[..., None], curvature, identity)[better]
            newton = -np.linalg.solve(curvature, gradient[..., None])[..., 0]
            longest = np.abs(newton).max(axis=1, keepdims=True)
            move[better] = newton / np.maximum(longest / _LONGEST_MOVE, 1)
            # The last move, which promises little, is made unmeasured.
            searching[better] = -0.5 * (gradient * newton).sum(axis=1) > enough[better]
            advance(1)
            if not searching.any():
                break
    point[~searching] += move[~searching]
    return search.settings(point)


def _better_start(search: _Search, free: dict[str, Bools]) -> _Search:
    """A row of many games may be so many trials, or one result with a large weight. For the second,
    every variance must be smaller by that factor. Start from whichever forecasts better."""
    groups, games = search.results.n_groups, search.timeline.rows.games
    rows = np.bincount(search.row_group, minlength=groups)
    weight = sums(search.row_group, games, groups) / np.maximum(rows, 1)
    if not (heavy := weight > _HEAVY).any():
        return search
    narrow = {
        name: np.where(heavy & free[name], values / np.sqrt(weight), values)
        for name, values in search.start.items()
        if name in _SPREADS and name in free
    }
    point = np.zeros((groups, len(free)))
    usual = search.measure(point, 0)[0]
    better = ~(usual <= replace(search, start=search.start | narrow).measure(point, 0)[0])
    chosen = {name: np.where(better, narrow[name], search.start[name]) for name in narrow}
    return replace(search, start=search.start | chosen)
