"""Warnings about a track's table that reads well, but perhaps not as it was meant."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, run_starts
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, named
from bt_polars._errors import warn
from bt_polars._intake.columns.ids import match
from bt_polars._results.shared.guards import stray_value
from bt_polars._results.shared.lookup import some_ids
from bt_polars._results.track.record import Record
from bt_polars._spelling import option

_FEWEST_DOUBLED, _NEARLY_ALL = 12, 0.9
_FEWEST_SIGNS, _HARDLY_EVER, _OFTEN = 50, 0.03, 0.15
_FAR, _LONG_YEARS, _FEW_GAMES = 50, 3, 3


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


def warn_of_strays(results: Results, settings: Settings, record: Record, in_years: bool) -> None:
    """Of one value or date so far from the rest that it changes every forecast."""
    for name, values in results.covariates.items():
        mean, sd = (settings[named(f"covariate_{part}", name)] for part in ("mean", "sd"))
        beyond = np.abs(values - mean[results.row_group]) / sd[results.row_group]
        if doubt := stray_value(name, values):
            warn(*doubt)
        elif (beyond * (values != 0) > _FAR).any():
            warn(
                "stray-value",
                f"The covariate {name!r} reaches a size of {abs(values[beyond.argmax()]):g}, far "
                "beyond its range in the games that the settings were chosen on, so forecasts will "
                "be too sure. Make a new track that is tuned on games where it varies.",
            )

    group, time = results.group, results.time
    first, end = (np.searchsorted(group, group, side) for side in ("left", "right"))
    rows = np.searchsorted(results.cell, np.arange(len(group) + 1))
    if results.contest is not None:
        rows = np.searchsorted(run_starts(results.contest), rows)
    gap = np.diff(time, prepend=time[:1])
    span = time - gap - time[first]
    long = (gap > np.maximum(_LONG_YEARS, span / 2)) if in_years else gap > _FAR * span
    few_after = (rows[end] - rows[:-1] <= _FEW_GAMES) & (rows[:-1] - rows[first] >= _FEWEST_SIGNS)
    for cell in np.flatnonzero(long & few_after & (span > 0))[:1].tolist():
        warn(
            "stray-date",
            f"A game is dated {record.dates[cell]}, long after the last one before it, on "
            f"{record.dates[cell - 1]}. Every strength fades over that time, and the other teams "
            "count as having stopped. If the date is a slip, correct it.",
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
