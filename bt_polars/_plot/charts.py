"""The charts that a fit and a track share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._plot.extra import require
from bt_polars._plot.protocols import Index, Positions
from bt_polars._plot.selection import Selection, select
from bt_polars._plot.text import as_text
from bt_polars._spelling import call

if TYPE_CHECKING:
    from altair import LayerChart

Teams: TypeAlias = Iterable[Any] | None
_SIMULATED = {"team", "points", "mean_points", "low", "high", "p_rank"}
_KNOCKED_OUT = {"round", "team", "p_reach", "p_win"}


class Charts(ABC):
    """Altair charts of a result, each of one group. They need the `plot` extra.

    `key` picks the group of a result with `by` or `as_of`: a value, a tuple of values in the keys'
    order, or a dict by name. Of the groups that match, the chart shows the last that has games, and
    one with a null key only if there is no other.
    """

    _index: Index

    def places(
        self,
        simulated: pl.DataFrame,
        key: Any = None,
        *,
        top: int = 40,
        teams: Teams = None,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw each team's chance of each final place.

        Args:
            simulated: The frame that `simulate` gave.
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw, in order of mean place.
            teams: Ids to draw in place of the `top`.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a row for each team and a column for each place.

        Raises:
            OptionError: The frame is not from `simulate`, or `key` or `teams` matches nothing.
            LimitError: More than 200 teams would be drawn.

        Examples:
            >>> import bt_polars as bt
            >>> games = bt.example_games()
            >>> fit = bt.fit(games.head(12), scores=("home_score", "away_score"), prior_sd=1)
            >>> fit.plot.places(fit.simulate(games.tail(4)["home", "away"])).title.text
            'Final places'
        """
        if not isinstance(simulated, pl.DataFrame) or not set(simulated.columns) >= _SIMULATED:
            raise OptionError(f"The chart of places draws the frame that {call('simulate')} gives.")
        if simulated.is_empty():
            raise OptionError("No team was simulated, so there is nothing to draw.")
        chosen = self._select(self._among(simulated), key, top, teams)
        from bt_polars._plot import places

        return titled(places.chart(chosen.own(simulated), chosen), title)

    def rounds(
        self,
        played: pl.DataFrame,
        key: Any = None,
        *,
        top: int = 40,
        teams: Teams = None,
        title: str | None = None,
    ) -> "LayerChart":
        """Draw each team's chance of reaching each round of a bracket, and of winning it.

        Args:
            played: The frame that `knockout` gave.
            key: The group to draw, if there are several. Default: the last.
            top: The most teams to draw, from the likeliest winner down.
            teams: Ids to draw in place of the `top`.
            title: A heading in place of the chart's own.

        Returns:
            An Altair chart, with a row for each team and a column for each round.

        Raises:
            OptionError: The frame is not from `knockout`, or `key` or `teams` matches nothing.
            LimitError: More than 200 teams would be drawn.

        Examples:
            >>> import bt_polars as bt, polars as pl
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"), prior_sd=1)
            >>> final = pl.DataFrame({"slot": "F", "round": 1, "first": "Kites", "second": "Foxes"})
            >>> fit.plot.rounds(fit.knockout(final)).title.text
            'Chances by round'
        """
        known = isinstance(played, pl.DataFrame) and set(played.columns) >= _KNOCKED_OUT
        if not known or played.is_empty():
            raise OptionError(f"The chart of rounds draws the frame that {call('knockout')} gives.")
        chosen = self._select(self._among(played), key, top, teams)
        from bt_polars._plot import rounds

        return titled(rounds.chart(chosen.own(played), chosen), title)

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


def titled(chart: "LayerChart", title: str | None) -> "LayerChart":
    """The chart under the user's heading, if there is one. Its notes stay."""
    if title is not None:
        chart.title.text = as_text(title)
    return chart
