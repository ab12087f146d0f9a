"""The frames with a row for each team, fit, class or tallied pairing."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, offsets_of
from bt_polars._engine.contests import Contests
from bt_polars._engine.model import ADVANTAGE, AWAY, HOME, PROPENSITY, STRENGTH, TIE
from bt_polars._engine.solution import Solution
from bt_polars._intake.call.arguments import COUNTS, Points
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.checks import check_points
from bt_polars._results.shared.columns import SEPARATION, keyed


def points_for(solution: Solution, points: Points) -> Points:
    return check_points(points, not solution.model.has_ties and solution.games.counts[TIE].any())


def in_rank_order(solution: Solution) -> Ints:
    """The teams by group, then rank, then id."""
    games = solution.games
    return np.argsort(games.team_offsets[games.team_group] + solution.rank, kind="stable")


def teams(groups: Groups, solution: Solution, points: Points) -> pl.DataFrame:
    record, shares, order = solution.games.record, solution.shares, in_rank_order(solution)
    columns = {
        "rank": solution.rank,
        "rrwp": solution.rrwp,
        "rrppg": solution.points(*points_for(solution, points)),
        "rr_win": shares[HOME],
        "rr_tie": shares[TIE],
        "rr_loss": shares[AWAY],
        "games": record.sum(axis=0),
        "wins": record[HOME],
        "ties": record[TIE],
        "losses": record[AWAY],
        "class_id": solution.class_id,
        "class_size": solution.class_size,
        "strength": solution.parameters[STRENGTH],
        "home_advantage": solution.parameters[ADVANTAGE],
        "tie_propensity": solution.parameters[PROPENSITY],
    }
    ranked = {name: values[order] for name, values in columns.items()}
    return keyed(groups, solution.games.team_group, {"team": groups.id_of(order, "team"), **ranked})


def separation_codes(solution: Solution) -> Ints:
    """Each group's index in `SEPARATION`, or -1 if it has no games."""
    complete, overlap = solution.separated()
    return np.where(np.diff(solution.games.row_offsets) > 0, 1 + complete - overlap, -1)


def summary(groups: Groups, solution: Solution) -> pl.DataFrame:
    games, estimate, count = solution.games, solution.estimate, solution.games.n_groups
    code = separation_codes(solution)
    separation = pl.Series(SEPARATION.categories, dtype=SEPARATION).gather(code)
    shared = np.full((3, count), np.nan)
    for kind, is_shared in solution.model.kinds.items():
        if is_shared:
            shared[kind, games.team_group] = solution.parameters[kind]
    return keyed(
        groups,
        np.arange(count),
        {
            "teams": games.sizes,
            "games": games.played,
            "unplayed": groups.unplayed,
            "classes": _class_counts(solution),
            "separation": separation.scatter(np.flatnonzero(code < 0), None),
            "home_advantage": shared[ADVANTAGE],
            "tie_propensity": shared[PROPENSITY],
            "log_likelihood": estimate.log_likelihood,
            "iterations": estimate.iterations,
            "converged": estimate.converged,
        },
    )


def classes(groups: Groups, solution: Solution) -> pl.DataFrame:
    team_group = solution.games.team_group
    row = offsets_of(_class_counts(solution))[team_group] + solution.class_id - 1
    member = np.unique(row, return_index=True)[1]
    ranked = in_rank_order(solution)
    upper, lower = solution.separation.covers()
    by_id = np.argsort(solution.class_id[lower], kind="stable")
    return keyed(
        groups,
        team_group[member],
        {
            "class_id": solution.class_id[member],
            "size": solution.class_size[member],
            "rrwp": solution.class_rrwp[member],
            "teams": _lists(row[ranked], groups.id_of(ranked, "team"), len(member)),
            "dominates": _lists(
                row[upper[by_id]], pl.Series(solution.class_id[lower[by_id]]), len(member)
            ),
        },
    )


def tally(groups: Groups, solution: Solution, rows: Ints | slice = slice(None)) -> pl.DataFrame:
    games = solution.games
    if isinstance(games, Contests):
        return _entries(groups, games, rows)
    columns = {
        "home": groups.id_of(games.home[rows], "home"),
        "away": groups.id_of(games.away[rows], "away"),
        "neutral": games.neutral[rows].copy(),
        **dict(zip(COUNTS, games.counts[:, rows].copy(), strict=True)),
        **dict(zip(groups.covariates, games.covariates[:, rows].copy(), strict=True)),
    }
    if groups.clusters is not None and games.cluster is not None:
        columns[groups.clusters.name] = groups.clusters.gather(games.cluster[rows])
    return keyed(groups, games.team_group[games.home[rows]], columns)


def _entries(groups: Groups, games: Contests, rows: Ints | slice) -> pl.DataFrame:
    """The tally of contests. Its places count from the best, as 1, 2, 2, 4."""
    lineup = games.lineup
    entrant, link = lineup.entrant[rows], lineup.row[rows]
    place = pl.Series((lineup.tier_start - lineup.start + 1)[rows])
    columns = {
        **{key.name: key.gather(games.contest[link]) for key in groups.contests},
        "entrant": groups.id_of(entrant, "entrant"),
        "place": place.scatter(np.flatnonzero(~lineup.placed[rows]), None),
        "weight": lineup.weight[rows].copy(),
    }
    if groups.clusters is not None and games.cluster is not None:
        columns[groups.clusters.name] = groups.clusters.gather(games.cluster[link])
    return keyed(groups, games.team_group[entrant], columns)


def _class_counts(solution: Solution) -> Ints:
    games = solution.games
    leaders = solution.separation.label == np.arange(games.n_teams)
    return np.bincount(games.team_group[leaders], minlength=games.n_groups)


def _lists(row: Ints, values: pl.Series, count: int) -> pl.Series:
    """For each of `count` rows, the list of its values, in their order."""
    found = pl.DataFrame({"row": row, "value": values}).group_by("row").agg("value")
    every = pl.DataFrame({"row": np.arange(count)}).join(
        found, "row", "left", maintain_order="left"
    )
    return every.select(
        pl.col("value").fill_null(pl.lit([], dtype=pl.List(values.dtype)))
    ).to_series()
