"""Choose each group's settings by how well they forecast its own games.

The loss is the log loss of every result under the forecast made before its date, and with margins
their Normal log loss too, which pins the settings down on far fewer games. A game weighs in
proportion to how many came before it, since the settings are for the games to come. A wide prior
about the defaults decides what the games cannot.

It is minimised by Fisher scoring. The derivatives are finite differences, and share one pass.
"""

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._engine.model import AWAY, HOME, TIE, Model
from bt_polars._engine.tracking.filter import Epoch, epochs, totals
from bt_polars._engine.tracking.settings import Settings
from bt_polars._engine.tracking.timeline import Timeline
from bt_polars._progress import progress

FEWEST_GAMES, FEWEST_DATES = 100, 5

# The prior's sd for each setting that is tuned: of its logarithm, unless it may be negative.
PRIOR_SD = {
    "drift": 1.2,
    "reversion": 2.0,
    "newcomer_sd": 0.6,
    "newcomer_level": 1.2,
    "experience": 0.25,
    "margin_scale": 0.7,
    "margin_sd": 0.7,
}
SIGNED = ("newcomer_level", "experience")

_ROUNDS = 8
_NUDGE = 1e-5
_LONGEST_MOVE = 1.5  # in the prior's sds


@dataclass(frozen=True)
class _Search:
    """A point is (groups, names): each setting's distance from its start, in the prior's sds."""

    timeline: Timeline
    model: Model
    start: Settings
    names: list[str]

    def settings(self, points: Floats) -> Settings:
        """The settings at points of shape (groups, names, candidates)."""
        values = {
            name: np.repeat(start[:, None], points.shape[2], axis=1)
            for name, start in self.start._asdict().items()
        }
        for name, move in zip(self.names, points.swapaxes(0, 1), strict=True):
            move = move * PRIOR_SD[name]
            values[name] = values[name] + move if name in SIGNED else values[name] * np.exp(move)
        return Settings(**values)

    def measure(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Each group's loss, its gradient and its expected curvature."""
        (groups, size), pairings = point.shape, self.timeline.pairings
        settings = self.settings(point[:, :, None] + _NUDGE * np.eye(size, size + 1, 1))
        loss, curvature = np.zeros((groups, size + 1)), np.zeros((groups, size * size))
        for epoch in epochs(self.timeline, settings, self.model):
            group, counts = pairings.group[epoch.pairings], pairings.counts[:, epoch.pairings]
            games = counts.sum(axis=0)
            weight = 2 * pairings.progress[epoch.pairings]
            losses = result_loss(counts, epoch.chances, self.model)
            # The information is the sum of squares of the slopes of these.
            roots = 2 * np.sqrt(epoch.chances)
            if pairings.margin is not None:
                each, more = _margin_loss(pairings.margin, epoch, settings.of(group))
                losses, roots = losses + games[:, None] * each, np.concatenate([roots, more])
            loss += totals(group, weight[:, None] * losses, groups)
            slopes = (roots[..., 1:] - roots[..., :1]) * (np.sqrt(weight * games) / _NUDGE)[:, None]
            if groups == 1:
                flat = slopes.reshape(-1, size)
                curvature += (flat.T @ flat).ravel()
            else:
                squares = slopes.transpose(1, 2, 0) @ slopes.transpose(1, 0, 2)
                curvature += totals(group, squares.reshape(len(group), -1), groups)
        return (
            loss[:, 0] + 0.5 * (point**2).sum(axis=1),
            (loss[:, 1:] - loss[:, :1]) / _NUDGE + point,
            curvature.reshape(groups, size, size) + np.eye(size),
        )


def tuned(timeline: Timeline, model: Model, start: Settings, free: dict[str, Bools]) -> Settings:
    """`free` has the settings to tune, each with the groups in which it may leave its `start`."""
    search = _Search(timeline, model, start, list(free))
    loose = np.stack(list(free.values()), axis=1)
    pairings, identity = timeline.pairings, np.eye(len(free))
    games = np.bincount(pairings.group, pairings.counts.sum(axis=0), timeline.n_groups)
    point, move = np.zeros((2, *loose.shape))
    lowest, searching = np.full(len(point), np.inf), np.asarray(loose.any(axis=1))
    with progress("Tuning", _ROUNDS) as advance, np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            loss, gradient, curvature = search.measure(point + move)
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
            gain = -0.5 * (gradient * newton).sum(axis=1)
            searching[better] = gain > np.maximum(0.1, 2e-5 * games[better])
            advance(1)
            if not searching.any():
                break
    point[~searching] += move[~searching]
    return Settings(*(values[:, 0] for values in search.settings(point[..., None])))


def result_loss(counts: Floats, chances: Floats, model: Model) -> Floats:
    """The log loss of each pairing's games, for each candidate."""
    if not model.has_ties:
        counts, chances = counts[[HOME, AWAY]] + 0.5 * counts[TIE], chances[[HOME, AWAY]]
    return np.asarray(-(counts[..., None] * np.log(chances)).sum(axis=0))


def _margin_loss(margin: Floats, epoch: Epoch, settings: Settings) -> tuple[Floats, Floats]:
    """The mean log loss of each pairing's margins, and the roots of their information."""
    mean, spread = margin[:, epoch.pairings, None]
    expected = settings.margin_scale * epoch.lead
    variance = settings.margin_sd**2 + settings.margin_scale**2 * epoch.lead_variance
    log_variance = np.log(variance)
    loss = 0.5 * (((mean - expected) ** 2 + spread) / variance + log_variance)
    return loss, np.stack([expected / np.sqrt(variance[:, :1]), log_variance / np.sqrt(2)])
