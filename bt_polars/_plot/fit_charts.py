"""`Fit.plot`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bt_polars._errors import OptionError
from bt_polars._plot.charts import Charts, Teams, titled
from bt_polars._plot.protocols import FitFrames, FitIndex, Method, Positions, Scale
from bt_polars._plot.selection import Selection, first_cutoff
from bt_polars._spelling import call, option

if TYPE_CHECKING:
    from altair import LayerChart


class Plot(Charts):
    """The charts of a `Fit`. RRWP is the share of points from playing everyone home and away."""

    _index: FitIndex

    def __init__(self, index: FitIndex) -> None:
        self._index = index

    def default(
        self, key: Any = None, *, top: int = 30, teams: Teams = None, title: str | None = None
    ) -> "LayerChart":
        """Draw the `hierarchy`, or the ranking of `teams` if there is only one class.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams or classes to draw.
            teams: Ids to draw in place of the `top`.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart.

        Raises:
            OptionError: `key` or `teams` matches nothing, or there are no games.
            LimitError: More than 500 teams or 200 classes would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.plot.default().title.text
            'Who dominates whom'
        """
        teams = None if teams is None else self._index.ids(teams)
        one_class = self._group(key, top, teams)[0].summary()["classes"].item() == 1
        return (self.teams if one_class else self.hierarchy)(key, top=top, teams=teams, title=title)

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
        title: str | None = None,
    ) -> "LayerChart":
        """Draw the rated teams of `Fit.leaderboard`.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            scale: "elo", "krach" or "strength".
            level: Of the intervals and the ranges of rank.
            min_games: Leave out the teams with fewer games.
            anchor: A team and the rating to give it.
            versus: A team. Each rating and interval is then of the lead over it.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a dot and an interval for each team, beside its range of ranks.

        Raises:
            OptionError: `key` or `teams` matches nothing, or none of the teams is rated.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.plot.leaderboard(top=3, title="After four rounds").title.text
            'After four rounds'
        """
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import rankings

        board = fit.leaderboard(
            scale, level=level, min_games=min_games, anchor=anchor, versus=versus
        )
        return titled(rankings.leaderboard(chosen.own(board), chosen, scale, level, versus), title)

    def hierarchy(
        self, key: Any = None, *, top: int = 30, teams: Teams = None, title: str | None = None
    ) -> "LayerChart":
        """Draw which classes of teams dominate which, on neutral ground.

        A class is a set of teams that chains of wins link both ways. One that holds most of the
        teams is drawn even if it is not among the `top`. With `teams`, only their classes are
        drawn, and only they are named.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most classes to draw.
            teams: Ids to draw in place of the `top`.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a box for each class and arrows to those directly below it.

        Raises:
            OptionError: `key` or `teams` matches nothing, or there are no games.
            LimitError: More than 200 classes would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.plot.hierarchy(teams=["Otters", "Moles"]).title.text
            'Who dominates whom'
        """
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import hierarchy

        return titled(hierarchy.chart(fit, chosen), title)

    def teams(
        self,
        key: Any = None,
        *,
        top: int = 30,
        teams: Teams = None,
        level: float = 0.95,
        method: Method | None = "wald",
        title: str | None = None,
    ) -> "LayerChart":
        """Draw the ranking by RRWP, the share of points from playing everyone home and away.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            level: Of the intervals.
            method: "wald" or "bootstrap", as in `Fit.intervals`, or None for no intervals. Where
                they are past a limit, the chart is drawn without them and says so.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a dot and an interval for each team, beside its record.

        Raises:
            OptionError: `key` or `teams` matches nothing, or there are no games.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.plot.teams(level=0.8).title.text
            'Ranking'
        """
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import rankings

        return titled(rankings.by_rrwp(fit, chosen, level, method), title)

    def pairs(
        self,
        key: Any = None,
        *,
        top: int = 20,
        teams: Teams = None,
        neutral: bool = False,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw each team's chance of beating each other one.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            neutral: Play every game on neutral ground. Otherwise the row's team is at home.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart with a cell for each pair. Forced, open and unlinked cells are marked.

        Raises:
            OptionError: `key` or `teams` matches nothing, or there are no games.
            LimitError: More than 200 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.plot.pairs(neutral=True).title.text
            'Chance of winning, pair by pair'
        """
        if not isinstance(neutral, bool | np.bool_):
            raise OptionError(f"{option('neutral')} is True or False: the venue of every pair.")
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import pairs

        return titled(pairs.chart(fit, chosen, bool(neutral)), title)

    def history(
        self,
        key: Any = None,
        *,
        top: int = 8,
        teams: Teams = None,
        since: Any = None,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw RRWP across `as_of`, for the teams that lead at the last cut-off or that of `key`.

        Args:
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw.
            teams: Ids to draw in place of the `top`.
            since: The date or round at which the lines start.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a line for each team.

        Raises:
            OptionError: The fit has no `as_of`, or `key`, `teams` or `since` matches nothing.
            LimitError: More than 500 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> scores = ("home_score", "away_score")
            >>> fit = bt.fit(bt.example_games(), scores=scores, date="date", as_of="each")
            >>> fit.plot.history(top=4, since="2025-09-13").title.text
            'RRWP over time'
        """
        if self._index.as_of is None:
            raise OptionError(
                "A history draws RRWP across cut-offs, and this fit has none. Fit with "
                f"{option('date')} and {option('as_of')}, such as {option('as_of', 'each')}, "
                f"or use {call('track')}."
            )
        _, chosen = self._group(key, top, teams)
        from bt_polars._plot import history

        so_far = slice(first_cutoff(self._index, chosen.group), chosen.group + 1)
        past = self._index.part(so_far).teams()
        past = past.filter(self._index.on_or_after(past["as_of"], since))
        return titled(history.of_rrwp(past, chosen), title)

    @property
    def _played(self) -> Positions:
        return self._index.played

    def _group(self, key: Any, top: int, teams: Teams) -> tuple[FitFrames, Selection]:
        chosen = self._select(self._played, key, top, teams)
        fit, notes = self._index.part(slice(chosen.group, chosen.group + 1)), list(chosen.notes)
        if fit.prior_sd == "auto":
            notes.append("Fitted with a prior, whose width comes from the results.")
        elif fit.prior_sd is not None:
            notes.append(f"Fitted with a prior of width {fit.prior_sd:g}.")
        if self._index.has_covariates:
            notes.append("Values are for games in which every covariate is 0.")
        if not fit.summary()["converged"].item():
            notes.append("The fit did not converge.")
        return fit, replace(chosen, notes=notes, keys=chosen.keys[len(self._index.by) :])
