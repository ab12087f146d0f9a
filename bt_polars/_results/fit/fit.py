"""`Fit`: the result of a fit, and the frames that it gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self, Unpack, overload

import polars as pl

from bt_polars._engine.model import Model
from bt_polars._engine.ratings.board import Scale
from bt_polars._engine.separation.explain import forcing_rows
from bt_polars._engine.solution import Solution
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Column, Points, Side, as_ids
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.call.options import FixtureOptions
from bt_polars._intake.call.tables import ArrowTable, Frame, Table
from bt_polars._intake.games.fixture_columns import is_present
from bt_polars._intake.tally.groups import Groups
from bt_polars._plot import Plot
from bt_polars._results.fit import (
    coefficients,
    frames,
    intervals,
    leagues,
    pairs,
    predict,
    printed,
    stored,
)
from bt_polars._results.shared import display, leaderboard, lookup
from bt_polars._results.shared.charted import FitParts
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.result import Saved
from bt_polars._results.shared.simulate import Competitions, League, Plan, Standings
from bt_polars._spelling import call, option


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Competitions):
    """The exact Bradley-Terry answer for each group. Made by `bt_polars.fit` and `bt_polars.load`.

    Immutable and picklable. Every frame starts with the `by` and `as_of` keys and is sorted by
    them, has the same columns and dtypes under every model, and holds no NaN.
    """

    _KIND = "fit"

    _groups: Groups
    _solution: Solution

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
        versus: Any = None,
    ) -> pl.DataFrame:
        """One row a team: the rated ones by rank, then the rest with a `note` that says why.

        The rated teams are the largest class, or with a prior everyone, less those with fewer than
        `min_games`. `low` to `high` holds a team's true rating, and `best_rank` to `worst_rank` its
        true rank, at this `level`. `anchor` is a team and the rating to give it.
        """
        options = leaderboard.BoardOptions.checked(scale, level, min_games, anchor, versus)
        return leaderboard.of_fit(self._groups, self._solution, options)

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
        home: Column | None = ...,
        away: Column | None = ...,
        *,
        fill: bool = ...,
        **columns: Unpack[FixtureOptions],
    ) -> pl.LazyFrame: ...
    @overload
    def predict(
        self,
        fixtures: pl.DataFrame | ArrowTable,
        home: Column | None = ...,
        away: Column | None = ...,
        *,
        fill: bool = ...,
        **columns: Unpack[FixtureOptions],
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
        contest: Column | Sequence[Column] | None = None,
        entrant: Side | None = None,
        aliases: Mapping[Any, Any] | Table | None = None,
    ) -> Frame:
        """The fixtures, in order and lazy if they were, with their relation and probabilities.

        Columns default to the fit's own. An `as_of` fit uses the last cut-off strictly before each
        fixture's date. A team or group that the fit has not seen gets `incomparable` and nulls,
        whatever `fill` says, with one warning. Each row is priced at its own `covariates`.
        """
        given = Columns.of(
            home=home,
            away=away,
            neutral=neutral,
            venue=venue,
            date=date,
            by=by,
            covariates=covariates,
            contest=contest,
            entrant=entrant,
            aliases=aliases,
        )
        forecast = partial(predict.forecast, self._groups, self._solution, fill=bool(fill))
        return self._extended(fixtures, given, predict.ADDED, forecast)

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

    def notes(self) -> list[str]:
        """What a reader of `teams` should know: that a lead rests on a few forced results."""
        return list(filter(None, [printed.forced_leaders(self._solution)]))

    @property
    def _model(self) -> Model:
        return self._solution.model

    def _takes_dates(self, given: Columns, present: Sequence[str]) -> bool:
        if "date" in given and not self._groups.timed:
            raise OptionError(
                f"{option('date')} needs a fit with {option('as_of')}: this one has seen every "
                "game at once."
            )
        # With one cut-off there is no fit to choose, so fixtures need no date.
        return self._groups.timed and (
            self._groups.keys[-1].n_unique() > 1 or is_present(self._columns.get("date"), present)
        )

    def _leagues(self, located: Located, standings: Standings, plan: Plan) -> list[League]:
        return leagues.leagues(self._groups, self._solution, located, standings, plan)

    def _saved(self) -> Saved:
        return stored.saved(self._groups, self._solution, self._columns)

    @classmethod
    def _rebuilt(cls, table: pl.DataFrame, metadata: dict[str, Any]) -> Self:
        groups, solution, columns = stored.rebuild(table, metadata)
        return cls(groups, solution, _columns=columns)

    def _printed(self) -> display.Parts:
        return printed.parts(self._groups, self._solution)
