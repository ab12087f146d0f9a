"""Separation when a shared η or λ is not finite: shortest paths along a few directions.

Along one direction (η, μ), β_i − β_j ranges between minus the shortest path from i to j and the
shortest path back. Path lengths are concave and piecewise linear in the direction, so a sector
is split at its mediant until they are linear on each piece. The ends of those ranges at the
pieces' edges then generate each pair's shadow exactly.
"""

from __future__ import annotations

from math import gcd

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, slices
from bt_polars._engine.deferred import csgraph, sparse
from bt_polars._engine.model import ADVANTAGE, PROPENSITY, STRENGTH, Games, Model
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.graph import adjacency, arcs_of, cheapest, components
from bt_polars._engine.separation.pair_table import PairTable
from bt_polars._engine.separation.shared_directions import Ray, bellman_ford, check_size


class PathTable(PairTable):
    """One group, whose shared parameters can move within `sectors`."""

    def __init__(self, games: Games, model: Model, sectors: list[tuple[Ray, Ray]]) -> None:
        super().__init__(model)
        check_size(games.n_teams)
        self._games, self._sectors = games, sectors
        self.kind, self.label = np.arange(games.n_teams), np.arange(games.n_teams)

        played = self.table(False)[games.home, games.away]
        if games.neutral.any():
            played = np.where(games.neutral, self.table(True)[games.home, games.away], played)
        self.alive = verdicts.possible(played)

        rays = np.array(sectors).reshape(-1, 2)
        limit = verdicts.relation_of((rays > 0).any(axis=0), (rays < 0).any(axis=0))
        self.limit = np.repeat(limit[:, None], games.n_teams, axis=1)

        # The flat directions: a shift of each set of linked teams, and the span of the rays.
        linked = self.alive.sum(axis=0) > 1
        part = components(games.home[linked], games.away[linked], games.n_teams, "weak")
        self.pinned = np.zeros((3, games.n_teams), dtype=bool)
        self.pinned[STRENGTH, np.unique(part, return_index=True)[1]] = True
        plane = (rays[:, 0] * rays[0, 1] != rays[:, 1] * rays[0, 0]).any()
        self.pinned[ADVANTAGE] = plane or rays[0, 0] != 0
        self.pinned[PROPENSITY] = plane or rays[0, 0] == 0

    def _decide(self, neutral: bool) -> Ints:
        teams, paths = self._games.n_teams, _Paths(self._games, self.model.routes)
        table = np.empty((teams, teams), dtype=np.uint16)
        for rows in slices(teams, teams):
            lengths = paths.at_every_bend(self._sectors, rows)
            eta, mu = np.array(list(lengths), dtype=np.float64).T[:, :, None, None]
            out, back = np.stack(list(lengths.values()), axis=1)
            falls, rises = np.isinf(out[0]), np.isinf(back[0])
            high = np.where(rises, np.where(falls, 0, -out), back)
            low = np.where(falls, high, -out)
            level = ~falls & ~rises & ((low == 0) & (high == 0)).all(axis=0)
            self.label[rows] = level.argmax(axis=1)

            edge = 0 if neutral else eta
            u = np.concatenate([low + edge, high + edge, [-1.0 * falls, 1.0 * rises]])
            w = np.concatenate([mu, mu, np.zeros((2, 1, 1))])
            table[rows] = verdicts.from_generators(
                u, np.broadcast_to(w, u.shape), self.model.has_ties
            )
        return table


class _Paths:
    """Shortest paths out of and into a block of teams, of shape (2, block, teams)."""

    def __init__(self, games: Games, routes: Routes) -> None:
        self._games, self._arcs, self._routes = games, arcs_of(games), routes
        self._graphs: dict[Ray, tuple[Ints, sparse.csr_array, sparse.csr_array]] = {}

    def at_every_bend(self, sectors: list[tuple[Ray, Ray]], rows: slice) -> dict[Ray, Floats]:
        edges = dict.fromkeys(ray for sector in sectors for ray in sector)
        lengths = {ray: self._along(ray, rows) for ray in edges}
        pending = [(first, second) for first, second in sectors if first != second]
        while pending:
            first, second = pending.pop()
            eta, mu = first[0] + second[0], first[1] + second[1]
            common = gcd(eta, mu)
            middle = (eta // common, mu // common)
            found = self._along(middle, rows)
            if (common * found != lengths[first] + lengths[second]).any():
                lengths[middle] = found
                pending += [(first, middle), (middle, second)]
        return lengths

    def _along(self, ray: Ray, rows: slice) -> Floats:
        arcs, teams = self._arcs, self._games.n_teams
        if teams <= self._routes.floyd_warshall_teams:
            length = np.where(np.eye(teams, dtype=bool), 0.0, np.inf)
            np.minimum.at(length, (arcs.tail, arcs.head), arcs.costs(*ray).astype(np.float64))
            for via in np.intersect1d(arcs.tail, arcs.head).tolist():
                np.minimum(length, length[:, via, None] + length[via], out=length)
            return np.stack([length[rows], length.T[rows]])
        if ray not in self._graphs:
            self._graphs[ray] = self._reweighted(ray)
        level, forward, backward = self._graphs[ray]
        sources, shift = np.arange(teams)[rows], level - level[rows, None]
        out, back = (csgraph.dijkstra(graph, indices=sources) for graph in (forward, backward))
        return np.stack([out + shift, back - shift])

    def _reweighted(self, ray: Ray) -> tuple[Ints, sparse.csr_array, sparse.csr_array]:
        """Johnson's potentials, and the graph each way with the costs that they make positive."""
        arcs, teams = self._arcs, self._games.n_teams
        cost = arcs.costs(*ray)
        level = bellman_ford(arcs, cost, self._games)[0]
        reduced = (cost + level[arcs.tail] - level[arcs.head]).astype(np.float64)
        best = cheapest(arcs, reduced, teams)
        forward = adjacency(arcs.tail[best], arcs.head[best], teams, reduced[best])
        return level, forward, sparse.csr_array(forward.T)
