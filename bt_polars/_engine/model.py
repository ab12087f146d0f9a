"""The nine models in one form, and the games that they are fitted to.

With team i at home to j, everything depends on two numbers:

    u = β_i − β_j + (η_i + η_j) / 2 + c·x     (no η on neutral ground)
    w = λ_i + λ_j

A home win, an away win and a tie have probabilities proportional to exp(u/2), exp(−u/2) and
exp(w/2). Parameters travel as `theta`, of shape (3, teams): β, η and λ, with a shared value
repeated for every team of its group and zero where the model has none. The coefficients c of the
covariates x travel beside it, with shape (covariates, groups).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, ranges, sums
from bt_polars._engine.routes import Routes

HomeEffect: TypeAlias = Literal["none", "single", "team"]
Ties: TypeAlias = Literal["half", "single", "team"]

HOME, AWAY, TIE = range(3)
STRENGTH, ADVANTAGE, PROPENSITY, COEFFICIENT = range(4)


@dataclass(frozen=True)
class Model:
    """The two switches, and the optional prior."""

    home_effect: HomeEffect = "none"
    ties: Ties = "half"
    prior_sd: float | Literal["auto"] | None = None
    routes: Routes = field(default=Routes(), repr=False)

    @property
    def has_home(self) -> bool:
        return self.home_effect != "none"

    @property
    def has_ties(self) -> bool:
        return self.ties != "half"

    @property
    def per_team(self) -> bool:
        return "team" in (self.home_effect, self.ties)

    @property
    def kinds(self) -> dict[int, bool]:
        """The kinds of parameter in use, each with whether it is shared by a group's teams."""
        scope = {STRENGTH: "team", ADVANTAGE: self.home_effect, PROPENSITY: self.ties}
        return {kind: s == "single" for kind, s in scope.items() if s in ("single", "team")}

    def columns(self, teams: int) -> tuple[Ints, int]:
        """Each entry of a group's `theta` as an index into its parameter vector, and that length.

        The entries of a kind that the model lacks are -1.
        """
        columns, size = np.full((3, teams), -1), 0
        for kind, shared in self.kinds.items():
            columns[kind] = size if shared else size + np.arange(teams)
            size += 1 if shared else teams
        return columns, size


@dataclass(frozen=True)
class Games:
    """Tallies of independent groups, side by side.

    Group g owns the teams `team_offsets[g]:team_offsets[g + 1]` and likewise its rows. Rows are
    sorted by `home`, and each has a positive total. A pairing and venue has one row for each
    value of the covariates and the cluster. `Contests` has rows of another kind and order.
    """

    team_offsets: Ints
    row_offsets: Ints
    home: Ints
    away: Ints
    neutral: Bools
    counts: Floats  # (3, rows): home wins, away wins, ties
    covariates: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (covariates, rows)
    cluster: Ints | None = None  # (rows,): games with one code are not independent

    def __post_init__(self) -> None:
        if not len(self.covariates):
            object.__setattr__(self, "covariates", np.zeros((0, len(self.home))))

    @property
    def n_covariates(self) -> int:
        return len(self.covariates)

    @property
    def n_groups(self) -> int:
        return len(self.team_offsets) - 1

    @property
    def n_teams(self) -> int:
        return int(self.team_offsets[-1])

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.team_offsets)

    @cached_property
    def team_group(self) -> Ints:
        return np.repeat(np.arange(self.n_groups), self.sizes)

    @cached_property
    def record(self) -> Floats:
        """Each team's wins, losses and ties, of shape (3, teams)."""
        return np.stack(
            [
                sums(self.home, self.counts[ours], self.n_teams)
                + sums(self.away, self.counts[theirs], self.n_teams)
                for ours, theirs in ((HOME, AWAY), (AWAY, HOME), (TIE, TIE))
            ]
        )

    @cached_property
    def played(self) -> Floats:
        """Each group's number of games."""
        return self.total_by_group(self.counts.sum(axis=0))

    def total_by_group(self, values: NDArray[Any]) -> Floats:
        """Of a value for each row."""
        return sums(self.team_group[self.home], values, self.n_groups)

    def teams_of(self, group: int) -> slice:
        return slice(int(self.team_offsets[group]), int(self.team_offsets[group + 1]))

    def rows_of(self, group: int) -> slice:
        return slice(int(self.row_offsets[group]), int(self.row_offsets[group + 1]))

    def any_row(self, flags: Bools) -> Bools:
        """Whether each group has a flagged row."""
        return np.diff(np.searchsorted(np.flatnonzero(flags), self.row_offsets)) > 0

    def group(self, group: int) -> Self:
        """One group alone, its teams numbered from zero."""
        teams, rows = self.teams_of(group), self.rows_of(group)
        return self.with_rows(
            np.array([0, teams.stop - teams.start]),
            np.array([0, rows.stop - rows.start]),
            rows,
            np.array(-teams.start),
        )

    def rows_in(self, groups: Ints) -> Ints:
        starts = self.row_offsets[groups]
        return ranges(starts, self.row_offsets[groups + 1] - starts)

    def take(self, groups: Ints) -> Self:
        """These groups, in this order. A group may be taken more than once."""
        rows, heights = self.rows_in(groups), np.diff(self.row_offsets)[groups]
        team_offsets = offsets_of(self.sizes[groups])
        shift = np.repeat(team_offsets[:-1] - self.team_offsets[groups], heights)
        return self.with_rows(team_offsets, offsets_of(heights), rows, shift)

    def keep(self, flags: Bools) -> Self:
        """The flagged rows, with every team."""
        if flags.all():
            return self
        rows = np.flatnonzero(flags)
        return self.with_rows(self.team_offsets, np.searchsorted(rows, self.row_offsets), rows)

    def among(self, teams: Bools) -> Self:
        """Without the teams that are not flagged, which have no rows."""
        number = offsets_of(teams.astype(np.intp))
        return replace(
            self,
            team_offsets=number[self.team_offsets],
            home=number[self.home],
            away=number[self.away],
        )

    def with_rows(
        self, team_offsets: Ints, row_offsets: Ints, rows: Ints | slice, shift: Ints | None = None
    ) -> Self:
        """These rows as a table of their own, with `shift` added to their teams' numbers."""

        def pick(values: NDArray[Any]) -> NDArray[Any]:
            return values[..., rows] if isinstance(rows, slice) else values.take(rows, axis=-1)

        home, away = pick(self.home), pick(self.away)
        return replace(
            self,
            team_offsets=team_offsets,
            row_offsets=row_offsets,
            home=home if shift is None else home + shift,
            away=away if shift is None else away + shift,
            neutral=pick(self.neutral),
            counts=pick(self.counts),
            covariates=pick(self.covariates),
            cluster=None if self.cluster is None else pick(self.cluster),
        )


def contrasts(
    theta: Floats, home: Ints, away: Ints, neutral: Bools | bool
) -> tuple[Floats, Floats]:
    """u and w of these games where every covariate is 0. The indices broadcast."""
    beta, eta, lam = theta
    half = np.where(neutral, 0.0, 0.5)
    return (beta[home] - beta[away]) + half * (eta[home] + eta[away]), lam[home] + lam[away]
