"""Hard shapes, each in a process of its own under a cap on time and memory."""

from functools import partial

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import checks
from benchmarks.inputs import workload
from benchmarks.measure import isolated, seconds, timed


def _games(home, away, result="home"):
    return pl.DataFrame({"home": home, "away": away, "result": result})


def chain(teams):
    """Each team beat the next."""
    return _games(np.arange(teams - 1), np.arange(1, teams))


def linked_chain(teams):
    """Each team won two of three against the next: one class, and a badly conditioned one."""
    wins = chain(teams)
    return pl.concat([wins, wins, wins.with_columns(result=pl.lit("away"))])


def bracket(teams):
    """A knockout, in which either side may be the host."""
    loser = np.arange(1, teams)
    winner, hosted = loser & (loser - 1), np.random.default_rng(0).random(teams - 1) < 0.6
    sides = np.where(hosted, [winner, loser], [loser, winner])
    return _games(*sides, np.where(hosted, "home", "away"))


def pairs(teams):
    """Pairs that split two games and meet nobody else."""
    first = np.arange(0, teams, 2)
    return pl.concat([_games(first, first + 1), _games(first, first + 1, "away")])


def ladder(teams, games_each=20):
    """The ladder workload, with one game in ten made a tie."""
    games = workload("ladder", rows=games_each * teams, teams=teams)
    tie = pl.int_range(pl.len()) % 10 == 0
    return games.with_columns(result=pl.when(tie).then(pl.lit("tie")).otherwise("result"))


SHAPES = {
    "a chain of wins": chain,
    "a chain of split series": linked_chain,
    "a knockout bracket": bracket,
    "pairs that never meet": pairs,
    "the ladder, with ties": ladder,
    "a sparse ladder (10 games a player)": partial(ladder, games_each=5),
}
CASES = [
    ("a chain of wins", 100_000, "none", "half"),
    ("a chain of wins", 100_000, "single", "single"),
    ("a chain of split series", 100_000, "none", "half"),
    ("a knockout bracket", 131_072, "none", "half"),
    ("a knockout bracket", 131_072, "single", "single"),
    ("a knockout bracket", 4_096, "single", "single"),
    ("pairs that never meet", 100_000, "none", "half"),
    ("pairs that never meet", 100_000, "single", "single"),
    ("the ladder, with ties", 100_000, "single", "single"),
    ("a sparse ladder (10 games a player)", 2_000, "team", "half"),
    ("a sparse ladder (10 games a player)", 2_000, "none", "team"),
    ("a sparse ladder (10 games a player)", 2_000, "team", "team"),
    ("a sparse ladder (10 games a player)", 5_000, "team", "team"),
    ("a sparse ladder (10 games a player)", 10_000, "team", "team"),
    ("the ladder, with ties", 100_000, "team", "team"),
]


def run(shape, teams, home_effect, ties):
    games = SHAPES[shape](teams)
    bt.fit(games.head(10))  # imports stay out of the timer

    def fit():
        try:
            found = games.bt.fit(home_effect=home_effect, ties=ties)
        except bt.LimitError as error:
            return error
        found.teams()
        return found

    took, found = timed(fit)
    if isinstance(found, bt.LimitError):
        return {"seconds": took, "outcome": "refused"}
    checks.likelihood_equations(found, games)
    checks.require(abs(found.teams()["rrwp"].mean() - 0.5) < 1e-9, "RRWP does not average a half")
    return {"seconds": took, "outcome": "exact"}


def table():
    yield ["shape", "teams", "home effect/ties", "outcome", "time", "peak memory"]
    for shape, teams, *model in CASES:
        found = isolated(run, shape, teams, *model)
        if "capped" in found:
            outcome = [f"**{found['capped']}**", "", ""]
        else:
            outcome = [found["outcome"], seconds(found["seconds"]), f"{found['gib']:.2f} GiB"]
        yield [shape, f"{teams:,}", "/".join(model), *outcome]
