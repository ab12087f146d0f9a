"""The engine's one entry: games in, and out comes everything that the frames are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Floats, Ints, quiet_underflow, run_starts, sums
from bt_polars._engine.covariates.analysis import verdicts_at, with_covariates
from bt_polars._engine.fitting.newton import maximise
from bt_polars._engine.fitting.prior import fit_under_prior
from bt_polars._engine.fitting.problem import Estimate
from bt_polars._engine.model import AWAY, HOME, STRENGTH, TIE, Games, Model, contrasts
from bt_polars._engine.round_robin.shares import round_robin
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.analysis import Separation, separate
from bt_polars._engine.separation.cone.strict_rows import shared_instead

_SAME_RRWP = 1e-9
# A parameter's value by its relation to zero. NaN stands for "open" until frames make it null.
_AT_LIMIT = np.array([0.0, np.inf, -np.inf, np.nan])


@dataclass(frozen=True)
class Solution:
    separation: Separation
    estimate: Estimate
    shares: Floats  # (3, teams): round-robin wins, losses and ties

    @property
    def games(self) -> Games:
        return self.separation.games

    @property
    def model(self) -> Model:
        return self.separation.model

    @quiet_underflow()
    def points(self, win: float, tie: float, loss: float) -> Floats:
        points: Floats = win * self.shares[HOME] + tie * self.shares[TIE] + loss * self.shares[AWAY]
        return points

    @cached_property
    def rrwp(self) -> Floats:
        return self.points(1, 0.5, 0)

    @cached_property
    def rank(self) -> Ints:
        return ranks(self.rrwp, self.games.team_group)

    @cached_property
    def class_size(self) -> Ints:
        return np.bincount(self.separation.label)[self.separation.label]

    @cached_property
    def class_rrwp(self) -> Floats:
        return self._mean(self.rrwp, self.separation.label)

    @cached_property
    def class_id(self) -> Ints:
        """From 1 in each group, by mean RRWP, then size, games played, and first team."""
        games, label = self.games, self.separation.label
        _, first, which = np.unique(label, return_index=True, return_inverse=True)
        group = games.team_group[first]
        played = sums(which, games.record.sum(axis=0), len(first))
        level = ranks(self.class_rrwp[first], group)
        ordered = np.lexsort((first, -played, -self.class_size[first], level, group))
        number = np.empty(len(first), dtype=np.intp)
        number[ordered] = np.arange(len(first)) - np.searchsorted(group[ordered], group[ordered])
        return number[which] + 1

    @property
    def scale(self) -> Ints:
        """One label for teams whose strengths are on one scale: a class, or with a prior all."""
        return self.separation.label if self.model.prior_sd is None else self.games.team_group

    @property
    def limit(self) -> Ints:
        """The relation of each team's η and λ to zero. With a prior, all are finite."""
        limit = self.separation.limit
        return limit if self.model.prior_sd is None else np.zeros_like(limit)

    @cached_property
    def parameters(self) -> Floats:
        """Of shape (3, teams): centred strength, η and λ, with NaN where there is no value."""
        theta, values = self.estimate.theta, np.full((3, self.games.n_teams), np.nan)
        in_company = np.bincount(self.scale)[self.scale] > 1
        centred = theta[STRENGTH] - self._mean(theta[STRENGTH], self.scale)
        values[STRENGTH, in_company] = centred[in_company]
        for kind in list(self.model.kinds)[1:]:
            limit = self.limit[kind - 1]
            values[kind] = np.where(limit == verdicts.EQUIVALENT, theta[kind], _AT_LIMIT[limit])
        return values

    @property
    def prior_sd(self) -> Floats | None:
        """The width of each group's prior on strengths."""
        return None if self.model.prior_sd is None else self.estimate.prior[STRENGTH]

    @cached_property
    def coefficients(self) -> Floats:
        """Of shape (covariates, groups): finite, infinite, or NaN if open."""
        limit, values = self.separation.coefficient_limit, self.estimate.coefficients
        if self.model.prior_sd is not None or not values.size:
            return values
        return np.where(limit == verdicts.EQUIVALENT, values, _AT_LIMIT[limit])

    def strength_against(self, anchor: Ints) -> Floats:
        """Each team's β less its anchor's: finite, infinite, or NaN if open or the anchor is -1."""
        beta = self.estimate.theta[STRENGTH]
        strength = np.where(anchor >= 0, beta - beta[anchor], np.nan)
        apart = np.flatnonzero((anchor >= 0) & (self.scale != self.scale[anchor]))
        verdict = self.separation.verdicts(apart, anchor[apart], True)
        strength[apart] = _AT_LIMIT[verdicts.relation(verdict)]
        return strength

    def separated(self) -> tuple[Bools, Bools]:
        """For each group: whether every row is strict, and whether the cone is only the shift."""
        games, separation = self.games, self.separation
        complete = ~games.any_row(separation.alive.sum(axis=0) > 1)
        first = games.team_offsets[games.team_group]
        apart = (separation.label != separation.label[first]) | separation.limit.any(axis=0)
        overlap = sums(games.team_group, apart, games.n_groups) == 0
        if games.n_covariates:
            overlap &= ~separation.coefficient_limit.any(axis=0)
        return complete, overlap

    def odds_verdicts(self, verdict: Ints) -> Ints:
        """The verdicts that probabilities follow: with a prior, nothing is forced or open."""
        if self.model.prior_sd is None:
            return verdict
        return np.full_like(verdict, verdicts.all_finite(self.model.has_ties))

    @quiet_underflow()
    def forecast(
        self, home: Ints, away: Ints, neutral: Bools | bool, covariates: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """The verdicts, and the probabilities with equal shares where they are open.

        `covariates` has shape (covariates, games). Without it, every covariate is 0.
        """
        u, w = contrasts(self.estimate.theta, home, away, neutral)
        if covariates is None or not len(covariates):
            verdict = self.separation.verdicts(home, away, neutral)
        else:
            verdict = verdicts_at(self.separation, home, away, neutral, covariates)
            group = self.games.team_group[home]
            u += (self.estimate.coefficients[:, group] * covariates).sum(axis=0)
        return verdict, verdicts.shares(self.odds_verdicts(verdict), u, w)

    @staticmethod
    def _mean(values: Floats, label: Ints) -> Floats:
        return sums(label, values, len(label))[label] / np.bincount(label)[label]


def ranks(values: Floats, group: Ints) -> Ints:
    """From 1 at the highest value of each group. Neighbours within 1e-9 share the best rank."""
    ordered = np.argsort(-values)
    ordered = ordered[np.argsort(group[ordered], kind="stable")]
    starts = run_starts(group[ordered])
    new = np.diff(values[ordered], prepend=np.inf) < -_SAME_RRWP
    new[starts] = True
    best = np.maximum.accumulate(np.where(new, np.arange(len(new)), 0))
    rank = np.empty(len(new), dtype=np.intp)
    rank[ordered] = best - np.repeat(starts, np.diff(starts, append=len(new))) + 1
    return rank


@quiet_underflow()
def solve(
    games: Games, model: Model, start: Estimate | None = None, earlier: Ints | None = None
) -> Solution:
    """`start` and `earlier` are as in `maximise`. They save steps, and change no answer."""
    if model.per_team:
        limits.check(
            int(games.sizes.max(initial=0)),
            limits.TEAM_MODEL_TEAMS,
            "A team-level model was asked for on a group of {} teams",
            shared_instead(),
        )
    separation = separate(games, model)
    estimate = None
    if games.n_covariates:
        separation, estimate = with_covariates(separation, start)
    if model.prior_sd is not None:
        estimate = fit_under_prior(separation, start, earlier=earlier)
    elif estimate is None:
        estimate = maximise(separation, start, earlier=earlier)
    return Solution(separation, estimate, round_robin(separation, estimate.theta))


@quiet_underflow()
def under_prior(solution: Solution, prior: Floats) -> Solution:
    """A solution that has a prior, fitted again with these widths, as in `Estimate.prior`."""
    estimate = fit_under_prior(solution.separation, solution.estimate, prior)
    return Solution(solution.separation, estimate, round_robin(solution.separation, estimate.theta))
