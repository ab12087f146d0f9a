"""The separation analysis of every group, each by the cheapest route that is exact for it.

- `reachability.py`: the graph of results, if no shared parameter can run away and there are no
  team-level ones.
- `shortest_paths.py`: if a shared η or λ can, as `shared_directions.py` finds out.
- `cone/`: the cone itself, under team-level parameters. `no_ties.py` has one case of it in closed
  form.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bt_polars._engine.arrays import Bools, Ints, run_starts
from bt_polars._engine.model import ADVANTAGE, PROPENSITY, STRENGTH, TIE, Games, Model
from bt_polars._engine.routes import Routes
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.cone.table import cone_tables
from bt_polars._engine.separation.graph import Arcs, arcs_of, components, first_members
from bt_polars._engine.separation.no_ties import NoTiesTable
from bt_polars._engine.separation.pair_table import PairTable
from bt_polars._engine.separation.reachability import Order
from bt_polars._engine.separation.shared_directions import SharedCone
from bt_polars._engine.separation.shortest_paths import PathTable


def _graph_verdicts(has_ties: bool) -> Ints:
    """Verdicts by whether λ is −∞, then by the relation in the graph."""
    no_ties, relation = np.indices((2, 4))
    zero = np.zeros(relation.shape)
    u = np.stack([1.0 * verdicts.can_rise(relation), -1.0 * verdicts.can_fall(relation), zero])
    return verdicts.from_generators(u, np.stack([zero, zero, -no_ties]), has_ties)


_GRAPH_VERDICTS = [_graph_verdicts(False), _graph_verdicts(True)]


@dataclass(frozen=True)
class Separation:
    """What the results force or leave open, in every group."""

    games: Games
    model: Model
    order: Order
    tables: dict[int, PairTable]  # the groups that reachability does not settle
    alive: Bools  # (3, rows): the outcomes that stay in each row's likelihood
    pinned: Bools  # (3, teams): parameters to hold still, one for each flat direction
    label: Ints  # (teams,): for each team, one team of its class
    limit: Ints  # (2, teams): the relation of η and of λ to zero
    # (covariates, groups): as `pinned` and `limit`, for the coefficients. Not set by `separate`.
    coefficient_pinned: Bools = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
    coefficient_limit: Ints = field(default_factory=lambda: np.zeros((0, 0), dtype=np.uint8))

    @property
    def by_graph(self) -> Bools:
        flags = np.ones(self.games.n_groups, dtype=bool)
        flags[list(self.tables)] = False
        return flags

    def from_graph(self, relation: Ints | int, team: Ints, neutral: Bools | bool) -> Ints:
        """Verdicts in the groups of these teams, given the relation of two classes in the graph."""
        open_eta = (self.limit[0, team] != verdicts.EQUIVALENT) & ~np.asarray(neutral)
        no_ties = (self.limit[1, team] != verdicts.EQUIVALENT).astype(np.intp)
        table = _GRAPH_VERDICTS[self.model.has_ties]
        result: Ints = table[no_ties, np.where(open_eta, verdicts.INCOMPARABLE, relation)]
        return result

    def verdicts(self, home: Ints, away: Ints, neutral: Bools | bool) -> Ints:
        """The verdict on each of these games, whose two teams are in one group."""
        games, order = self.games, self.order
        found = np.empty(len(home), dtype=np.uint16)
        neutral = np.broadcast_to(neutral, home.shape)
        group = games.team_group[home]
        by_graph = self.by_graph[group]

        at = np.flatnonzero(by_graph)
        first, second = order.label[home[at]], order.label[away[at]]
        relation = verdicts.relation_of(
            ~order.reaches(second, first), ~order.reaches(first, second)
        )
        found[at] = self.from_graph(relation, home[at], neutral[at])

        rest = np.flatnonzero(~by_graph)
        batch = np.ravel_multi_index((group[rest], neutral[rest]), (games.n_groups, 2))
        ordered = np.argsort(batch, kind="stable")
        for start, stop in pairwise([*run_starts(batch[ordered]).tolist(), len(rest)]):
            at = rest[ordered[start:stop]]
            table, offset = self.tables[int(group[at[0]])], games.team_offsets[group[at[0]]]
            kinds = table.kind[home[at] - offset], table.kind[away[at] - offset]
            found[at] = table.table(bool(neutral[at[0]]))[kinds]
        return found

    def covers(self) -> tuple[Ints, Ints]:
        """A team from each of two classes, wherever one lies directly above the other."""
        member = np.empty(len(self.order.size), dtype=np.intp)
        member[self.order.label] = np.arange(self.games.n_teams)
        tail, head = self.order.covers()
        use = self.by_graph[self.order.group[tail]]
        found = [np.stack([member[tail[use]], member[head[use]]])]
        for group, table in self.tables.items():
            leaders = np.unique(table.label)
            if len(leaders) > 1:
                kinds = table.kind[leaders]
                relation = verdicts.relation(table.table(True)[np.ix_(kinds, kinds)])
                above = (relation == verdicts.DOMINATES).astype(np.float32)
                direct = np.argwhere((above > 0) & (above @ above == 0)).T
                found.append(leaders[direct] + self.games.team_offsets[group])
        upper, lower = np.hstack(found)
        return upper, lower


def _sample(games: Games, routes: Routes) -> Arcs:
    """A few rows for each team. Their cycles usually leave little for the other rows to show."""
    height = len(games.home)
    step = height // max(routes.sample_rows_a_team * games.n_teams, routes.sample_rows)
    return arcs_of(games, np.arange(0, height, step) if step > 1 else None)


def _classes(games: Games, sample: Arcs) -> tuple[Order, Ints]:
    """The graph's classes, and the rows between them. The sample's cycles shrink it first."""
    part = components(sample.tail, sample.head, games.n_teams)
    rows = np.flatnonzero(part[games.home] != part[games.away])
    arcs, group = arcs_of(games, rows), games.team_group[first_members(part)]
    order = Order.of(part[arcs.tail], part[arcs.head], group).expanded(part)
    return order, rows[order.label[games.home[rows]] != order.label[games.away[rows]]]


def separate(games: Games, model: Model) -> Separation:
    sample = _sample(games, model.routes)
    order, between = _classes(games, sample)
    # Team-level home effects that meet no game are as free as a shared one that meets none.
    hosted = games.any_row(~games.neutral) if model.home_effect == "team" else False
    per_team = np.full(games.n_groups, model.ties == "team" or model.routes.cone_only) | hosted
    shared = SharedCone(games, model, sample, order.label, ~per_team)

    alive = np.ones((3, len(games.home)), dtype=bool)
    alive[TIE] = np.repeat(shared.tied & model.has_ties, np.diff(games.row_offsets))
    alive[:, between] = games.counts[:, between] > 0
    busiest_last = np.lexsort((games.record.sum(axis=0), order.label))
    leader = busiest_last[np.cumsum(order.size) - 1]
    pinned = np.zeros((3, games.n_teams), dtype=bool)
    pinned[STRENGTH, leader] = True
    pinned[ADVANTAGE] = model.has_home & ~shared.hosted[games.team_group]
    pinned[PROPENSITY] = model.has_ties & ~shared.tied[games.team_group]
    limit = pinned[1:] * np.array([[verdicts.INCOMPARABLE], [verdicts.DOMINATED]], dtype=np.uint8)
    label = leader[order.label]

    by_cone = per_team & (games.sizes > 0)
    untied = by_cone & ~shared.tied & (not (model.has_home or model.routes.cone_only))
    tables = cone_tables(games, model, np.flatnonzero(by_cone & ~untied))
    for group in np.flatnonzero(untied).tolist():
        tables[group] = NoTiesTable(games.group(group), model)
    for group in np.flatnonzero(~per_team & ~shared.trivial & (games.sizes > 0)).tolist():
        tables[group] = PathTable(games.group(group), model, shared.sectors(group))
    for group, table in tables.items():
        teams = games.teams_of(group)
        alive[:, games.rows_of(group)] = table.alive
        pinned[:, teams], limit[:, teams] = table.pinned, table.limit
        label[teams] = table.label + teams.start
    return Separation(games, model, order, tables, alive, pinned, label, limit)
