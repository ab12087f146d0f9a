"""Each team's shares of wins, losses and ties over a home and an away game with every other."""

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, in_threads, offsets_of, slices
from bt_polars._engine.model import AWAY, HOME, TIE, Model, contrasts
from bt_polars._engine.round_robin.interpolation import pair_sums
from bt_polars._engine.round_robin.products import by_products
from bt_polars._engine.separation import verdicts
from bt_polars._engine.separation.analysis import Separation
from bt_polars._engine.separation.pair_table import PairTable

_THREADED_PAIRS = 2_000_000
_AS_VISITOR = [AWAY, HOME, TIE]


def round_robin(separation: Separation, theta: Floats) -> Floats:
    """Of shape (3, teams): wins, losses, ties. A team that is alone in its group has NaN."""
    games, model = separation.games, separation.model
    totals, everyone = np.zeros((3, games.n_teams)), np.arange(games.n_teams)
    if model.prior_sd is not None:
        finite = np.full(games.n_teams, verdicts.all_finite(model.has_ties))
        _add_within(totals, theta, model, everyone, games.team_group, finite)
    else:
        teams = everyone[separation.by_graph[games.team_group]]
        level = separation.from_graph(verdicts.EQUIVALENT, everyone, False)
        _add_within(totals, theta, model, teams, separation.order.label[teams], level)
        if len(separation.order.size) > np.count_nonzero(games.sizes):
            totals[:, teams] += _between(separation, teams)
        for group, table in separation.tables.items():
            members = games.teams_of(group)
            totals[:, members] = _from_table(theta[:, members], table)
    opponents = 2.0 * (games.sizes - 1)[games.team_group]
    return totals / np.where(opponents > 0, opponents, np.nan)


def _between(separation: Separation, teams: Ints) -> Floats:
    """Games against other classes need only how many teams lie below, above and aside."""
    order, games = separation.order, separation.games
    label = order.label[teams]
    below = order.nodes_below(separation.by_graph)[label]
    above = order.nodes_above(separation.by_graph)[label]
    aside = games.sizes[games.team_group[teams]] - order.size[label] - below - above
    relations = np.array([[verdicts.DOMINATES], [verdicts.DOMINATED], [verdicts.INCOMPARABLE]])
    shares = verdicts.even_shares(separation.from_graph(relations, teams, False))
    totals: Floats = 2 * (shares * [below, above, aside]).sum(axis=1)
    return totals


def _add_within(
    totals: Floats, theta: Floats, model: Model, teams: Ints, label: Ints, verdict: Ints
) -> None:
    """Add the games within each set of teams with one label, all under its members' `verdict`."""
    members, sizes = teams[np.argsort(label, kind="stable")], np.bincount(label)
    starts, jobs = offsets_of(sizes)[:-1], []
    for size in np.unique(sizes[sizes > 1]).tolist():
        sets = members[starts[sizes == size, None] + np.arange(size)]
        jobs += [sets[part] for part in slices(len(sets), size * size)]

    def add(sets: Ints) -> None:
        size, shared = sets.shape[1], verdict[sets[:, 0]]
        smooth = not (model.per_team and verdicts.determined(shared).any())
        if smooth and size > model.routes.interpolated_teams:
            for one, code in zip(sets, shared, strict=True):
                totals[:, one] += _interpolated(theta[:, one], code)
        elif (
            found := by_products(theta[:, sets], shared, model.routes.largest_exponent)
        ) is not None:
            totals[:, sets] += found
        else:
            for rows in slices(size, sets.size):
                _add_pairs(totals, theta, sets, rows, shared[:, None, None])

    if sizes @ sizes > _THREADED_PAIRS:
        in_threads(add, jobs)
    else:
        for sets in jobs:
            add(sets)


def _from_table(theta: Floats, table: PairTable) -> Floats:
    totals, teams = np.zeros(theta.shape), np.arange(theta.shape[1])
    for rows in slices(len(teams), len(teams)):
        verdict = table.table(False)[table.kind[rows, None], table.kind]
        _add_pairs(totals, theta, teams[None], rows, verdict[None])
    return totals


def _add_pairs(totals: Floats, theta: Floats, sets: Ints, rows: slice, verdict: Ints) -> None:
    """Add the games that the teams `sets[:, rows]` host against the rest of their sets."""
    hosts = np.arange(sets.shape[1])[rows]
    p = verdicts.shares(verdict, *contrasts(theta, sets[:, rows, None], sets[:, None, :], False))
    p[:, :, np.arange(len(hosts)), hosts] = 0
    totals[:, sets[:, rows]] += np.einsum("ogij->ogi", p)
    totals[:, sets] += np.einsum("ogij->ogj", p)[_AS_VISITOR]


def _interpolated(theta: Floats, verdict: Ints) -> Floats:
    """With η and λ shared, a team's totals are a smooth function of its β."""
    beta, eta, w = theta[0], theta[1, 0], 2 * theta[2, :1]

    def both_legs(gap: Floats) -> Floats:
        return (
            verdicts.shares(verdict, gap + eta, w)
            + verdicts.shares(verdict, eta - gap, w)[_AS_VISITOR]
        )

    totals = pair_sums(beta, both_legs, 72 + abs(eta) + abs(float(w[0])))
    # Interpolation can round a total of nearly zero to just under it.
    return np.maximum(totals - both_legs(np.zeros(1)), 0)
