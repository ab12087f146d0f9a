"""`Fit.plot`."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bt_polars._errors import OptionError
from bt_polars._plot.extra import require
from bt_polars._plot.selection import one_table, timeline

if TYPE_CHECKING:
    from altair import LayerChart

    from bt_polars._results.fit import Fit


class Plot:
    """Altair charts of a fit, each of one group. They need the `plot` extra.

    `key` picks the group: a value, a tuple of values in the keys' order, or a dict by name. Of the
    groups that match, the chart shows the last that has games (one with a null key only if there
    is no other), and names it. A `key` that matches none raises `OptionError`. `top` is the most
    teams or classes to draw.
    """

    def __init__(self, fit: "Fit") -> None:
        self._fit = fit

    def hierarchy(self, key: Any = None, *, top: int = 30) -> "LayerChart":
        """The classes by RRWP, with arrows to those that each directly dominates on neutral ground.

        A class that holds most of the teams is drawn even if it is not among the `top`.
        """
        require("altair")
        from bt_polars._plot import hierarchy

        return hierarchy.chart(one_table(self._fit, key), top)

    def teams(
        self,
        key: Any = None,
        *,
        top: int = 30,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] | None = "wald",
    ) -> "LayerChart":
        """The ranking by RRWP, with the intervals of `Fit.intervals`; `method=None` draws none.

        Where the intervals are past a limit, the chart is drawn without them and says so.
        """
        require("altair")
        from bt_polars._plot import teams

        return teams.chart(one_table(self._fit, key), top, level, method)

    def pairs(self, key: Any = None, *, top: int = 20, neutral: bool = False) -> "LayerChart":
        """Each team's chance of beating each other one, with forced and open cells marked.

        The row's team is at home, unless `neutral` moves every game to neutral ground.
        """
        if not isinstance(neutral, bool | np.bool_):
            raise OptionError("In `pairs`, `neutral` is True or False: the venue of every pair.")
        require("altair")
        from bt_polars._plot import pairs

        return pairs.chart(one_table(self._fit, key), top, bool(neutral))

    def history(self, key: Any = None, *, top: int = 8) -> "LayerChart":
        """RRWP across `as_of`, for the teams that lead at the last cut-off, or the one in `key`.

        Raises `OptionError` if the fit has no `as_of`.
        """
        require("altair")
        from bt_polars._plot import history

        return history.chart(timeline(self._fit, key), top)
