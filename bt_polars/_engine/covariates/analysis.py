"""Allow for the covariates in every group, each by the cheapest route that is exact for it."""

from dataclasses import replace

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.covariates.finite import fit_and_prove
from bt_polars._engine.covariates.span import span_of
from bt_polars._engine.covariates.table import CovariateTable
from bt_polars._engine.fitting.problem import Estimate
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.analysis import Separation, separate


def with_covariates(
    separation: Separation, start: Estimate | None
) -> tuple[Separation, Estimate | None]:
    """The separation with its covariates, and the fit if the proof has already made it."""
    games, model = separation.games, separation.model
    held = np.zeros((games.n_covariates, games.n_groups), dtype=bool)
    separation = replace(separation, coefficient_pinned=held, coefficient_limit=held * np.uint8(0))
    estimate, proved = fit_and_prove(separation, start)
    if proved.all():
        return separation, estimate if model.prior_sd is None else None

    arrays = ("alive", "pinned", "label", "limit", "tables")
    found = replace(separation, **{name: getattr(separation, name).copy() for name in arrays})
    for group in np.flatnonzero(~proved).tolist():
        if not games.sizes[group]:
            found.coefficient_limit[:, group] = verdicts.INCOMPARABLE
            continue
        span, teams = span_of(games.group(group), model), games.teams_of(group)
        if span.level.held.any():
            table = found.tables[group] = CovariateTable(span, model, int(games.sizes[group]))
            found.alive[:, games.rows_of(group)] = table.alive
            found.pinned[:, teams], found.limit[:, teams] = table.pinned, table.limit
            found.label[teams] = table.label + teams.start
            found.coefficient_pinned[:, group] = span.level.held
            found.coefficient_limit[:, group] = table.coefficient_limit
    return found, None


def with_every_outcome(separation: Separation) -> Separation:
    """Of the same schedule, had every outcome happened in every game."""
    games, model = separation.games, separation.model
    if separation.alive[: 2 + model.has_ties].all():
        return separation
    found = separate(replace(games, counts=np.ones(games.counts.shape)), model)
    return with_covariates(found, None)[0] if games.n_covariates else found


def verdicts_at(
    separation: Separation, home: Ints, away: Ints, neutral: Bools | bool, covariates: Floats
) -> Ints:
    """`Separation.verdicts` for games with these covariates. Finite coefficients change none."""
    games, neutral = separation.games, np.broadcast_to(neutral, home.shape)
    group = games.team_group[home]
    moved = separation.coefficient_limit.astype(bool)[:, group] & (covariates != 0)
    found, plain = np.empty(len(home), dtype=np.uint16), ~moved.any(axis=0)
    found[plain] = separation.verdicts(home[plain], away[plain], neutral[plain])
    rest = np.flatnonzero(~plain)
    for number in np.unique(group[rest]).tolist():
        at, first = rest[group[rest] == number], games.team_offsets[number]
        table = separation.tables[number]
        assert isinstance(table, CovariateTable)
        found[at] = table.at(home[at] - first, away[at] - first, neutral[at], covariates[:, at])
    return found
