"""What one pass found: every belief after every date, carried forward to any later time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, sums
from bt_polars._engine.deferred import sparse
from bt_polars._engine.model import Model
from bt_polars._engine.round_robin.places import mean_places, win_chances
from bt_polars._engine.tracking.filter import log_loss, scored_counts, whole_pass
from bt_polars._engine.tracking.layout import (
    FLATTENING,
    HOME_EFFECT,
    LOG_NU,
    MEMBER,
    PRESENCE,
    Found,
    Parameters,
    Standing,
)
from bt_polars._engine.tracking.results import Results, Terms
from bt_polars._engine.tracking.settings import Settings, named, parameters
from bt_polars._engine.tracking.timeline import Timeline, arrange, features


class Moments(NamedTuple):
    """Times in some groups, each with the last cell whose games are known by then, or -1."""

    group: Ints
    cell: Ints
    time: Floats

    def of(self, index: Ints) -> "Moments":
        return Moments(self.group[index], self.cell[index], self.time[index])


class Sides(NamedTuple):
    """The beliefs about some lineups."""

    strength: Floats
    variance: Floats
    contested: Floats  # the variance of what its opponents do not share with it
    games: Floats  # the mean over its members
    size: Floats  # the sum of their weights


class Prospects(NamedTuple):
    """All that is needed to draw the futures of some sides of one group.

    A side's strength is its `level` plus its `weights` times the states. Those are independent,
    and each follows an Ornstein-Uhlenbeck process towards 0.
    """

    weights: "sparse.csr_array"  # (sides, states)
    level: Floats
    mean: Floats  # by state
    sd: Floats
    drift: Floats
    reversion: Floats
    since: Floats  # when `mean` and `sd` hold; infinite for a newcomer, whose drift has not begun
    shared_mean: Floats  # as `Beliefs.coefficients` gives them
    shared_covariance: Floats


@dataclass(frozen=True)
class Beliefs:
    model: Model
    settings: Settings
    covariates: list[str]
    timeline: Timeline
    given: Parameters
    found: Found

    @classmethod
    def of(cls, results: Results, settings: Settings, model: Model) -> Self:
        """Make one pass."""
        timeline, given = arrange(results, settings, model), parameters(settings, results, model)
        found = whole_pass(timeline, given)
        if (scale := settings.get("pair_scale")) is not None:
            own = scale[timeline.cells.group[timeline.careers.cell]]
            found = found._replace(mean=found.mean * own, variance=found.variance * own**2)
            first_sd, drift, level = (
                v * scale[:, None] for v in (given.first_sd, given.drift, given.level)
            )
            given = given._replace(first_sd=first_sd, drift=drift, level=level)
        return cls(model, settings, list(results.covariates), timeline, given, found)

    @cached_property
    def time(self) -> Floats:
        """By cell, with one more entry for an index of -1."""
        return np.append(self.timeline.careers.time, 0.0)

    @property
    def log_loss(self) -> Floats:
        """Each group's total over the forecasts of all its games."""
        line = self.timeline
        losses = log_loss(scored_counts(line, self.model, slice(None)), self.found.chances)
        return sums(line.by_row(line.cells.group), losses, line.n_groups)

    def past(self, group: int) -> tuple[Floats, Floats]:
        """The lead before each of a group's pairings, and their counts, of shape (3, pairings)."""
        cells = self.timeline.cells
        own = slice(*cells.row_offsets[np.searchsorted(cells.group, [group, group + 1])])
        return self.found.lead[own], self.timeline.rows.counts[own].T

    def smoothed(self) -> Self:
        """The beliefs about each outing in the light of all the games."""
        from bt_polars._engine.tracking.loops.careers import smooth

        line, mean, variance = self.timeline, self.found.mean.copy(), self.found.variance.copy()
        smooth(line.careers, line.outings, self.given, line.cells.group, mean, variance)
        return replace(self, found=self.found._replace(mean=mean, variance=variance))

    def standing(self, state: Ints, at: Moments, kind: Ints | int = MEMBER) -> Standing:
        """A negative state is a newcomer. There is one moment for each state, or one for all."""
        from bt_polars._engine.tracking.loops.careers import look_up

        size, line = len(state), self.timeline
        wanted = (
            *(_whole(values, size, np.intp) for values in (state, kind, at.group, at.cell)),
            _whole(at.time, size, np.float64),
        )
        standing = Standing._make([*np.empty((4, size)), np.empty(size, np.intp)])
        look_up(
            line.careers,
            self.given,
            self.found.mean,
            self.found.variance,
            line.typical,
            line.careers.last.copy(),
            _latest_first(wanted[3]),
            wanted,
            standing,
        )
        return standing

    def sides(self, lineups: Terms | Ints, at: Moments, match: Ints | None = None) -> Sides:
        """Each lineup, or lone member, at its moment. Those with one `match` play each other."""
        if not isinstance(lineups, Terms):
            own = self.standing(lineups, at)
            return Sides(own.strength, own.variance, own.variance, own.games, np.ones(len(lineups)))
        owner, state, kind, weight = lineups
        own, size = self.standing(state, at.of(owner), kind), len(at.group)
        left = weight if match is None else lineups.cancelled(match).weight
        members = kind == MEMBER
        return Sides(
            sums(owner, weight * own.strength, size),
            sums(owner, weight**2 * own.variance * (kind != PRESENCE), size),
            sums(owner, left**2 * own.variance, size),
            sums(owner, own.games * members, size) / np.maximum(sums(owner, members, size), 1),
            sums(owner, weight * members, size),
        )

    def forecast(
        self, lead: Floats, variance: Floats, neutral: Bools, covariates: list[Floats], at: Moments
    ) -> tuple[Floats, Floats]:
        """From the lead of each host's lineup and its variance: the whole lead, and each outcome's
        probability, of shape (3, fixtures)."""
        from bt_polars._engine.tracking.loops.evidence import price

        nu = np.zeros(len(lead))
        if self.model.has_ties or self.covariates or not neutral.all():
            mean, covariance = self._shared(at)
            known = dict(zip(self.covariates, covariates, strict=True))
            x = features(self.settings, self.model, at.group, neutral, known)
            lead = lead + np.einsum("ra,ra->r", x, mean[:, HOME_EFFECT:])
            variance = variance + np.einsum("ra,rab,rb->r", x, covariance[:, 1:, 1:], x)
            nu += self.model.has_ties * np.exp(mean[:, LOG_NU])
        chances = np.empty((3, len(lead)))
        price(lead, variance, nu, chances)
        return lead, chances

    def places(self, entrants: Sides, contest: Ints, at: Moments) -> Floats:
        """Each entrant's chance of winning, and its mean place. Contests are numbered from 0."""
        sizes, found = np.bincount(contest), np.empty((2, len(contest)))
        if not len(contest):
            return found
        doubt = (2 * FLATTENING * np.bincount(contest, entrants.contested) / sizes)[contest]
        order, offsets = np.lexsort((entrants.strength, contest)), offsets_of(sizes)
        scale = self.settings["pair_scale"][at.group]
        found[0, order] = win_chances(
            (entrants.strength / np.sqrt(scale**2 + doubt))[order], offsets
        )
        found[1, order] = mean_places((entrants.strength / np.sqrt(1 + doubt))[order], offsets)
        return found

    def coefficients(self, at: Moments) -> tuple[Floats, Floats]:
        """The means and covariances of the home effect, log ν and each covariate's coefficient.

        A home effect that the model lacks is 0, and log ν is then -inf, both with no variance.
        """
        mean, covariance = self._shared(at)
        change = np.zeros_like(covariance)
        change[:, 0, HOME_EFFECT], change[:, 1, LOG_NU] = self.model.has_home, self.model.has_ties
        for k, name in enumerate(self.covariates, 2):
            change[:, k, k] = 1 / self.settings[named("covariate_sd", name)][at.group]
            centre = self.settings[named("covariate_mean", name)][at.group] * self.model.has_home
            change[:, 0, k] = -centre * change[:, k, k]
        mean = (change @ mean[..., None])[..., 0]
        if not self.model.has_ties:
            mean[:, 1] = -np.inf
        return mean, change @ covariance @ change.mT

    def prospects(self, lineups: Terms, sides: int, now: Moments) -> Prospects:
        """`now` is one moment. Newcomers differ where their negative numbers do."""
        states, first, column = np.unique(lineups.state, return_index=True, return_inverse=True)
        kind, group = lineups.kind[first], int(now.group[0])
        own, (mean, covariance) = self.standing(states, now, kind), self.coefficients(now)
        weights = sparse.csr_array((lineups.weight, (lineups.owner, column)), (sides, len(states)))
        return Prospects(
            weights,
            np.asarray(weights @ own.level),
            own.edge,
            own.sd,
            self.given.drift[group, kind],
            self.given.reversion[group, kind],
            np.where(own.last_cell < 0, np.inf, now.time),
            mean[0],
            covariance[0],
        )

    def _shared(self, at: Moments) -> tuple[Floats, Floats]:
        index = np.where(at.cell < 0, len(self.found.shared) + at.group, at.cell)
        first = self.given.first_shared
        spread = np.tile(np.diag(self.given.shared_variance), (len(first), 1, 1))
        return (
            np.concatenate([self.found.shared, first]).take(index, axis=0),
            np.concatenate([self.found.covariance, spread]).take(index, axis=0),
        )


def _whole(values: Any, size: int, dtype: type) -> Any:
    """In the one form that the loops are compiled for."""
    if np.shape(values) != (size,):
        return np.full(size, values, dtype)
    return np.require(values, dtype, ["C", "W", "A"])


def _latest_first(cell: Ints) -> Ints:
    """NumPy sorts 16-bit keys in linear time, so longer ones are sorted 16 bits at a time."""
    age = cell.max(initial=0) - cell
    order = np.argsort(age.astype(np.uint16), kind="stable")
    if age.max(initial=0) >> 16:
        order = order[np.argsort((age[order] >> 16).astype(np.uint16), kind="stable")]
    return order
