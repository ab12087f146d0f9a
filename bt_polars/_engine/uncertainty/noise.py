"""How much the likelihood equations would vary if the games were played again.

Where the model is the whole truth, their covariance M is the information. It is less where a tie
counts as half a win, since a half lies nearer its expectation than a win or a loss does. Where the
games of a cluster are not independent, it is measured from the clusters' totals.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, distinct, sums
from bt_polars._engine.deferred import sparse
from bt_polars._engine.fitting.contest_likelihood import ContestPoint
from bt_polars._engine.fitting.likelihood import Likelihood, Point
from bt_polars._engine.model import ADVANTAGE, AWAY, HOME, PROPENSITY, STRENGTH, TIE, Games
from bt_polars._engine.uncertainty.root import Root

_OWN_RATE = 10.0  # the information (40 even games) at which a team's own rate of ties counts half
_SPARE_GAMES = 2  # decisive games added to a group, so that ties alone never give a variance of 0
_FEWEST_DEGREES = 3


@dataclass(frozen=True)
class Noise:
    root: Root | None  # None if M is the information
    # (groups, size): the degrees of freedom of each variance. Infinite without clusters, and 0 in
    # a group with one cluster.
    degrees: Floats


def noise_at(point: Point, half_wins: bool, clustered: bool) -> Noise:
    likelihood = point.likelihood
    games, degrees = likelihood.games, np.full(likelihood.free.shape, np.inf)
    has_halves = half_wins and bool(games.counts[TIE].any())
    clustered = clustered and games.cluster is not None
    if not (has_halves or clustered):
        return Noise(None, degrees)
    if isinstance(point, ContestPoint):
        (plain, source), share = point.as_games(), np.ones(len(point.duels.weight))
    else:
        plain, source, share = point, np.arange(len(games.home)), np.ones(len(games.home))
    if has_halves:
        share[source] = _variance_left_by_ties(plain)
    if not clustered:
        return Noise(information_root(point, share), degrees)

    leverage, degrees = _leverage(plain, *cluster_counts(plain.likelihood.games))
    # A cluster's residuals miss the part of its noise that the fit has absorbed: all of it, for a
    # team that met no other cluster. The model's own variance stands in for that part.
    share[source] *= leverage
    absorbed = information_root(point, share)
    cluster, count = cluster_counts(games)
    widening = np.sqrt(count / np.maximum(count - 1, 1))[games.team_group[games.home]]
    totals = Root(cluster_totals(point, cluster, widening), absorbed.duels)
    return Noise(totals.with_rows(absorbed.rows), degrees)


def cluster_counts(games: Games) -> tuple[Ints, Ints]:
    """Each row's cluster, numbered through the groups in turn, and how many each group has."""
    assert games.cluster is not None
    group, space = games.team_group[games.home], int(games.cluster.max(initial=0)) + 1
    keys, cluster = distinct(group * space + games.cluster, games.n_groups * space)
    return cluster, np.bincount(keys // space, minlength=games.n_groups)


def information_root(point: Point, share: Floats | float = 1.0) -> Root:
    """R for this share of each row's information: who wins, and whether anyone does.

    In contests, the share is of each duel's.
    """
    if isinstance(point, ContestPoint):
        duels = replace(point.duels, weight=share * point.duels.weight)
        return Root(sparse.csr_array((0, len(duels.free))), duels)
    likelihood, p = point.likelihood, point.p
    total, decisive = share * likelihood.total, np.maximum(p[HOME] + p[AWAY], 1e-300)
    who = _rows(likelihood, np.sqrt(total * p[HOME] * p[AWAY] / decisive))
    if likelihood.outcomes == 2:
        return Root(who)
    spread = np.sqrt(total * p[TIE] * decisive) / 2
    whether = _rows(likelihood, spread * (p[AWAY] - p[HOME]) / decisive, spread)
    return Root(who).with_rows(whether)


def cluster_totals(point: Point, cluster: Ints, weight: Floats) -> sparse.csr_array:
    """Each cluster's part of the likelihood equations, with a weight for each row."""
    if isinstance(point, ContestPoint):
        lineup, free = point.likelihood.lineup, point.likelihood.free.ravel()
        residual = np.subtract(*point.choices) * weight[lineup.row] * free[lineup.entrant]
        shape = int(cluster.max()) + 1, len(free)
        return sparse.csr_array((residual, (cluster[lineup.row], lineup.entrant)), shape)
    likelihood, rows = point.likelihood, len(cluster)
    residual = (likelihood.counts - likelihood.total * point.p) / 2
    of_w = residual[TIE] if likelihood.outcomes == 3 else None
    members = sparse.csc_array((weight, cluster, np.arange(rows + 1)))
    slopes = _rows(likelihood, residual[HOME] - residual[AWAY], of_w)
    return sparse.csr_array(members.tocsr() @ slopes)


def _rows(likelihood: Likelihood, of_u: Floats, of_w: Floats | None = None) -> sparse.csr_array:
    """For each row, the slopes of `of_u`·u + `of_w`·w in the free parameters."""
    games, columns = likelihood.games, likelihood.columns
    group = games.team_group[games.home]
    home, away = games.home - group * likelihood.teams, games.away - group * likelihood.teams
    slopes = {STRENGTH: of_u, ADVANTAGE: np.where(games.neutral, 0, of_u / 2), PROPENSITY: of_w}
    entries: list[tuple[Ints | int, Floats]] = []
    for kind, block in likelihood.blocks.items():
        if (slope := slopes[kind]) is None:
            continue
        if block.shared:
            entries.append((block.where.start, 2 * slope))
        else:
            entries += [(columns[kind, home], slope), (columns[kind, away], block.sign * slope)]
    entries += enumerate((x * of_u for x in likelihood.covariates), likelihood.coefficients.start)

    shape, free = (len(home), len(entries)), likelihood.free.ravel()
    whole = np.int32 if max(len(free), shape[0] * shape[1]) < 2**31 else np.int64
    index, values = np.empty(shape, dtype=whole), np.empty(shape)
    for k, (column, entry) in enumerate(entries):
        index[:, k] = group * likelihood.size + column
        values[:, k] = entry * free[index[:, k]]
    cuts = np.arange(0, index.size + 1, shape[1], dtype=whole)
    return sparse.csr_array((values.ravel(), index.ravel(), cuts), (len(home), len(free)))


def _variance_left_by_ties(point: Point) -> Floats:
    """The share of each row's variance p·(1 − p) that is left when a tie is half a win.

    A chance t of a tie takes t/4 away. The share is measured for the group and, as far as its
    games allow, for each team. It is exactly 1 in a group without ties.
    """
    likelihood = point.likelihood
    games, by_group = likelihood.games, likelihood.by_group
    variance, taken = likelihood.total * point.p[HOME] * point.p[AWAY], games.counts[TIE] / 4
    played, whole = by_group(likelihood.total), np.maximum(by_group(variance), 1e-300)
    # The fit has spent some of the games on its parameters, which shrinks the fitted variances.
    rough = np.maximum(1 - by_group(taken) / whole, 0)
    fitted = (likelihood.free & (likelihood.weight() > 0)).sum(axis=1)
    stretch = 1 + (rough * fitted + _SPARE_GAMES) / played
    pooled = np.maximum(1 - by_group(taken) / (whole * stretch), 1 - 1 / stretch)[:, None]
    own = likelihood.by_parameter(variance, 1) * stretch[:, None]
    left = np.maximum(own - likelihood.by_parameter(taken, 1), 0)
    team = ((left + _OWN_RATE * pooled) / (own + _OWN_RATE) / np.sqrt(pooled)).ravel()
    # A favourite's results must vary this much, even if it never loses.
    least = 1 - 0.5 / point.p.max(axis=0)
    share: Floats = np.clip(team[games.home] * team[games.away], least, 1)
    return share


def _leverage(point: Point, cluster: Ints, count: Ints) -> tuple[Floats, Floats]:
    """The share of a team's information that lies in each row's cluster, and degrees of freedom.

    A row takes the larger share of its two teams. A strength has one degree of freedom less than
    the number of equal clusters that its team's are worth, and so has a coefficient.
    """
    likelihood = point.likelihood
    games, space = likelihood.games, int(count.sum())
    weight = np.maximum(likelihood.total * (1 - (point.p**2).sum(axis=0)), 1e-300)

    def shares(owner: Ints, member: Ints, weights: Floats, owners: int) -> tuple[Floats, Floats]:
        """Each entry's cluster's share of its owner's weight, and each owner's sum of squares."""
        cells, cell = distinct(owner * space + member, owners * space)
        whole = np.maximum(sums(owner, weights, owners), 1e-300)
        share = sums(cell, weights, len(cells)) / whole[cells // space]
        return share[cell], sums(cells // space, share**2, owners)

    sides = np.concatenate([games.home, games.away])
    share, by_team = shares(sides, np.tile(cluster, 2), np.tile(weight, 2), games.n_teams)
    leverage, group = share.reshape(2, -1).max(axis=0), games.team_group[games.home]
    squares = np.empty(likelihood.free.shape)
    squares[:] = shares(group, cluster, weight, games.n_groups)[1][:, None]
    for block in likelihood.blocks.values():
        if not block.shared:
            squares[:, block.where] = by_team.reshape(games.n_groups, -1)
    for column, x in enumerate(likelihood.covariates, likelihood.coefficients.start):
        share, squares[:, column] = shares(group, cluster, weight * x**2, games.n_groups)
        leverage = np.maximum(leverage, share * (x != 0))
    effective = np.maximum(1 / np.maximum(squares, 1e-300) - 1, _FEWEST_DEGREES)
    return leverage, np.minimum(effective, count[:, None] - 1.0)
