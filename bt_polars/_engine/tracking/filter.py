"""One pass over a timeline, for several candidate settings at once.

A team's strength is `Settings.level` of its games so far, plus an edge about which we hold a Normal
belief. Each date's results turn that belief into the Normal with about the same mean and variance
as the posterior (assumed density filtering). All of a date's games are weighed against the beliefs
before it, so their order means nothing. The last axis of every array is the candidates'.

Results say nothing of the field's common level, so a team's variance leaves that out: two teams'
add up to that of their difference. In a round robin of n teams, a game then teaches n/(n − 1) times
what it would against a stranger. With that factor, a field of two loses nothing by independence.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, sums
from bt_polars._engine.model import AWAY, HOME, TIE, Model
from bt_polars._engine.tracking.settings import Settings
from bt_polars._engine.tracking.timeline import Timeline

# The logistic curve, averaged over a Normal of variance V, is close to the same curve with its
# argument divided by sqrt(1 + V·π/8) (MacKay's approximation).
_FLATTENING = np.pi / 8
# The variances of η and log ν before any game, and what each pairing adds to them. They then
# follow the last two thousand games or so.
_SHARED_VARIANCE = (0.25, 0.5)
_SHARED_DRIFT = np.array([1.2e-6, 3e-6])[:, None, None]
# One update would overshoot for a team with more games than this on one date. They are then taken
# in parts, each of which multiplies the games taken so far by the factor.
_GAMES_AT_ONCE, _GROWTH = 2, 1.25


class Shared(NamedTuple):
    """The beliefs about each group's η and log ν, each of shape (2, groups, candidates)."""

    mean: Floats
    variance: Floats


@dataclass(frozen=True)
class Epoch:
    outings: slice
    edge: Floats  # after each outing
    variance: Floats
    pairings: slice
    lead: Floats  # u, before each pairing
    lead_variance: Floats
    chances: Floats  # (3, pairings, candidates)
    before: Shared
    after: Shared


def chances(lead: Floats, variance: Floats, tie_propensity: Floats) -> Floats:
    """Each outcome's probability when u is Normal. Doubt about u makes a tie less likely too."""
    flat = 1 / np.sqrt(1 + _FLATTENING * variance)
    half = 0.5 * flat * lead
    top = np.abs(half)
    odds = np.exp([half - top, -half - top, tie_propensity - top])
    odds[TIE] *= flat
    return np.asarray(odds / (odds[HOME] + odds[AWAY] + odds[TIE]))


def first_shared(settings: Settings, model: Model) -> Shared:
    """Under `ties="half"`, log ν is -inf."""
    odds = 2 * settings.tie_rate / (1 - settings.tie_rate)
    propensity = np.log(odds) if model.has_ties else np.full_like(odds, -np.inf)
    variance = np.multiply(_SHARED_VARIANCE, [model.has_home, model.has_ties])
    return Shared(
        np.stack([np.zeros_like(odds), propensity]), np.multiply.outer(variance, np.ones_like(odds))
    )


def totals(index: Ints, values: Floats, size: int) -> Floats:
    """The sum of the rows of `values` at each index in `range(size)`."""
    if size == 1:
        return np.asarray(values.sum(axis=0, keepdims=True))
    width = values.shape[1]
    return sums(_spread(index, width).ravel(), values.ravel(), size * width).reshape(size, -1)


def epochs(timeline: Timeline, settings: Settings, model: Model) -> Iterator[Epoch]:
    """The pass, an epoch at a time. The settings are of shape (groups, candidates)."""
    teams = np.zeros((2, timeline.n_teams, settings.drift.shape[1]))
    shared = first = first_shared(settings, model)
    for steps in pairwise(timeline.epoch_offsets.tolist()):
        work = _Work(timeline, steps, settings, shared)
        work.update(*teams)
        lead_variance = work.lead_variance + work.host_variance
        p = chances(work.lead, lead_variance, work.tie_propensity)
        after = _shared_after(shared, first, work, lead_variance, p)
        yield Epoch(
            work.outings,
            work.edge,
            work.variance,
            work.pairings,
            work.lead,
            lead_variance,
            p,
            shared,
            after,
        )
        shared = after


