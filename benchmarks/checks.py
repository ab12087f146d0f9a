"""Check a fit against the raw games, with none of the engine's code."""

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.special import expit

MARGIN = pl.col("result").replace_strict({"home": 1.0, "away": -1.0, "tie": 0.0})


def require(holds, what):
    if not holds:
        raise SystemExit(f"Wrong answer: {what}")


def likelihood_equations(fit, games, by=()):
    """Each team's expected wins less losses are its real ones."""
    counted = games.group_by(pl.all()).len()
    gap = pl.col("len") * (MARGIN - pl.col("p_home") + pl.col("p_away"))
    rows = fit.predict(counted).with_columns(gap=gap)
    require(rows["determined"].all(), "a game that was played is open")
    sides = pl.concat(
        rows.select(*by, pl.col("gap") * sign, team=side)
        for side, sign in (("home", 1), ("away", -1))
    )
    worst = sides.group_by(*by, "team").sum()["gap"].abs().max()
    require(worst < 1e-8, f"the likelihood equations are off by {worst}")


def plain_rrwp(teams, games, sample=40):
    """Some teams' RRWP, by a search of the graph and a sum over every opponent. No ties."""
    number = pl.Enum(teams["team"])
    home, away = (games[side].cast(number).to_physical().to_numpy() for side in ("home", "away"))
    won, count = (games["result"] == "home").to_numpy(), teams.height
    ends = np.where(won, home, away), np.where(won, away, home)
    beat = sparse.csr_array((np.ones(len(won)), ends), (count, count))
    strength, graphs = teams["strength"].fill_null(0).to_numpy(), (beat, beat.T.tocsr())
    for team in np.linspace(0, count - 1, sample).astype(int):
        below, above = np.zeros((2, count), dtype=bool)
        for flags, graph in zip((below, above), graphs, strict=True):
            flags[breadth_first_order(graph, team, return_predecessors=False)] = True
        share = np.where(
            below & above, expit(strength[team] - strength), 0.5 + below / 2 - above / 2
        )
        error = abs((share.sum() - 0.5) / (count - 1) - teams["rrwp"][int(team)])
        require(error < 1e-9, f"RRWP is off by {error}")


def distance(teams, names, log_strengths):
    """The largest gap between our centred strengths and a peer's."""
    theirs = dict(zip(names, log_strengths - np.mean(log_strengths), strict=True))
    return max(abs(theirs[team] - ours) for team, ours in teams.select("team", "strength").rows())
