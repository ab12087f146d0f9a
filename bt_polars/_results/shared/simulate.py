"""`simulate` and `knockout`, which a fit and a track share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from bt_polars._engine.seasons.table import Tiebreak
from bt_polars._intake.call.arguments import Column, Points
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.call.tables import Table
from bt_polars._results.competitions import events
from bt_polars._results.competitions.listings import Standings
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.checks import check_level
from bt_polars._results.shared.result import Result


class Competitions(Result):
    """The methods of a `Fit` and a `Track` that play out games to come."""

    @property
    @abstractmethod
    def _ratings(self) -> Ratings: ...

    def simulate(
        self,
        fixtures: Table,
        home: Column | Sequence[str] | None = None,
        away: Column | Sequence[str] | None = None,
        *,
        keep_played: bool = False,
        points: Points = (2, 1, 0),
        tiebreak: Tiebreak | Sequence[Tiebreak] | None = None,
        scores_from: Table | None = None,
        overtime: Column | None = None,
        overtime_points: tuple[float, float] = (2, 1),
        groups: Table | None = None,
        standings: Standings = None,
        runs: int = 10_000,
        seed: int = 0,
        level: float = 0.9,
        scores: Column | Sequence[Column] | None = None,
        result: Column | None = None,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        covariates: Column | Sequence[Column] | None = None,
        context: Column | None = None,
        aliases: Mapping[Any, Any] | Table | None = None,
    ) -> pl.DataFrame:
        """Play out a league many times, for each team's final points and its chance of each place.

        Each run draws its own strengths, and a track's drift between the fixtures' dates. With
        `by`, each key that has fixtures is a league. With `as_of`, each cut-off plays the games
        dated after it.

        Args:
            fixtures: The games to play, or with `keep_played` the whole season.
            home: The column of the first side. This and the other columns are found as in
                `predict`.
            away: The column of the second side.
            keep_played: Let the rows that have a result stand, and play only the rest.
            points: What a win, a tie and a loss are worth.
            tiebreak: What parts teams that are level on points, in order: "difference", "scored",
                "wins", "head_to_head" or "head_to_head_difference". The last two count only the
                games among those teams. A lot settles the rest.
            scores_from: Past games, from which a simulated game borrows its score and whether it
                went to overtime. The default is the played rows.
            overtime: The column that is true for a game that went past normal time.
            overtime_points: What a win and a loss are then worth.
            groups: A table of `team` and `group`. Places are then within each group.
            standings: A table of `team` and `points` so far, or 0. The default is a fit's own
                record, or 0 for a track. With `keep_played`, it is added to the points won.
            runs: How many times to play the league.
            seed: The same seed gives the same answer.
            level: The share of the runs that `low` and `high` hold.
            scores: The columns of the played games' scores, if not as in the fit or the track.
            result: The column of their results, likewise.
            neutral: The column that marks neutral games, or True or False for all.
            venue: The column that says where the first side plays, in place of `neutral`.
            date: The column of dates, for a track or a fit with `as_of`.
            by: The columns of the keys.
            covariates: The columns of the covariates.
            context: The column of a track's context.
            aliases: More names of teams, for every table of this call.

        Returns:
            One row a team, the most points first: any keys; `group`, with `groups`; `team`;
            `points` so far; `mean_points`, `low` and `high` at the end; `p_first` and `p_last`;
            and `p_rank`, a list of the chance of each place from first to last.

        Raises:
            OptionError: A fixture's probabilities are forced or open, which a prior would mend, or
                a tie-breaker has no scores to use.
            DataError: A row cannot be read, or names a key or (for a fit) a team that was not seen.
                Without `keep_played`, a fixture is dated on or before a track's last date.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> games = bt.example_games()
            >>> fit = bt.fit(games, scores=("home_score", "away_score"), prior_sd=1)
            >>> season = pl.concat([games, games.select(home="away", away="home")], how="diagonal")
            >>> table = fit.simulate(season, keep_played=True, tiebreak=["difference"])
            >>> table.select("team", "points").head(2).rows()
            [('Kites', 8.0), ('Otters', 8.0)]
        """
        rules = Rules.checked(points, overtime, overtime_points, tiebreak, keep_played, runs, seed)
        check_level(level)
        given = Columns.of(
            home=home,
            away=away,
            scores=scores,
            result=result,
            neutral=neutral,
            venue=venue,
            date=date,
            by=by,
            covariates=covariates,
            context=context,
            aliases=aliases,
        )
        event = events.Event(self, self._ratings, rules, given, scores_from, groups, standings)
        return event.simulate(fixtures, float(level))

    def knockout(
        self,
        bracket: Table,
        fixtures: Table | None = None,
        home: Column | Sequence[str] | None = None,
        away: Column | Sequence[str] | None = None,
        *,
        keep_played: bool = False,
        points: Points = (2, 1, 0),
        tiebreak: Tiebreak | Sequence[Tiebreak] | None = None,
        scores_from: Table | None = None,
        overtime: Column | None = None,
        overtime_points: tuple[float, float] = (2, 1),
        groups: Table | None = None,
        standings: Standings = None,
        runs: int = 10_000,
        seed: int = 0,
        scores: Column | Sequence[Column] | None = None,
        result: Column | None = None,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        covariates: Column | Sequence[Column] | None = None,
        context: Column | None = None,
        aliases: Mapping[Any, Any] | Table | None = None,
    ) -> pl.DataFrame:
        """Play out a bracket many times, for each team's chance to reach and to win each round.

        One draw of strengths serves a whole run, from the group stage to the final. A tied game is
        settled by a coin.

        Args:
            bracket: One row a tie, with its name in `slot` and its round's in `round`. Each of
                `first` and `second` is a team; a slot, for its winner; a place, as "1" in a single
                table, "2B" in group B or "3#1" for the best of the third-placed; or blank, for a
                bye. Optional columns are `best_of` (default 1), `neutral` (default true; if false,
                `first` is at home, and in a series hosts the odd games), `date` (default now), and
                `winner` for a tie that is decided.
            fixtures: A league or a group stage that comes first. All the other arguments but
                `runs` and `seed` describe it, as in `simulate`.
            home: The fixtures' column of the first side.
            away: Their column of the second side.
            keep_played: Let the fixtures that have a result stand, and play only the rest.
            points: What a win, a tie and a loss are worth.
            tiebreak: What parts teams that are level on points, in order.
            scores_from: Past games, from which a simulated game borrows its score.
            overtime: The column that is true for a game that went past normal time.
            overtime_points: What a win and a loss are then worth.
            groups: A table of `team` and `group`.
            standings: A table of `team` and `points` so far, or 0.
            runs: How many times to play the competition.
            seed: The same seed gives the same answer.
            scores: The columns of the played games' scores, if not as in the fit or the track.
            result: The column of their results, likewise.
            neutral: The column that marks neutral fixtures, or True or False for all.
            venue: The column that says where the first side plays, in place of `neutral`.
            date: The fixtures' column of dates.
            by: The fixtures' columns of the keys.
            covariates: The fixtures' columns of the covariates. In the bracket, each is 0.
            context: The column of a track's context, in the fixtures and in the bracket.
            aliases: More names of teams, for every table of this call.

        Returns:
            One row for each round and team, by round and then the likeliest winner first: any
            keys, `round`, `team`, `p_reach` and `p_win`. A bye counts as reaching and winning.

        Raises:
            DataError: A slot, team or place is unknown or used twice, slots feed each other in a
                circle, or a `winner` is not sure to be in its tie. Also as in `simulate`.
            OptionError: As in `simulate`.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"), prior_sd=1)
            >>> ties = [("S", "semi", "Foxes", "Moles"), ("F", "final", "Otters", "S")]
            >>> bracket = pl.DataFrame(ties, ["slot", "round", "first", "second"], orient="row")
            >>> fit.knockout(bracket).filter(round="final").select("team", "p_reach").row(0)
            ('Otters', 1.0)
        """
        rules = Rules.checked(points, overtime, overtime_points, tiebreak, keep_played, runs, seed)
        given = Columns.of(
            home=home,
            away=away,
            scores=scores,
            result=result,
            neutral=neutral,
            venue=venue,
            date=date,
            by=by,
            covariates=covariates,
            context=context,
            aliases=aliases,
        )
        event = events.Event(self, self._ratings, rules, given, scores_from, groups, standings)
        return event.knockout(bracket, fixtures)
