"""The few results that force a pair's relation."""

from __future__ import annotations

import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.contests import Contests
from bt_polars._engine.covariates.level import side_of
from bt_polars._engine.deferred import csgraph, sparse
from bt_polars._engine.model import Games, Model
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.analysis import Separation
from bt_polars._engine.separation.cone.inequalities import inequalities_of, item, item_matrix
from bt_polars._engine.separation.cone.linear_programme import minimise, solver_failure
from bt_polars._engine.separation.graph import Arcs, adjacency, arcs_of, cheapest, pack

# The signs of the home side's lead that each relation says can never be negative.
_CLAIMS = {
    verdicts.EQUIVALENT: (1, -1),
    verdicts.DOMINATES: (1,),
    verdicts.DOMINATED: (-1,),
    verdicts.INCOMPARABLE: (),
}


def forcing_rows(separation: Separation, home: int, away: int, neutral: bool) -> Ints:
    """Rows of the tally. Since fewer results force no more, they alone give the same relation."""
    verdict = separation.verdicts(np.array([home]), np.array([away]), neutral)
    claims = _CLAIMS[int(verdicts.relation(verdict)[0])]
    if not claims:
        return np.zeros(0, dtype=np.intp)
    model, group = separation.model, int(separation.games.team_group[home])
    games, first = separation.games.group(group), separation.games.teams_of(group).start
    home, away = home - first, away - first
    ends = [(home, away)[::sign] for sign in claims]
    if isinstance(games, Contests) and isinstance(separation.games, Contests):
        before = np.searchsorted(separation.games.lineup.row, separation.games.row_offsets[group])
        return _chains_of_contests(games, ends) + int(before)
    rows = _chains(games, ends)
    if model.has_home or model.has_ties or games.n_covariates:
        rows = _Proof(games, model, home, away, neutral, claims).irreducible(rows)
    return rows + int(separation.games.rows_of(group).start)


def _chains(games: Games, ends: list[tuple[int, ...]]) -> Ints:
    """The shortest chain for each pair of ends. Two chains share rows where that costs nothing."""
    arcs = arcs_of(games)
    there = _chain(arcs, games.n_teams, ends[0], [])
    if len(ends) == 1:
        return np.array(there, dtype=np.intp)
    back = _chain(arcs, games.n_teams, ends[1], there)
    there = _chain(arcs, games.n_teams, ends[0], back)
    return np.array(list(dict.fromkeys(there + back)), dtype=np.intp)


def _chain(arcs: Arcs, teams: int, ends: tuple[int, ...], preferred: list[int]) -> list[int]:
    cost = 1 + (~np.isin(arcs.row, preferred) + 0.5 * (arcs.decisive < 0)) / (2 * teams)
    best = cheapest(arcs, cost, teams)
    graph = adjacency(arcs.tail[best], arcs.head[best], teams, cost[best])
    path, known = _shortest_path(graph, ends), pack(arcs.tail[best], arcs.head[best], teams)
    steps = np.searchsorted(known, pack(path[:-1], path[1:], teams))
    return [int(row) for row in arcs.row[best[steps]]]


def _chains_of_contests(games: Contests, ends: list[tuple[int, ...]]) -> Ints:
    """The chains of fewest contests, as two entries of the lineup for each contest.

    The nodes are the teams and then the entries. Only stepping into a contest costs much.
    """
    lineup, teams = games.lineup, games.n_teams
    entry = np.arange(len(lineup.entrant))
    behind = np.flatnonzero(entry > lineup.start)
    ahead = np.maximum.accumulate(entry * lineup.placed)[behind - 1]
    tied = behind[ahead >= lineup.tier_start[behind]]
    tail = np.concatenate([lineup.entrant - teams, entry, ahead, tied]) + teams
    head = np.concatenate([entry, lineup.entrant - teams, behind, tied - 1]) + teams
    cost = np.where(tail < teams, 1, 0.1 / len(tail))
    graph, found = adjacency(tail, head, teams + len(entry), cost), []
    for path in (_shortest_path(graph, pair) for pair in ends):
        beside_a_team = (path[:-2] < teams) | (path[2:] < teams)
        found += (path[1:-1][beside_a_team] - teams).tolist()
    return np.array(list(dict.fromkeys(found)), dtype=np.intp)


def _shortest_path(graph: sparse.csr_array, ends: tuple[int, ...]) -> Ints:
    before = csgraph.dijkstra(graph, True, [ends[0]], True)[1][0].tolist()
    backwards = [ends[1]]
    while before[backwards[-1]] >= 0:
        backwards.append(before[backwards[-1]])
    return np.array(backwards[::-1])


class _Proof:
    """A claim holds on some rows if it is a non-negative blend of theirs (Farkas)."""

    def __init__(
        self,
        games: Games,
        model: Model,
        home: int,
        away: int,
        neutral: bool,
        claims: tuple[int, ...],
    ) -> None:
        self._games, self._ends = games, np.array([home, away])
        self._items, self._rows = item_matrix(model, games.n_teams), inequalities_of(games, model)
        edge = int(model.has_home and not neutral)
        sides = self._items[item(self._ends, np.array([edge, -edge]), 0)].toarray()
        lead = np.append(sides[0] - sides[1], np.zeros(games.n_covariates))
        self._claims: list[Floats] = [sign * lead for sign in claims]

    def irreducible(self, chains: Ints) -> Ints:
        """Start from the chains, add the busiest teams until there is a proof, then prune it."""
        games = self._games
        near = np.zeros(games.n_teams, dtype=bool)
        near[np.r_[self._ends, games.home[chains], games.away[chains]]] = True
        busiest, count = np.argsort(-games.record.sum(axis=0), kind="stable"), 0
        while (rows := self._support(np.flatnonzero(near[games.home] & near[games.away]))) is None:
            if count >= games.n_teams:
                raise solver_failure("no set of results proves the relation")
            count = 4 * count + 16
            near[busiest[:count]] = True

        # Every row of a simple path is needed to link the two teams at all.
        if len(np.union1d(games.home[rows], games.away[rows])) <= len(rows):
            for row in rows.tolist():
                if row in rows and (fewer := self._support(rows[rows != row])) is not None:
                    rows = fewer
        links = adjacency(games.home[rows], games.away[rows], games.n_teams)
        depth = csgraph.dijkstra(links, directed=False, indices=self._ends[0], unweighted=True)
        return rows[np.argsort(depth[games.home[rows]] + depth[games.away[rows]], kind="stable")]

    def _support(self, rows: Ints) -> Ints | None:
        """Some of these rows that prove every claim, or None if they cannot."""

        use = np.flatnonzero(np.isin(self._rows.row, rows))
        if not len(use):
            return None
        greater, row = self._rows.greater[use], self._rows.row[use]
        x = self._games.covariates[:, row] * side_of(self._games, greater, row)
        x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), np.finfo(float).tiny)
        leads = self._items[greater] - self._items[self._rows.lesser[use]]
        matrix = sparse.csr_array(sparse.vstack([leads.T, sparse.csr_array(x)]))
        needed = np.zeros(len(use), dtype=bool)
        for claim in self._claims:
            live = np.flatnonzero((np.diff(matrix.indptr) > 0) | (claim != 0))
            cost = np.where(needed, 0.01, 1.0)
            result = minimise(cost, A_eq=matrix[live], b_eq=claim[live], may_be_infeasible=True)
            if result is None:
                return None
            needed |= result.x > 1e-9
        return np.unique(self._rows.row[use[needed]])
