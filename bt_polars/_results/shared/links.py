"""Which teams a chain of games links, and what to say where none does.

A prior, or a track's level for newcomers, gives every team a rating. Between two sets of teams that
have never met, directly or through others, it also decides the whole comparison: each set is taken
to be average. The exact fit needs none of this, as it calls such teams incomparable.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts, sums
from bt_polars._engine.separation.graph import components
from bt_polars._engine.solution import Solution
from bt_polars._errors import warn
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import describe
from bt_polars._spelling import call, count

NO_GAMES = -1


def linked_sets(first: Ints, second: Ints, teams: int) -> Ints:
    """One label for all the teams that a chain of these pairings links, or `NO_GAMES`.

    A game of more than two teams or members is any pairings that join them all.
    """
    played = np.zeros(teams, dtype=bool)
    played[first] = played[second] = True
    return np.where(played, components(first, second, teams, "weak"), NO_GAMES)


def of_fit(solution: Solution) -> Ints | None:
    """The linked sets of a fit with a prior."""
    if solution.model.prior_sd is None:
        return None
    return linked_sets(solution.games.home, solution.games.away, solution.games.n_teams)


def warn_of_fixtures(groups: Groups, sets: Ints | None, first: Ints, second: Ints) -> None:
    """Warn if any of these pairings crosses from one linked set to another.

    A team of -1, or one with no games, is a newcomer and is forecast as one.
    """
    if sets is None:
        return
    known = (first >= 0) & (second >= 0)
    first, second = first[known], second[known]
    ours, theirs = sets[first], sets[second]
    across = np.flatnonzero((ours != theirs) & (ours != NO_GAMES) & (theirs != NO_GAMES))
    if len(across):
        pair = np.array([first[across[0]], second[across[0]]])
        warn(
            "unlinked",
            f"No chain of games links the two sides of {len(across):,} "
            f"pairing{'s' * (len(across) > 1)}, such as {_two_teams(groups, pair)}. Those "
            "forecasts assume that each side's past opponents are equally strong, which the "
            "results cannot check. Add games that link them.",
        )


def set_numbers(sets: Ints, group: Ints, shown: Bools, games: Floats, value: Floats) -> Ints:
    """Number each group's linked sets from 1, by their shown teams and then those teams' games.

    Of two sets that are level, that with the better leader comes later, so that it is the one to
    get a note. A team that is not shown, or has not played, gets 0.
    """
    teams = np.flatnonzero(shown & (sets != NO_GAMES))
    _, first, which = np.unique(sets[teams], return_index=True, return_inverse=True)
    owner, best = group[teams[first]], np.full(len(first), -np.inf)
    np.maximum.at(best, which, value[teams])
    played = sums(which, games[teams], len(first))
    order = np.lexsort((best.round(7), -played, -np.bincount(which), owner))
    place = np.empty(len(first), dtype=np.intp)
    place[order] = np.arange(len(first)) - np.searchsorted(owner[order], owner[order])
    numbers = np.zeros(len(sets), dtype=np.intp)
    numbers[teams] = place[which] + 1
    return numbers


def warn_of_ratings(groups: Groups, numbers: Ints, group: Ints, value: Floats) -> None:
    """Warn if a group's rated teams are in several linked sets."""
    apart = np.flatnonzero(numbers > 1)
    if not len(apart):
        return
    affected = group[apart][run_starts(group[apart])]
    own = group == affected[-1]
    sides = (np.flatnonzero(own & side) for side in (numbers == 1, numbers > 1))
    leaders = np.array([teams[value[teams].argmax()] for teams in sides])
    others = f", as in {len(affected) - 1:,} more group{'s' * (len(affected) > 2)}"
    warn(
        "unlinked",
        f"No chain of games links {_two_teams(groups, leaders)}: the rated teams fall into "
        f"{numbers[own].max():,} sets that have never met{others * (len(affected) > 1)}. Each set "
        "is taken to be equally strong, so compare ratings only within one. Teams outside the "
        "largest have a note. Add games that link the sets, or rate each on its own.",
    )


def summary(groups: Groups, sets: Ints | None) -> list[str]:
    """A sentence for a printed result, if any group has several linked sets."""
    if sets is None:
        return []
    played = np.flatnonzero(sets != NO_GAMES)
    firsts = played[np.unique(sets[played], return_index=True)[1]]
    counts = np.bincount(groups.slots[firsts] // max(len(groups.ids), 1), minlength=1)
    if not len(apart := np.flatnonzero(counts > 1)):
        return []
    where = f" in {describe(groups, int(apart[-1]))}" * bool(groups.keys)
    where += f" (as in {count(len(apart) - 1, 'more group')})" * (len(apart) > 1)
    return [
        f"The teams{where} fall into {counts[apart[-1]]:,} sets that no chain of games links. "
        f"Compare strengths only within a set: {call('leaderboard')} marks them."
    ]


def _two_teams(groups: Groups, pair: Ints) -> str:
    first, second = groups.id_of(pair, "team")
    where = describe(groups, int(groups.slots[pair[0]]) // len(groups.ids))
    return f"{first!r} and {second!r}" + f" in {where}" * bool(groups.keys)
