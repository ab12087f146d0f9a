"""`Track.plot`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._plot.charts import Charts, Teams, titled
from bt_polars._plot.protocols import Positions, Scale, TrackFrames, TrackIndex
from bt_polars._plot.selection import Selection
from bt_polars._spelling import option

if TYPE_CHECKING:
    from altair import LayerChart


class TrackPlot(Charts):
    """The charts of a `Track`. They leave out the teams that have stopped playing."""

    _index: TrackIndex

    def __init__(self, track: TrackFrames, index: TrackIndex) -> None:
        self._track, self._index = track, index

    def teams(
        self,
        key: Any = None,
        *,
        top: int = 30,
        teams: Teams = None,
        since: Any = None,
        context: Any = None,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw each team's strength now.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            since: Leave out the teams with no game on or after this date. Default: two years
                before the last date, if time is not counted in rounds. Those in `teams` stay.
            context: Rate the teams in this context, such as a surface.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a dot for each team and one standard deviation each way.

        Raises:
            OptionError: `key`, `teams` or `since` matches nothing.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> import polars as pl
            >>> games = bt.example_games()
            >>> games = pl.concat([games] * 8).with_columns(date=pl.int_range(128) // 4)
            >>> track = bt.track(games, scores=("home_score", "away_score"), date="date")
            >>> track.plot.teams(top=3).title.text
            'Strength now'
        """
        chosen = _in_context(self._select(self._played, key, top, teams), context)
        from bt_polars._plot import rankings

        stopped = self._index.stopped(chosen.group, since)
        now, chosen = _still_playing(
            chosen.own(self._track.teams(context=context)), stopped, chosen
        )
        return titled(rankings.by_strength(now, chosen), title)

    default = teams

    def leaderboard(
        self,
        key: Any = None,
        *,
        top: int = 30,
        teams: Teams = None,
        scale: Scale = "elo",
        level: float = 0.95,
        min_games: float = 0,
        anchor: tuple[Any, float] | None = None,
        versus: Any = None,
        since: Any = None,
        context: Any = None,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw the rated teams of `Track.leaderboard`.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            scale: "elo", "krach" or "strength".
            level: Of the intervals and the ranges of rank.
            min_games: Leave out the teams with fewer games.
            anchor: A team and the rating to give it.
            versus: A team. Each rating and interval is then of the lead over it.
            since: Leave out the teams with no game on or after this date. Default: two years
                before the last date, if time is not counted in rounds.
            context: Rate the teams in this context, such as a surface.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a dot and an interval for each team, beside its range of ranks.

        Raises:
            OptionError: `key` or `teams` matches nothing, or none of the teams is rated.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> import polars as pl
            >>> games = bt.example_games()
            >>> games = pl.concat([games] * 8).with_columns(date=pl.int_range(128) // 4)
            >>> track = bt.track(games, scores=("home_score", "away_score"), date="date")
            >>> track.plot.leaderboard(versus="Foxes").title.text
            'Leaderboard'
        """
        chosen = _in_context(self._select(self._played, key, top, teams), context)
        from bt_polars._plot import rankings

        board = self._track.leaderboard(
            scale,
            level=level,
            min_games=min_games,
            anchor=anchor,
            versus=versus,
            since=since,
            context=context,
        )
        return titled(rankings.leaderboard(chosen.own(board), chosen, scale, level, versus), title)

    def history(
        self,
        key: Any = None,
        *,
        top: int = 8,
        teams: Teams = None,
        since: Any = None,
        scale: Literal["strength", "elo"] = "strength",
        smooth: bool = False,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw the past strengths of the teams that lead now, among those still playing.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            since: The date or round at which the lines start.
            scale: "strength", or "elo" for the scale of today's leaderboard.
            smooth: Judge each past strength by later games too, as in `Track.history`.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a line for each team. Up to four get a band of one standard
            deviation each way.

        Raises:
            OptionError: `key`, `teams` or `since` matches nothing, or `scale` is unknown.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> import polars as pl
            >>> games = bt.example_games()
            >>> games = pl.concat([games] * 8).with_columns(date=pl.int_range(128) // 4)
            >>> track = bt.track(games, scores=("home_score", "away_score"), date="date")
            >>> track.plot.history(since=16, scale="elo", smooth=True).title.text
            'Rating over time'
        """
        if scale not in ("strength", "elo"):
            raise OptionError(
                f"A history takes {option('scale', 'strength', 'elo')}; got {scale!r}."
            )
        track, index = self._track, self._index
        chosen = self._select(self._played, key, top, teams)
        from bt_polars._plot import history

        everyone, past = chosen.own(track.teams()), chosen.own(track.history(smooth=smooth))
        past = past.filter(index.on_or_after(past["date"], since))
        stopped = pl.concat(index.stopped(chosen.group, start) for start in (None, since))
        now, chosen = _still_playing(everyone, stopped, chosen)
        tie = chosen.own(track.summary())["tie_propensity"].item()
        as_elo = partial(index.as_elo, everyone, tie) if scale == "elo" else None
        return titled(history.of_strength(now, past, stopped, chosen, as_elo, smooth), title)

    @property
    def _played(self) -> Positions:
        return np.flatnonzero(self._track.summary()["games"].to_numpy())


def _still_playing(
    teams: pl.DataFrame, stopped: pl.Series, chosen: Selection
) -> tuple[pl.DataFrame, Selection]:
    """The teams ranked afresh without those that have `stopped`, unless they were named."""
    kept = teams.filter(~teams["team"].is_in(stopped.implode()) | chosen.is_named(teams["team"]))
    if kept.is_empty():
        raise OptionError(f"No team has played since then. Give an earlier {option('since')}.")
    if gone := teams.height - kept.height:
        note = f"{gone:,} {'team' if gone == 1 else 'teams'} with no recent game left out."
        chosen = replace(chosen, notes=[*chosen.notes, note])
    return kept.with_columns(pl.col("rank").rank("min")), chosen


def _in_context(chosen: Selection, context: Any) -> Selection:
    return (
        chosen
        if context is None
        else replace(chosen, notes=[*chosen.notes, f"Context: {context}."])
    )
