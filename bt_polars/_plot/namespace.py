"""`Fit.plot` and `Track.plot`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._plot.extra import require
from bt_polars._plot.selection import Selection, first_cutoff, select
from bt_polars._plot.source import (
    FitSource,
    Fitted,
    Index,
    Method,
    Positions,
    Scale,
    Tracked,
)
from bt_polars._spelling import call, option

if TYPE_CHECKING:
    from altair import LayerChart

Teams: TypeAlias = Iterable[Any] | None
_SIMULATED = {"team", "points", "mean_points", "low", "high", "p_rank"}


class Charts(ABC):
    """Altair charts of a result, each of one group. They need the `plot` extra.

    `key` picks the group: a value, a tuple of values in the keys' order, or a dict by name. Of the
    groups that match, the chart shows the last that has games (one with a null key only if there
    is no other), and names it. A `key` that matches none raises `OptionError`. `top` is the most
    teams or classes to draw; `teams` draws those ids in its place.
    """

    _index: Index

    def places(
        self, simulated: pl.DataFrame, key: Any = None, *, top: int = 40, teams: Teams = None
    ) -> "LayerChart":
        """Each team's chance of each final place, from the frame that `simulate` gave."""
        if not isinstance(simulated, pl.DataFrame) or not set(simulated.columns) >= _SIMULATED:
            raise OptionError(f"The chart of places draws the frame that {call('simulate')} gives.")
        if simulated.is_empty():
            raise OptionError("No team was simulated, so there is nothing to draw.")
        chosen = self._select(self._among(simulated), key, top, teams)
        from bt_polars._plot import places

        return places.chart(chosen.own(simulated), chosen)

    def rounds(
        self, played: pl.DataFrame, key: Any = None, *, top: int = 40, teams: Teams = None
    ) -> "LayerChart":
        """Each team's chance to reach each round, from the frame that `knockout` gave."""
        if not isinstance(played, pl.DataFrame) or "p_reach" not in played or played.is_empty():
            raise OptionError(f"The chart of rounds draws the frame that {call('knockout')} gives.")
        chosen = self._select(self._among(played), key, top, teams)
        from bt_polars._plot import rounds

        return rounds.chart(chosen.own(played), chosen)

    @property
    @abstractmethod
    def _played(self) -> Positions:
        """The groups that have games."""

    def _select(self, among: Positions, key: Any, top: int, teams: Teams) -> Selection:
        require("altair")
        return select(self._index, among, key, top, teams)

    def _among(self, frame: pl.DataFrame) -> Positions:
        """The groups that have rows in this frame."""
        index = self._index
        keys = [key for key in (*index.by, index.as_of) if key is not None and key.name in frame]
        if not keys:
            return self._played
        groups = pl.DataFrame(keys).with_row_index("\0group")
        found = groups.join(frame, on=[key.name for key in keys], how="semi", nulls_equal=True)
        return np.sort(found.to_series().to_numpy()).astype(np.intp)


