"""The tables that a `Track` gives of itself."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from bt_polars._engine.ratings.board import Scale
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._results.shared import links
from bt_polars._results.shared.leaderboard import BoardOptions
from bt_polars._results.track import frames
from bt_polars._results.track.state import State


@dataclass(frozen=True, eq=False, repr=False)
class TrackTables:
    _state: State

    def teams(self, *, context: Any = None) -> pl.DataFrame:
        """Each team's strength as of its group's last date. With sides of several, each member's.

        Args:
            context: One of the track's contexts. Strengths then include each team's offset there,
                and `games` counts only its games there.

        Returns:
            One row a team, by rank and then id: `team`; `rank`; `strength` and `sd`, the mean and
            sd of the belief about its log-strength; `games`, weighted; and `last_played`.

        Raises:
            OptionError: No game has this context.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.teams().select("team", "rank", "games").row(0)
            ('Otters', 1, 4.0)
        """
        return frames.teams(self._state, context)

    def history(self, *, smooth: bool = False) -> pl.DataFrame:
        """Each team's strength after each date on which it played.

        Args:
            smooth: Revise each strength in the light of later games too. That describes the past
                better, but knows the future: never use it as a forecast or to train a model.

        Returns:
            One row for each team and date, in that order: `team`, `date`, `strength` and `sd`.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.history(smooth=True).filter(team="Otters").height
            4
        """
        return frames.history(self._state, smooth)

    def summary(self) -> pl.DataFrame:
        """The size of each group, its shared parameters now, and how well it has been forecast.

        Returns:
            One row a group: `teams`; `games`, weighted; `first_date` and `last_date`;
            `home_advantage` and `tie_propensity`, null where the model has none; and `log_loss`,
            the mean over every game's forecast. A contest is one game, scored by its winner.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.summary().select("teams", "games").row(0)
            (8, 16.0)
        """
        return frames.summary(self._state)

    def notes(self) -> list[str]:
        """What a reader of `teams` should know, as printed below a track.

        Returns:
            A sentence if the teams fall into sets that no chain of games links; otherwise none.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> len(bt.track(games.head(2), date="date", scores=scores, settings=known).notes())
            1
        """
        return links.summary(self._state.record.groups, self._state.sets)

    def coefficients(self, level: float = 0.95) -> pl.DataFrame:
        """The values that a group's teams share, as of its last date.

        They drift slowly, so each reflects the last two thousand games or so.

        Args:
            level: The share of the belief that each interval holds.

        Returns:
            One row for the home advantage and the tie propensity, where the model has them, and one
            for each covariate: `name`, `estimate`, `std_error`, `low` and `high`. A covariate's
            estimate is the lead in strength that one unit of it gives.

        Raises:
            OptionError: `level` is not between 0 and 1.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.coefficients()["name"].to_list()
            ['home_advantage', 'tie_propensity']
        """
        return frames.coefficients(self._state, level)

    def leaderboard(
        self,
        scale: Scale = "elo",
        *,
        level: float = 0.95,
        min_games: float = 0,
        anchor: tuple[Any, float] | None = None,
        since: Cutoff | None = None,
        versus: Any = None,
        context: Any = None,
    ) -> pl.DataFrame:
        """The ratings now, on a familiar scale, with intervals and ranges of rank.

        Args:
            scale: "elo", "krach" or "strength".
            level: The share of the belief that each interval and range of rank holds.
            min_games: A team with fewer games is listed without a rank.
            anchor: A team, and the rating that it is to have.
            since: A team with no game on or after this date is listed without a rank. By default
                that is one with none in the last two years, or nobody if time is in rounds.
            versus: A team. Each rating is then the lead over it, with the interval of that lead.
            context: One of the track's contexts, as in `teams`. Only those who have played in it
                are ranked.

        Returns:
            The columns of `Fit.leaderboard`: `rank`, `team`, `rating`, its interval from `low` to
            `high`, the range from `best_rank` to `worst_rank`, `games`, and a `note` on any team
            that has no rank or that no chain of games links to the rest.

        Raises:
            OptionError: An argument is out of range, or names an unknown team or context.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.leaderboard()["team"][0]
            'Otters'
        """
        options = BoardOptions.checked(scale, level, min_games, anchor, versus)
        return frames.leaderboard(self._state, options, since, context)
