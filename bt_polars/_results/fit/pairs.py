"""The frame of every ordered pair, and the forecast columns that it shares with `predict`."""

from typing import Any

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, ranges
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.columns import keyed, nullable, relations
from bt_polars._results.shared.lookup import known_ids
from bt_polars._spelling import call, in_python, option

_BLOCK_ROWS = 1 << 20


def forecast_columns(
    solution: Solution, verdict: Ints, p: Floats, fill: bool, seen: Bools | bool = True
) -> dict[str, pl.Series]:
    """An outcome that cannot happen has probability 0 even where the others are open."""
    odds = solution.odds_verdicts(verdict)
    determined = verdicts.determined(odds)
    missing = (verdicts.possible(odds) & ~(determined | fill)) | ~np.asarray(seen)
    relation = np.where(seen, verdicts.relation(verdict), verdicts.INCOMPARABLE)
    return {
        "relation": relations(relation),
        "p_home": nullable(p[HOME], missing[HOME]),
        "p_tie": nullable(p[TIE], missing[TIE]),
        "p_away": nullable(p[AWAY], missing[AWAY]),
        "determined": pl.Series(determined & seen),
    }


def check_size(sizes: Ints) -> None:
    """Refuse the pairs of groups with this many teams, if they are too many."""
    limits.check(
        int((sizes * (sizes - 1)).sum()),
        limits.PAIR_ROWS,
        "The table of pairs would have {} rows",
        in_python(
            "Choose some teams with pairs(teams=[...]), or use `predict` on the fixtures you need.",
            f"Pass {option('no_pairs')}, and price the games you need with {call('predict')}.",
        ),
    )


def pairs(
    groups: Groups, solution: Solution, neutral: bool, fill: bool, only: list[Any] | None
) -> pl.DataFrame:
    games = solution.games
    teams = np.arange(games.n_teams)
    if only is not None:
        teams = teams[
            np.isin(groups.slots % max(len(groups.ids), 1), known_ids(groups, only, "teams"))
        ]
    group = games.team_group[teams]
    sizes = np.bincount(group, minlength=games.n_groups)
    opponents, first = sizes[group] - 1, offsets_of(sizes)[group]
    check_size(sizes)

    def block(hosts: Ints) -> pl.DataFrame:
        home, away = np.repeat(hosts, opponents[hosts]), ranges(first[hosts], opponents[hosts])
        home, away = teams[home], teams[away + (away >= home)]
        verdict, p = solution.forecast(home, away, neutral)
        columns = {
            "home": groups.id_of(home, "home"),
            "away": groups.id_of(away, "away"),
            **forecast_columns(solution, verdict, p, fill),
        }
        for name, which in (
            ("home_vs_tie", verdicts.HOME_VS_TIE),
            ("away_vs_tie", verdicts.AWAY_VS_TIE),
        ):
            columns[name] = relations(verdicts.relation(verdict, which), solution.model.has_ties)
        return keyed(groups, games.team_group[home], columns)

    cuts = np.flatnonzero(np.diff(np.cumsum(opponents) // _BLOCK_ROWS)) + 1
    return pl.concat([block(hosts) for hosts in np.split(np.arange(len(teams)), cuts)])
