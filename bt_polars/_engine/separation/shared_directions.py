"""In which directions can a shared η and λ run to infinity?

For fixed (η, μ = 2λ) the results are bounds on differences of β, and they can all hold unless
the graph has a cycle of negative cost. A cycle with n net home results and s net wins says
n·η ≥ s·μ. So the directions form a cone in the plane, found for all groups at once by testing its
edges with Bellman-Ford and cutting with the cycles that turn up. All arithmetic is in integers.
"""

from typing import TypeAlias

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Bools, Ints, sums
from bt_polars._engine.model import TIE, Games, Model
from bt_polars._engine.separation.graph import Arcs, arcs_of, components
from bt_polars._spelling import option

Ray: TypeAlias = tuple[int, int]  # (η, μ)

# Groups too large for the path analysis get this many sweeps to show that they do not need it.
_SWEEPS_WHEN_LARGE = 100


def check_size(teams: int) -> None:
    limits.check(
        teams,
        limits.UNBOUNDED_SHARED_TEAMS,
        "A group of {} teams has too few cycles of results to pin down its shared home effect or "
        "tie parameter, so every pair must be analysed",
        f"Use {option('home_effect', 'none')} and {option('ties', 'half')}, which have no such "
        f"limit, or split it with {option('by')}.",
    )


class SharedCone:
    """Per group, the directions with μ ≥ 0: those with low ≤ η/μ ≤ high, and μ = 0 if `flat`."""

    def __init__(
        self, games: Games, model: Model, sample: Arcs, label: Ints, wanted: Bools
    ) -> None:
        """For the `wanted` groups, from each team's class. `sample` has the arcs to try first."""
        self._games, self._model, count = games, model, games.n_groups
        self.hosted: Bools = games.any_row(~games.neutral) & model.has_home
        self.tied: Bools = games.any_row(games.counts[TIE] > 0)
        # Row 0 bounds η/μ from below and row 1 bounds −η/μ from below: n·(±η) ≥ s·μ. A zero n is
        # no bound. Where η meets no game it is held at 0 here, and is free in `sectors`.
        self._s = -np.array([self.hosted, self.hosted], dtype=np.int64)
        self._n = self._s + 1
        self._flat = np.full(count, not model.has_ties)
        if (wanted & ~self.trivial).any():
            self._cut_by_wins(sample)
        if (wanted := wanted & ~self.trivial).any():
            rows = games.rows_in(np.flatnonzero(wanted))
            arcs = arcs_of(games, rows[label[games.home[rows]] == label[games.away[rows]]])
            self._cut_by_wins(arcs)
            self._search(arcs, wanted)

    @property
    def trivial(self) -> Bools:
        """Groups in which η (if any game has it) is finite, and λ cannot rise."""
        return (self._n > 0).all(axis=0) & self._closed()

    def sectors(self, group: int) -> list[tuple[Ray, Ray]]:
        """The cone as sectors of under 180°. A lone ray is a sector from itself to itself."""
        (n_low, n_high), (s_low, s_high) = self._n[:, group].tolist(), self._s[:, group].tolist()
        low, high = (s_low, n_low), (-s_high, n_high)
        if self._closed()[group]:
            found = [(ray, ray) for ray in (low, high) if not ray[1]]
        elif n_low or n_high:
            found = [(low, high)]
        else:
            found = [(low, (0, 1)), ((0, 1), high)]
        if self._model.has_home and not self.hosted[group]:
            found += [((1, 0), (1, 0)), ((-1, 0), (-1, 0))]
        if self._model.has_ties and not self.tied[group]:
            found.append(((0, -1), (0, -1)))
        return found

    def _closed(self) -> Bools:
        """Groups with no direction in which μ > 0."""
        (n_low, n_high), (s_low, s_high) = self._n, self._s
        closed: Bools = self._flat | (s_low * n_high + s_high * n_low > 0)
        return closed

    def _cut_by_wins(self, arcs: Arcs) -> None:
        """In most real tables, a cycle of home wins and a cycle of away wins settle it.

        They say η ≥ μ and −η ≥ μ. Where η meets no game, any cycle of wins says 0 ≥ μ.
        """
        games, teams = self._games, self._games.n_teams
        with_eta = self.hosted[games.team_group][arcs.tail]
        use = np.flatnonzero((arcs.decisive > 0) & ((arcs.hosted != 0) | ~with_eta))
        copy = teams * ((arcs.hosted < 0) & with_eta)[use]  # away wins get their own nodes
        label = components(arcs.tail[use] + copy, arcs.head[use] + copy, 2 * teams)
        end, team = np.nonzero((np.bincount(label)[label] > 1).reshape(2, teams))
        found = np.zeros(self._n.shape, dtype=bool)
        found[end, games.team_group[team]] = True
        self._flat |= found[0] & ~self.hosted
        self._n[found & self.hosted] = self._s[found & self.hosted] = 1

    def _search(self, arcs: Arcs, wanted: Bools) -> None:
        games = self._games
        # The edges still to test: low, high, and straight up while the cone is a half-plane.
        holds = np.zeros((3, games.n_groups), dtype=bool)
        while True:
            unbounded, closed = self._n == 0, self._closed()
            due = ~holds & wanted & np.vstack([unbounded | ~closed, unbounded.all(0) & ~closed])
            active = due.any(axis=0)
            if not active.any():
                return
            edge = np.where(due[1] & unbounded[1], 1, due.argmax(axis=0))
            eta = np.choose(edge, [self._s[0], -self._s[1], 0])
            mu = np.choose(edge, [self._n[0], self._n[1], 1])
            arcs = arcs.take(np.flatnonzero(active[games.team_group][arcs.tail]))
            group = games.team_group[arcs.tail]
            _, groups, n, s = bellman_ford(arcs, arcs.costs(eta[group], mu[group]), games)
            holds[edge[active], active] = True
            holds[edge[groups], groups] = False
            holds[:2] &= ~self._cut(groups, n, s)

    def _cut(self, groups: Ints, n: Ints, s: Ints) -> Bools:
        """Apply the cuts n·η ≥ s·μ, and tell which bounds they moved."""
        self._flat[groups[(n == 0) & (s > 0)]] = True
        moved = np.zeros(self._n.shape, dtype=bool)
        for end, sign in enumerate((1, -1)):
            at = np.flatnonzero(sign * n > 0)
            at = at[s[at] * self._n[end, groups[at]] > self._s[end, groups[at]] * abs(n[at])]
            at = at[np.lexsort((-s[at] / abs(n[at]), groups[at]))]
            at = at[np.unique(groups[at], return_index=True)[1]]
            common = np.gcd(n[at], s[at])
            self._n[end, groups[at]], self._s[end, groups[at]] = (
                abs(n[at]) // common,
                s[at] // common,
            )
            moved[end, groups[at]] = True
        return moved


