"""Warnings about a track's table that reads well, but perhaps not as it was meant."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats
from bt_polars._errors import warn
from bt_polars._intake.columns.ids import match
from bt_polars._results.shared.lookup import some_ids
from bt_polars._results.track.record import Record
from bt_polars._spelling import option

_FEWEST_DOUBLED, _NEARLY_ALL = 12, 0.9
_FEWEST_SIGNS, _HARDLY_EVER, _OFTEN = 50, 0.03, 0.15


def warn_of_terms(record: Record) -> None:
    _warn_of_idle_pools(record)
    if not (record.extras.measures or record.extras.covariates):
        return
    won = np.sign((record.table["home_wins"] - record.table["away_wins"]).to_numpy())
    for k, name in enumerate(record.extras.covariates):
        agreement = np.sign(record.table[f"x{k}"].to_numpy()) * won
        covers = np.count_nonzero(agreement) >= 0.5 * np.count_nonzero(won)
        if covers and _rarer_sign(agreement) < _HARDLY_EVER:
            warn(
                "revealing-covariate",
                f"The sign of the covariate {name!r} gives away the winner of nearly every game, "
                "so these forecasts may know their own results. If it is known only after the "
                f"game, give it in {option('measures')}.",
            )
    for k, name in enumerate(record.extras.measures):
        signs = np.nan_to_num(np.sign(record.table[f"measure{k}"].to_numpy()))
        if _rarer_sign(signs) < _HARDLY_EVER and _rarer_sign(won * np.abs(signs)) > _OFTEN:
            warn(
                "one-sided-measure",
                f"The measure {name!r} nearly always has one sign, whichever side wins, so it "
                "seems to be one side's own number. Give the first side's less the second's.",
            )


def warn_if_doubled(record: Record) -> None:
    """With no earlier track to compare with, a feed that came twice shows only in its counts."""
    cell, (home, away) = record.cell, record.sides
    again = (cell[1:] == cell[:-1]) & (home[1:] == home[:-1]) & (away[1:] == away[:-1])
    if np.count_nonzero(again) < 0.4 * len(cell):
        return
    copies = record.table.group_by(pl.all()).len(" copies")[" copies"].to_numpy()
    if len(copies) >= _FEWEST_DOUBLED and np.mean(copies % 2 == 0) >= _NEARLY_ALL:
        warn(
            "repeated-feed",
            f"The feed seems to repeat itself: {np.count_nonzero(copies % 2 == 0):,} of its "
            f"{len(copies):,} distinct games come twice, or an even number of times. Drop the "
            f"copies, or find them with {option('game_id')}.",
        )


def _rarer_sign(signs: Floats) -> float:
    """Its share of those that are not 0, or a half if they are too few to tell."""
    up, down = np.count_nonzero(signs > 0), np.count_nonzero(signs < 0)
    return float(min(up, down) / (up + down)) if up + down >= _FEWEST_SIGNS else 0.5


def _warn_of_idle_pools(record: Record) -> None:
    pools, ids = record.extras.pools, record.groups.ids
    if pools is not None and len(ids) and (match([ids], [pools["team"]], "the pools") < 0).all():
        warn(
            "unmatched-pools",
            f"None of the teams, such as {some_ids(ids.head(2))}, is in {option('pools')}, which "
            f"has {some_ids(pools['team'].head(2)) or 'no rows'}. So no team has a pool. List them "
            "there as the games name them.",
        )