class Plot(Charts):
    """The charts of a `Fit`. `Charts` describes `key`, `top` and `teams`."""

    def __init__(self, source: FitSource) -> None:
        self._index = self._source = source

    def default(self, key: Any = None, *, top: int = 30, teams: Teams = None) -> "LayerChart":
        """The hierarchy, or the ranking if the group has only one class."""
        teams = None if teams is None else self._index.ids(teams)
        one_class = self._group(key, top, teams)[0].summary()["classes"].item() == 1
        return (self.teams if one_class else self.hierarchy)(key, top=top, teams=teams)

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
    ) -> "LayerChart":
        """The rated teams of `Fit.leaderboard`, with their intervals and ranges of rank."""
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import rankings

        board = fit.leaderboard(scale, level=level, min_games=min_games, anchor=anchor)
        return rankings.leaderboard(chosen.own(board), chosen, scale, level)

    def hierarchy(self, key: Any = None, *, top: int = 30, teams: Teams = None) -> "LayerChart":
        """The classes by RRWP, with arrows to those that each directly dominates on neutral ground.

        A class that holds most of the teams is drawn even if it is not among the `top`. With
        `teams`, only their classes are drawn, and only they are named.
        """
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import hierarchy

        return hierarchy.chart(fit, chosen)

    def teams(
        self,
        key: Any = None,
        *,
        top: int = 30,
        teams: Teams = None,
        level: float = 0.95,
        method: Method | None = "wald",
    ) -> "LayerChart":
        """The ranking by RRWP, with the intervals of `Fit.intervals`; `method=None` draws none.

        Where the intervals are past a limit, the chart is drawn without them and says so.
        """
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import rankings

        return rankings.by_rrwp(fit, chosen, level, method)

    def pairs(
        self, key: Any = None, *, top: int = 20, teams: Teams = None, neutral: bool = False
    ) -> "LayerChart":
        """Each team's chance of beating each other one, with forced and open cells marked.

        The row's team is at home, unless `neutral` moves every game to neutral ground.
        """
        if not isinstance(neutral, bool | np.bool_):
            raise OptionError(f"{option('neutral')} is True or False: the venue of every pair.")
        fit, chosen = self._group(key, top, teams)
        from bt_polars._plot import pairs

        return pairs.chart(fit, chosen, bool(neutral))

    def history(self, key: Any = None, *, top: int = 8, teams: Teams = None) -> "LayerChart":
        """RRWP across `as_of`, for the teams that lead at the last cut-off, or the one in `key`.

        Raises `OptionError` if the fit has no `as_of`.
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
        return history.of_rrwp(self._source.part(so_far).teams(), chosen)

    @property
    def _played(self) -> Positions:
        return self._source.played

    def _group(self, key: Any, top: int, teams: Teams) -> tuple[Fitted, Selection]:
        chosen = self._select(self._played, key, top, teams)
        fit, notes = self._source.part(slice(chosen.group, chosen.group + 1)), list(chosen.notes)
        if fit.prior_sd is not None:
            notes.append(f"Fitted with {option('prior_sd', fit.prior_sd)}.")
        if self._source.has_covariates:
            notes.append("Values are for games in which every covariate is 0.")
        if not fit.summary()["converged"].item():
            notes.append("The fit did not converge.")
        return fit, replace(chosen, notes=notes, keys=chosen.keys[len(self._index.by) :])


class TrackPlot(Charts):
    """The charts of a `Track`. `Charts` describes `key`, `top` and `teams`."""

    def __init__(self, track: Tracked, index: Index) -> None:
        self._track, self._index = track, index

    def teams(self, key: Any = None, *, top: int = 30, teams: Teams = None) -> "LayerChart":
        """Each team's strength now, with one standard deviation each way."""
        track, chosen = self._track, self._select(self._played, key, top, teams)
        from bt_polars._plot import rankings

        return rankings.by_strength(chosen.own(track.teams()), chosen)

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
        since: Any = None,
    ) -> "LayerChart":
        """The rated teams of `Track.leaderboard`, with their intervals and ranges of rank."""
        track, chosen = self._track, self._select(self._played, key, top, teams)
        from bt_polars._plot import rankings

        board = track.leaderboard(
            scale, level=level, min_games=min_games, anchor=anchor, since=since
        )
        return rankings.leaderboard(chosen.own(board), chosen, scale, level)

    def history(self, key: Any = None, *, top: int = 8, teams: Teams = None) -> "LayerChart":
        """The strengths of the teams that lead now. Up to four get a band of one sd each way."""
        track, chosen = self._track, self._select(self._played, key, top, teams)
        from bt_polars._plot import history

        return history.of_strength(chosen.own(track.teams()), chosen.own(track.history()), chosen)

    @property
    def _played(self) -> Positions:
        return np.flatnonzero(self._track.summary()["games"].to_numpy())