def bellman_ford(arcs: Arcs, cost: Ints, games: Games) -> tuple[Ints, Ints, Ints, Ints]:
    """Bellman-Ford on every group, each until it settles or shows a negative cycle.

    Returns a β that meets every bound in the groups that settled, then the group, the net home
    results and the net wins of each cycle found.
    """
    level = np.zeros(games.n_teams, dtype=np.int64)
    via = np.full(games.n_teams, -1)
    live, cycles, sweeps = np.arange(len(cost)), [np.zeros((3, 0), dtype=np.int64)], 0
    while len(live):
        tail, head = arcs.tail[live], arcs.head[live]
        offer = level[tail] + cost[live]
        better = np.flatnonzero(offer < level[head])
        np.minimum.at(level, head[better], offer[better])
        best = better[offer[better] == level[head[better]]]
        via[head[best]] = live[best]
        moving = np.zeros(games.n_groups, dtype=bool)
        moving[games.team_group[head[best]]] = True

        nodes = np.flatnonzero((via >= 0) & moving[games.team_group])
        label = components(nodes, arcs.tail[via[nodes]], games.n_teams)
        nodes = nodes[np.bincount(label)[label[nodes]] > 1]
        if len(nodes):
            _, first, cycle = np.unique(label[nodes], return_index=True, return_inverse=True)
            totals = [sums(cycle, f[via[nodes]], len(first)) for f in (arcs.hosted, arcs.decisive)]
            cycles.append(np.array([games.team_group[nodes[first]], *totals], dtype=np.int64))
            moving[cycles[-1][0]] = False
        live = live[moving[games.team_group[head]]]
        sweeps += 1
        if sweeps == _SWEEPS_WHEN_LARGE:
            check_size(int(games.sizes[moving].max(initial=0)))
    groups, n, s = np.hstack(cycles)
    return level, groups, n, s
