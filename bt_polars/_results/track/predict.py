"""Price each fixture from the games on strictly earlier dates."""

import numpy as np
import polars as pl

from bt_polars._engine.tracking.beliefs import Moments
from bt_polars._errors import warn
from bt_polars._intake.columns.ids import is_text
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.guards import warn_of_lookalikes
from bt_polars._results.track.state import State

ADDED = ("home_strength", "away_strength", "home_sd", "away_sd", "p_home", "p_tie", "p_away")


def forecast(state: State, located: Located) -> dict[str, pl.Series]:
    """The columns that `predict` adds, in each row's own order of sides."""
    rows, priced, beliefs = located.rows, located.complete, state.beliefs
    _warn_of_strangers(state, located)
    if reasons := located.why_incomplete():
        warn("no-forecast", f"Some fixtures have null forecasts: {reasons}.")
    group, values = located.group[priced], np.full((len(ADDED), len(priced)), np.nan)
    if rows.dates is None:
        at = state.now(group)
    else:
        dates = rows.dates.filter(priced)
        at = Moments(group, state.record.last_before(group, dates), state.times(dates))
    home, away = (beliefs.standing(side[priced], at) for side in located.sides)
    chances = beliefs.forecast(home, away, rows.neutral[priced], at)
    p_home, p_away, p_tie = chances
    values[:, priced] = home.strength, away.strength, home.sd, away.sd, p_home, p_tie, p_away
    values[:, rows.turned] = values[:, rows.turned][[1, 0, 3, 2, 6, 5, 4]]
    return pl.DataFrame(dict(zip(ADDED, values, strict=True)), nan_to_null=True).to_dict()


def _warn_of_strangers(state: State, located: Located) -> None:
    rows, unknown = located.rows, np.flatnonzero((located.sides < 0).any(axis=0))
    strangers = pl.concat([rows.home[unknown], rows.away[unknown]]).drop_nulls().cast(pl.String)
    if len(strangers) and is_text(rows.home.dtype):
        known = state.record.groups.ids.cast(pl.String)
        warn_of_lookalikes(known.append(strangers).unique().sort())
