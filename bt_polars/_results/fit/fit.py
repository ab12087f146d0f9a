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
from bt_polars._results.shared.result import Saved
from bt_polars._results.shared.simulate import Competitions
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
        """The exact ranking, by round-robin winning percentage (RRWP).

        That is the share of points that a team would take from playing everyone home and away.

        Args:
            points: What a win, a tie and a loss are worth in `rrppg`.

        Returns:
            One row a team, by rank and then id.

            - `team`, `rank`: teams whose RRWP is equal within 1e-9 share the best rank.
            - `rrwp`, `rrppg`: its share of points, and its points a game, in that round robin.
            - `rr_win`, `rr_tie`, `rr_loss`: its share of each outcome there.
            - `games`, `wins`, `ties`, `losses`: its real record, weighted.
            - `class_id`, `class_size`: the teams that it has finite odds against; 1 is best.
            - `strength`: its log-strength, centred within its class. Null in a class of one.
            - `home_advantage`, `tie_propensity`: finite, infinite, or null if open or absent.

        Raises:
            OptionError: Ties were counted as half wins, and `points` has no tie midway.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).teams().select("team", pl.col("rrwp").round(2)).rows()
            [('a', 0.75), ('b', 0.25)]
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
        """Who is best: ratings with intervals, and the ranks that each team could truly hold.

        The rated teams are the largest class, or with a prior everyone.

        Args:
            scale: "elo" (1000 is average, and a lead of 400 is odds of ten to one), "strength"
                (log-odds) or "krach" (100 is par, and odds are ratios).
            level: The chance that an interval, or a range of ranks, holds the truth.
            min_games: Teams with fewer games are listed without a rating.
            anchor: A team, and the rating to give it. The intervals stay those of each rating.
            versus: A team. Each rating is then the lead over it, with the interval of that lead.

        Returns:
            One row a team, the rated ones first: `rank`, `team`, `rating`, its interval from `low`
            to `high`, the range from `best_rank` to `worst_rank`, `games`, and a `note` that says
            why a team has no rating, or that no chain of games links it to the rest.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).leaderboard(versus="b")["rating"].round().to_list()
            [191.0, 0.0]
        """
        options = leaderboard.BoardOptions.checked(scale, level, min_games, anchor, versus)
        return leaderboard.of_fit(self._groups, self._solution, options)

    def coefficients(self, level: float = 0.95) -> pl.DataFrame:
        """The values that all of a group's teams share, with Wald intervals.

        Args:
            level: The chance that an interval holds the truth.

        Returns:
            One row for each shared parameter, covariate and width that `prior_sd="auto"` chose:
            `name`, `estimate`, `std_error`, and the interval from `low` to `high`.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "h": 2, "a": 1})
            >>> fit = bt.fit(games, counts=("h", "a"), home_effect="single")
            >>> fit.coefficients().select("name", pl.col("estimate").exp().round(2)).rows()
            [('home_advantage', 2.0)]
        """
        return coefficients.coefficients(self._groups, self._solution, level)

    def pairs(
        self, neutral: bool = False, fill: bool = False, teams: Iterable[Any] | None = None
    ) -> pl.DataFrame:
        """The relation and the probabilities of every ordered pair.

        Args:
            neutral: Move every game to neutral ground.
            fill: Give equal shares, in place of nulls, where the results leave a probability open.
            teams: Keep only the pairs among these ids.

        Returns:
            One row a pair, by `home` and then `away`, with the columns that `predict` adds. Then
            `home_vs_tie` and `away_vs_tie`: that win's relation to the tie, if ties are an outcome.

        Raises:
            LimitError: There would be over 50 million rows.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).pairs()["p_home"].round(2).to_list()
            [0.75, 0.25]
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
        """Add probabilities to a table of fixtures, or of the entries for contests.

        Each column defaults to the fit's own. A team or group that the fit has not seen gets
        `incomparable` and nulls, whatever `fill` says, with one warning.

        Args:
            fixtures: A Polars, pandas, pyarrow or DuckDB table.
            home: The first-listed side.
            away: The other side.
            neutral: True where a game has no home side.
            date: Under `as_of`, each row uses the last cut-off strictly before its date.
            by: One column for each of the fit's keys.
            fill: Give equal shares, in place of nulls, where the results leave a probability open.
            venue: In place of `neutral`, where the first side plays.
            covariates: One column for each of the fit's. Probabilities use each row's values.
            contest: The contest of each entry. Without such a column, all rows are one contest.
            entrant: The entrant's id.
            aliases: Other names of teams, besides the fit's own.

        Returns:
            The fixtures, in order and lazy if they were, with these columns.

            - `relation`: `dominates`, `dominated`, `equivalent` (finite odds) or `incomparable`.
            - `p_home`, `p_tie`, `p_away`: null where the results leave them open.
            - `determined`: whether none of them is open.

            Entries get `p_first`, the chance of winning, and `mean_place` instead.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> fixtures = pl.DataFrame({"home": ["b"], "away": ["a"]})
            >>> bt.fit(games).predict(fixtures)["p_home"].round(2).to_list()
            [0.25]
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
        return self._extended(fixtures, given, predict.added, forecast)

    def summary(self) -> pl.DataFrame:
        """The size and the state of each group's fit.

        Returns:
            One row a fit.

            - `teams`, `games` (weighted), `unplayed`, `classes`: counts.
            - `separation`: `overlap` if the usual estimate exists, `complete` if every result is
              forced, and otherwise `quasi-complete`.
            - `home_advantage`, `tie_propensity`: the shared values of a "single" model.
            - `log_likelihood`, `iterations`, `converged`: from Newton's method.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).summary().select("games", "separation").row(0)
            (4.0, 'overlap')
        """
        return frames.summary(self._groups, self._solution)

    def classes(self) -> pl.DataFrame:
        """The classes: sets of teams with finite odds against each other on neutral ground.

        Returns:
            One row a class, best first: `class_id`, `size`, its mean `rrwp`, its `teams` by rank,
            and `dominates`, the classes directly below it.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games.head(3)).classes().select("teams", "dominates").rows()
            [(['a'], [2]), (['b'], [])]
        """
        return frames.classes(self._groups, self._solution)

    def tally(self) -> pl.DataFrame:
        """All that the fit depends on. Fitting this table gives the same fit.

        Returns:
            One row a pairing and venue: `home`, `away`, `neutral`, `home_wins`, `away_wins` and
            `ties`, then any covariates and cluster. For contests, one row an entrant: the contest's
            columns, `entrant`, `place` and `weight`. A cluster whose name is taken is `cluster`.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).tally().rows()
            [('a', 'b', False, 3.0, 1.0, 0.0)]
        """
        return frames.tally(self._groups, self._solution)

    def explain(
        self, home: Any, away: Any, *, neutral: bool = False, key: Any = None
    ) -> pl.DataFrame:
        """The results that force one pair's relation.

        In the plain model they are the shortest chain of wins, in order, and for equivalent teams
        the chain back as well. Otherwise they are a set from which no row can be dropped.

        Args:
            home: One team's id.
            away: The other's.
            neutral: Ask about a game on neutral ground.
            key: The group: a value, a tuple of values in the keys' order, or a dict by name.

        Returns:
            Some rows of `tally`; none if the pair is incomparable.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": ["a", "b"], "away": ["b", "c"], "result": "H"})
            >>> bt.fit(games).explain("a", "c").select("home", "away").rows()
            [('a', 'b'), ('b', 'c')]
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
        """Standard errors and intervals for each team's values.

        Args:
            level: The chance that an interval holds the truth.
            method: "wald" uses the observed information, and gives nulls for what is forced,
                infinite or open. "bootstrap" refits resamples of the games, and adds `rank`.
            samples: The number of resamples.
            seed: For drawing them.
            reference: A team whose strength is set to 0.
            points: What a win, a tie and a loss are worth in `rrppg`.

        Returns:
            One row for each value: `team` (null for a shared parameter), `quantity`, `estimate`,
            `std_error`, and the interval from `low` to `high`.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> found = bt.fit(games).intervals(reference="b").filter(quantity="strength")
            >>> found["std_error"].round(2).to_list()
            [1.15, 0.0]
        """
        return intervals.intervals(
            self._groups, self._solution, level, method, samples, seed, reference, points
        )

    @property
    def plot(self) -> Plot:
        """Altair charts, such as `leaderboard` and `hierarchy`. Needs the `plot` extra."""
        return Plot(FitParts(self._groups, self._solution, partial(Fit, _columns=self._columns)))

    def notes(self) -> list[str]:
        """What a reader of `teams` should know, such as that a lead rests on few forced results.

        Returns:
            Sentences, or none. Under a prior, one says if no chain of games links some teams.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
            >>> bt.fit(games).notes()
            []
        """
        return printed.notes(self._groups, self._solution)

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

    @property
    def _ratings(self) -> leagues.FitRatings:
        return leagues.FitRatings(self._groups, self._solution)

    def _saved(self) -> Saved:
        return stored.saved(self._groups, self._solution, self._columns)

    @classmethod
    def _rebuilt(cls, table: pl.DataFrame, metadata: dict[str, Any]) -> Self:
        groups, solution, columns = stored.rebuild(table, metadata)
        return cls(groups, solution, _columns=columns)

    def _printed(self) -> display.Parts:
        return printed.parts(self._groups, self._solution)
