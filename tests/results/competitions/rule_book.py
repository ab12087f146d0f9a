"""League tables worked out a game at a time, in plain Python."""

from collections import Counter
from itertools import permutations

import numpy as np
import polars as pl

GAME = ["home", "away", "home_score", "away_score", "overtime"]


def season(*games):
    """Each game as "a b 2 1", with "ot" after it if it went to overtime, or as "a b"."""
    rows = []
    for game in games:
        home, away, *rest = game.split()
        scores = [int(score) for score in rest[:2]] or [None, None]
        rows.append([home, away, *scores, rest[2:] == ["ot"]])
    schema = dict(zip(GAME, [pl.String, pl.String, pl.Int64, pl.Int64, pl.Boolean], strict=True))
    return pl.DataFrame(rows, schema, orient="row")


def listing(column, **values):
    return pl.DataFrame({"team": list(values), column: list(values.values())})


def totals(games, points, overtime_points):
    found = {name: Counter() for name in ("points", "difference", "scored", "wins")}
    for home, away, first, second, overtime in games:
        for team, ours, theirs in ((home, first, second), (away, second, first)):
            win, tie, loss = points
            win, loss = overtime_points if overtime else (win, loss)
            found["points"][team] += win if ours > theirs else loss if ours < theirs else tie
            found["difference"][team] += ours - theirs
            found["scored"][team] += ours
            found["wins"][team] += ours > theirs
    return found


def sort_keys(games, group, tiebreak, points=(3, 1, 0), overtime_points=(2, 1)):
    """For each team, its points and then each tie-breaker."""
    whole, keys = totals(games, points, overtime_points), {}
    for team in group:
        level = {
            other
            for other in group
            if (group[other], whole["points"][other]) == (group[team], whole["points"][team])
        }
        among = totals([game for game in games if {*game[:2]} <= level], points, overtime_points)
        own = whole | {
            "head_to_head": among["points"],
            "head_to_head_difference": among["difference"],
        }
        keys[team] = tuple(own[name][team] for name in ("points", *tiebreak))
    return keys


def orders(teams, keys):
    """Every order of these teams that a lot could give."""
    best_first = sorted((keys[team] for team in teams), reverse=True)
    return [order for order in permutations(teams) if [keys[t] for t in order] == best_first]


def places(keys, group):
    """Each team's chance of each place in its group."""
    found = {}
    for team in group:
        rivals = [keys[other] for other in group if group[other] == group[team]]
        ahead, level = sum(key > keys[team] for key in rivals), rivals.count(keys[team])
        found[team] = np.zeros(len(rivals))
        found[team][ahead : ahead + level] = 1 / level
    return found
