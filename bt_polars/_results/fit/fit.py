"""`Fit`: the result of a fit, and the frames that it gives."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, overload

import polars as pl

from bt_polars._engine.model import HomeEffect, Ties
from bt_polars._engine.ratings.board import Scale
from bt_polars._engine.separation.explain import forcing_rows
from bt_polars._engine.solution import Solution
from bt_polars._errors import OptionError
from bt_polars._files import container
from bt_polars._intake.call.arguments import Column, Points, as_columns, as_ids
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import ArrowTable, Frame, Table
from bt_polars._intake.tally.groups import Groups
from bt_polars._plot import Plot
from bt_polars._results.fit import coefficients, frames, intervals, leagues, pairs, predict, stored
from bt_polars._results.shared import display, leaderboard, lookup
from bt_polars._results.shared.charted import FitParts
from bt_polars._results.shared.simulate import Plan, Standings
from bt_polars._spelling import call, option


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The exact Bradley-Terry answer for each group. Made by `bt_polars.fit` and `bt_polars.load`.

    Immutable and picklable. Every frame starts with the `by` and `as_of` keys and is sorted by
    them, has the same columns and dtypes under every model, and holds no NaN.
    """

    _groups: Groups
    _solution: Solution
    _columns: Columns

    @property
    def home_effect(self) -> HomeEffect:
        """The `home_effect` that was fitted."""
        return self._solution.model.home_effect

    @property
    def ties(self) -> Ties:
        """The `ties` model that was fitted."""
        return self._solution.model.ties

    @property
    def prior_sd(self) -> float | Literal["auto"] | None:
        """The `prior_sd` that was given. `coefficients` has the widths that "auto" chose."""
        return self._solution.model.prior_sd

    def teams(self, points: Points = (2, 1, 0)) -> pl.DataFrame:
        """One row a team, by rank and then id. `points` (win, tie, loss) sets `rrppg`.

        Raises `OptionError` if a tie is not midway in `points` and ties were counted as half wins.
        """
        return frames.teams(self._groups, self._solution, points)

    def leaderboard(
        self,
        scale: Scale = "elo",
        *,
        level: float = 0.95,
        min_games: float = 0,
        anchor: tuple[Any, float] | None = None,
    ) -> pl.DataFrame:
        """One row a team: the rated ones by rank, then the rest with a `note` that says why.

        The rated teams are the largest class, or with a prior everyone, less those with fewer than
        `min_games`. `low` to `high` holds a team's true rating, and `best_rank` to `worst_rank` its
        true rank, at this `level`. `anchor` is a team and the rating to give it.
        """
        request = leaderboard.Request.checked(scale, level, min_games, anchor)
        return leaderboard.of_fit(self._groups, self._solution, request)

    def coefficients(self, level: float = 0.95) -> pl.DataFrame:
        """One row for each shared parameter, covariate and chosen prior, with a Wald interval."""
        return coefficients.coefficients(self._groups, self._solution, level)

    def pairs(
        self, neutral: bool = False, fill: bool = False, teams: Iterable[Any] | None = None
    ) -> pl.DataFrame:
        """One row an ordered pair, by `home` and then `away`: its relation and probabilities.

        `neutral` moves every game to neutral ground. A probability that the results leave open is
        null, unless `fill` asks for the equal shares that RRWP uses. `teams` keeps only the pairs
        among those ids. Raises `LimitError` past 50 million rows.
        """
        if isinstance(neutral, str | pl.Expr):
            raise OptionError(
                f"In {call('pairs')}, {option('neutral')} is True or False: every pair's venue."
            )
        only = None if teams is None else as_ids(teams)
        return pairs.pairs(self._groups, self._solution, bool(neutral), bool(fill), only)

    @overload
    def predict(
        self,
        fixtures: pl.LazyFrame,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        fill: bool = False,
        venue: Column | None = None,
        covariates: Column | Sequence[Column] | None = None,
    ) -> pl.LazyFrame: ...

    @overload
    def predict(
        self,
        fixtures: pl.DataFrame | ArrowTable,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        fill: bool = False,
        venue: Column | None = None,
        covariates: Column | Sequence[Column] | None = None,
    ) -> pl.DataFrame: ...

    def predict(
        self,
        fixtures: Table,
        home: Column | None = None,
        away: Column | None = None,
        *,
        neutral: Column | bool | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        fill: bool = False,
        venue: Column | None = None,
        covariates: Column | Sequence[Column] | None = None,
    ) -> Frame:
        """The fixtures, in order and lazy if they were, with their relation and probabilities.

        Columns default to the fit's own. An `as_of` fit uses the last cut-off strictly before each
        fixture's date. A team or group that the fit has not seen gets `incomparable` and nulls,
        whatever `fill` says, with one warning. Each row is priced at its own `covariates`.
        """
        given = Columns(home, away, neutral, date, as_columns(by), venue, as_columns(covariates))
        return predict.priced(
            self._groups, self._solution, self._columns, fixtures, given, bool(fill)
        )

    def simulate(
        self,
        fixtures: Table,
        home: Column | None = None,
        away: Column | None = None,
        *,
        points: Points = (2, 1, 0),
        standings: Standings = None,
        runs: int = 10_000,
        seed: int = 0,
        level: float = 0.9,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        covariates: Column | Sequence[Column] | None = None,
    ) -> pl.DataFrame:
        """Play out the fixtures: one row a team, with its final points and chance of each place.

        Each run draws its own parameters from the fit's uncertainty. `standings` is a table of
        `team` and `points` so far, or 0 for a new season; the default is the fit's own record.
        Teams level on points are ordered by lot. Columns are found as in `predict`. Each group
        that has fixtures is a league, and each cut-off plays those dated after it.

        Raises:
            OptionError: A fixture's probabilities are forced or open, which a prior would mend.
            DataError: A fixture names a team or a group that the fit has not seen.
        """
        plan = Plan.checked(points, runs, seed, level)
        given = Columns(home, away, neutral, date, as_columns(by), venue, as_columns(covariates))
        return leagues.simulate(
            self._groups, self._solution, self._columns, fixtures, given, standings, plan
        )

    def summary(self) -> pl.DataFrame:
        """One row a fit: its size, separation, shared parameters and convergence."""
        return frames.summary(self._groups, self._solution)

    def classes(self) -> pl.DataFrame:
        """One row a class of teams that are equivalent on neutral ground, best first."""
        return frames.classes(self._groups, self._solution)

    def tally(self) -> pl.DataFrame:
        """The games by pairing and venue, then by any covariates and cluster, which come last.

        Fitting it with `counts`, `neutral` and those columns gives this fit. A cluster whose name
        is taken, such as `home`, is named `cluster`.
        """
        return frames.tally(self._groups, self._solution)

    def explain(
        self, home: Any, away: Any, *, neutral: bool = False, key: Any = None
    ) -> pl.DataFrame:
        """The rows of the tally that force this pair's relation; none if it is incomparable.

        In the plain model they are the shortest chain of wins, in order, and for equivalent teams
        the chain back as well. Otherwise they are a set from which no row can be dropped. `key`
        picks the group: a value, a tuple of values in the keys' order, or a dict by name.
        """
        group = lookup.one_group(self._groups, key)
        first = lookup.team_in(self._groups, group, home, "home")
        second = lookup.team_in(self._groups, group, away, "away")
        if first == second:
            raise OptionError(
                f"{option('home')} and {option('away')} are both {home!r}. Name two teams."
            )
        rows = forcing_rows(self._solution.separation, first, second, bool(neutral))
        return frames.tally(self._groups, self._solution, rows)

    def intervals(
        self,
        level: float = 0.95,
        *,
        method: Literal["wald", "bootstrap"] = "wald",
        samples: int = 1000,
        seed: int = 0,
        reference: Any = None,
        points: Points = (2, 1, 0),
    ) -> pl.DataFrame:
        """One row for each quantity of each team, with its standard error and interval.

        `"wald"` uses the observed information, and gives nulls for what is forced, infinite or
        open. `"bootstrap"` refits `samples` resamples of the games, and adds `rank`. `reference`
        is a team whose strength is set to 0. A shared parameter has a null `team`.
        """
        return intervals.intervals(
            self._groups, self._solution, level, method, samples, seed, reference, points
        )

    @property
    def plot(self) -> Plot:
        """Altair charts, such as `leaderboard` and `hierarchy`. Needs the `plot` extra."""
        return Plot(FitParts(self._groups, self._solution, partial(Fit, _columns=self._columns)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one Parquet file that `bt_polars.load` reads. It appears whole or not at all."""
        container.write(stored.as_bytes(self._groups, self._solution, self._columns), path)

    def __repr__(self) -> str:
        return display.text_of(*display.parts(self._groups, self._solution))

    def _repr_html_(self) -> str:
        return display.html_of(*display.parts(self._groups, self._solution))
