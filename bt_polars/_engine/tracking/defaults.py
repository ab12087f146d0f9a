"""The settings that are read off the results, and those from which tuning starts."""

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, sums
from bt_polars._engine.model import TIE, Model
from bt_polars._engine.tracking.filter import whole_pass
from bt_polars._engine.tracking.layout import MEMBER
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, named, otherwise, parameters
from bt_polars._engine.tracking.timeline import Timeline

_TINY = 1e-300


def read_off(results: Results, model: Model) -> Settings:
    """The settings that are not tuned, and the defaults of the margin's others."""
    games = results.games
    tie_rate = (results.total(results.counts[TIE]) + 0.25) / (results.total(games) + 1)
    found = {"tie_rate": np.minimum(tie_rate, 0.999)}
    if results.margin is not None:
        # The geometric mean of the winning margins, which one rout hardly moves.
        size = np.abs(results.margin)
        typical = np.exp(_mean(results, np.log(np.where(size > 0, size, 1)), games * (size > 0)))
        found |= {"margin_scale": 0.4 * typical, "margin_sd": 0.9 * typical}
        found["margin_cap"] = 3 * typical
    for name, values in results.measures.items():
        found[named("measure_cap", name)] = 3 * _large(np.abs(values), results)
    hosted = ~results.neutral & model.has_home
    for name, values in results.covariates.items():
        mean = _mean(results, values, games * hosted)
        squares = (values - mean[results.row_group] * hosted) ** 2
        # One that is mostly 0 is measured where it is not.
        sd = np.sqrt(
            np.maximum(*(_mean(results, squares, w) for w in (games, games * (values != 0))))
        )
        found[named("covariate_mean", name)] = mean
        found[named("covariate_sd", name)] = np.where(sd > 1e-9 * np.abs(mean), sd, 1.0)
    return found


def starting(
    given: Settings, results: Results, timeline: Timeline, model: Model, usual_gap: float
) -> Settings:
    """The given settings, with a default for each that is not chosen.

    Time is measured in a member's mean gap between dates, or `usual_gap` if none has had one.
    """
    outings, groups = timeline.outings, results.n_groups
    group, again = timeline.cells.group[timeline.careers.cell], outings.gap >= 0
    again &= outings.kind == MEMBER
    total, gaps = (sums(group, part, groups) for part in (outings.gap * again, again))
    gap = np.where(total > 0, total / np.maximum(gaps, 1), usual_gap)
    # A side's spread is the same, whatever the number and the weights of its members.
    unit = 1 / np.sqrt(_squared_weights(results))
    defaults = {
        "drift": 0.08 * unit / np.sqrt(gap),
        "reversion": 0.002 / gap,
        "newcomer_sd": 0.8 * unit,
        "newcomer_level": np.zeros(groups),
        "experience": np.zeros(groups),
        "result_weight": np.full(groups, 0.5),
        "context_sd": 0.25 * unit,
        "context_reversion": 0.005 / gap,
        "pool_sd": 0.8 * unit,
        "pool_drift": 0.015 * unit / np.sqrt(gap),
    }
    if results.contest is not None:
        field = results.total(results.games) / np.maximum(results.played(), _TINY)
        defaults["place_weight"] = np.exp(-2 / np.maximum(field, 2))
        defaults["pair_scale"] = np.ones(groups)
    settings = otherwise(given, defaults)
    if any(np.isnan(values).any() for values in settings.values()):
        settings = otherwise(settings, _measured(settings, results, timeline, model))
    return settings


def _measured(settings: Settings, results: Results, timeline: Timeline, model: Model) -> Settings:
    """Each measure's slope on the leads of a pass that ignores them all, and the sd about it."""
    blind = settings | {"result_weight": np.ones(results.n_groups)}
    for name in results.measures:
        blind[named("measure_scale", name)] = np.zeros(results.n_groups)
        blind[named("measure_sd", name)] = np.ones(results.n_groups)
    lead = whole_pass(timeline, parameters(blind, results, model)).lead
    rows, group, found = timeline.rows, timeline.by_row(timeline.cells.group), {}
    ahead = rows.counts[:, 0] - rows.counts[:, 1]
    for name, column in zip(results.measures, rows.measures.T, strict=True):
        games, values = rows.games * ~np.isnan(column), np.nan_to_num(column)
        count, squares, cross, leads, agreement = (
            sums(group, part, results.n_groups)
            for part in (games, *(games * [values**2, values * lead, lead**2]), values * ahead)
        )
        size = np.where(squares > 0, np.sqrt(squares / np.maximum(count, _TINY)), 1.0)
        # Until the leads have some spread, a measure is taken to be like a margin.
        scale = (cross + 5 * 0.4 * size * np.sign(agreement)) / (leads + 5)
        left = (squares - 2 * scale * cross + scale**2 * leads) / np.maximum(count, _TINY)
        found[named("measure_scale", name)] = scale
        noise = np.sqrt(np.maximum(left, (0.1 * size) ** 2))
        found[named("measure_sd", name)] = noise * np.sqrt(1 + len(results.measures))
    return found


def _mean(results: Results, values: Floats, weight: Floats) -> Floats:
    return results.total(weight * values) / np.maximum(results.total(weight), _TINY)


def _large(size: Floats, results: Results) -> Floats:
    """In each group, the size that a tenth of those above 0 exceed; or 1 if there are none."""
    known = size > 0
    group: Ints = results.row_group[known]
    size = size[known]
    order, count = np.lexsort((size, group)), np.bincount(group, minlength=results.n_groups)
    passed = np.cumsum(results.games[known][order])
    total = sums(group, results.games[known], results.n_groups)
    at = np.searchsorted(passed, np.cumsum(total) - 0.1000001 * total)
    at = np.clip(at, np.cumsum(count) - count, np.cumsum(count) - 1)
    return np.where(count > 0, np.append(size[order], 1.0)[at], 1.0)


def _squared_weights(results: Results) -> Floats:
    """Each group's mean, over the sides of its games, of the sum of their members' squares."""
    if (lineups := results.lineups) is None:
        return np.ones(results.n_groups)
    squares = np.bincount(lineups.owner, lineups.weight**2 * (lineups.kind == MEMBER))
    mean = _mean(results, squares[results.sides].mean(axis=0), results.games)
    return np.where(mean > 0, mean, 1.0)