class _Work:
    """One epoch. Whatever does not depend on the teams' beliefs is worked out before its steps."""

    def __init__(
        self, timeline: Timeline, steps: tuple[int, int], settings: Settings, shared: Shared
    ) -> None:
        outings, pairings = timeline.outings, timeline.pairings
        starts = timeline.outing_offsets[steps[0] : steps[1] + 1]
        row_starts = timeline.pairing_offsets[steps[0] : steps[1] + 1]
        self.outings = some = slice(starts[0], starts[-1])
        self.pairings = rows = slice(row_starts[0], row_starts[-1])
        self.group, self.host = pairings.group[rows], pairings.host[rows, None]
        self.counts = pairings.counts[:, rows, None]
        self.games = self.counts.sum(axis=0)
        self.closeness = 1 + 1 / (pairings.field[rows, None] - 1)

        own, sides = settings.of(outings.group[some]), pairings.sides[:, rows] - starts[0]
        self.team = outings.team[some]
        self.kept, added = own.passage(outings.gap[some, None])
        self.added = np.where(outings.debut[some, None], own.newcomer_sd**2, added)
        level = own.level(outings.earlier[some, None]).take(sides, axis=0)
        advantage, self.tie_propensity = shared.mean.take(self.group, axis=1)
        self.head_start = level[0] - level[1] + self.host * advantage
        self.host_variance = self.host**2 * shared.variance[0].take(self.group, axis=0)

        self.by_margin = pairings.margin is not None
        if pairings.margin is None:
            self.seen = (self.counts[HOME] - self.counts[AWAY]) / self.games
            self.half_nu = 0.5 * np.exp(self.tie_propensity)
        else:
            theirs = settings.of(self.group)
            self.seen = pairings.margin[0, rows, None] / theirs.margin_scale
            self.precision = self.games * (theirs.margin_scale / theirs.margin_sd) ** 2

        starts, row_starts = starts - starts[0], row_starts - row_starts[0]
        self.sides = sides - np.repeat(starts[:-1], np.diff(row_starts))  # within each step
        self.load = outings.games[some].take(sides).max(axis=0)[:, None] / _GAMES_AT_ONCE
        self.steps = zip(
            (slice(*ends) for ends in pairwise(starts.tolist())),
            (slice(*ends) for ends in pairwise(row_starts.tolist())),
            np.maximum.reduceat(self.load[:, 0], row_starts[:-1]).tolist(),
            strict=True,
        )
        self.edge, self.variance = np.empty((2, *self.added.shape))
        self.lead, self.lead_variance = np.empty((2, *self.head_start.shape))

    def update(self, edges: Floats, variances: Floats) -> None:
        """Take the steps, which change the teams' beliefs in place."""
        width = edges.shape[1]
        targets, kept_variance = _spread(self.sides, width), self.kept**2
        closeness, strangeness = self.closeness, 2 - self.closeness
        for some, rows, load in self.steps:
            team, sides, target = self.team[some], self.sides[:, rows], targets[:, rows].ravel()
            edge = edges.take(team, axis=0) * self.kept[some]
            variance = variances.take(team, axis=0) * kept_variance[some] + self.added[some]
            for part, share in enumerate([None] if load <= 1 else _shares(self.load[rows], load)):
                means, doubts = edge.take(sides, axis=0), variance.take(sides, axis=0)
                lead, doubt = means[0] - means[1] + self.head_start[rows], doubts[0] + doubts[1]
                if not part:
                    self.lead[rows], self.lead_variance[rows] = lead, doubt
                pull, precision = self._evidence(rows, lead, doubt)
                if share is not None:
                    pull, precision = pull * share, precision * share
                # Each side learns less, the less is known of its opponent.
                trust = 1 / (1 + precision * strangeness[rows] * doubts[::-1])
                pulls = pull * trust
                pulls[1] *= -1
                lessons = precision * closeness[rows] * trust
                gained = np.bincount(target, lessons.ravel()).reshape(-1, width)
                variance /= 1 + variance * gained
                edge += variance * np.bincount(target, pulls.ravel()).reshape(-1, width)
            edges[team] = self.edge[some] = edge
            variances[team] = self.variance[some] = variance

    def _evidence(self, rows: slice, lead: Floats, doubt: Floats) -> tuple[Floats, Floats]:
        """The slope and curvature, at `lead`, of a Normal log-likelihood of u that stands for
        these games. For results it is the one that moves a belief as one game's would."""
        if self.by_margin:
            precision = self.precision[rows]
            return precision * (self.seen[rows] - lead), precision
        # `chances`, in fewer operations.
        slope = 0.5 / np.sqrt(1 + _FLATTENING * (doubt + self.host_variance[rows]))
        half = slope * lead
        wins = np.cosh(half)
        total = wins + 2 * slope * self.half_nu[rows]
        expected = np.sinh(half) / total
        curvature = slope * slope * (wins / total - expected * expected)
        scale = self.games[rows] / (1 - doubt * curvature)
        return scale * slope * (self.seen[rows] - expected), scale * curvature


def _shares(load: Floats, most: float) -> Iterator[Floats]:
    """The share of each pairing's games in each part."""
    taken = np.zeros_like(load)
    for part in range(int(np.ceil(np.log(most) / np.log(_GROWTH))) + 1):
        before, taken = taken, np.minimum(_GROWTH**part / load, 1)
        yield taken - before


def _shared_after(shared: Shared, first: Shared, work: _Work, doubt: Floats, p: Floats) -> Shared:
    """One Newton step on the epoch's results, of at most 1."""
    flat = 1 / np.sqrt(1 + _FLATTENING * doubt)
    counts, games, expected = work.counts, work.games, p[HOME] - p[AWAY]
    curvature = 0.25 * flat**2 * (1 - p[TIE] - expected**2)
    # Many games of one pairing share one error in the teams' strengths.
    trust = 1 / (1 + np.maximum(games - 1, 0) * doubt * curvature)
    terms = [
        trust * work.host * 0.5 * flat * (counts[HOME] - counts[AWAY] - games * expected),
        trust * (counts[TIE] - games * p[TIE]),
        trust * work.host**2 * games * curvature,
        trust * games * p[TIE] * (1 - p[TIE]),
    ]
    groups = shared.mean.shape[1]
    pull, gained = np.split(np.stack([totals(work.group, term, groups) for term in terms]), 2)
    variance = shared.variance / (1 + shared.variance * gained)
    drift = _SHARED_DRIFT * np.bincount(work.group, minlength=groups)[:, None]
    return Shared(
        shared.mean + np.clip(variance * pull, -1, 1), np.minimum(variance + drift, first.variance)
    )


def _spread(index: Ints, width: int) -> Ints:
    """The flat index of each element of these rows of an array that is `width` wide."""
    return index[..., None] * width + np.arange(width)
