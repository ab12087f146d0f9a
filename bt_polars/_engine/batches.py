"""Cut the groups into batches that are solved apart, and put their solutions back together."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bt_polars._engine.arrays import Ints, offsets_of
from bt_polars._engine.fitting.problem import Estimate
from bt_polars._engine.model import Games
from bt_polars._engine.separation.analysis import Separation
from bt_polars._engine.separation.reachability import Order
from bt_polars._engine.solution import Solution


def cut(games: Games, count: int) -> list[Ints]:
    """At most `count` runs of groups, with about as many rows each."""
    share = games.row_offsets[:-1] * count // (len(games.home) + 1)
    return np.split(np.arange(games.n_groups), np.flatnonzero(np.diff(share)) + 1)


def joined(parts: Sequence[Solution]) -> Solution:
    """What solving all the parts' groups at once would have given."""
    games, separations = [part.games for part in parts], [part.separation for part in parts]
    orders, estimates = [s.order for s in separations], [part.estimate for part in parts]
    groups, teams, classes = (
        offsets_of(np.array(sizes))
        for sizes in (
            [part.n_groups for part in games],
            [part.n_teams for part in games],
            [len(order.size) for order in orders],
        )
    )
    separation = Separation(
        Games(
            offsets_of(_stack(games, "sizes")),
            offsets_of(np.concatenate([np.diff(part.row_offsets) for part in games])),
            _stack(games, "home", teams),
            _stack(games, "away", teams),
            _stack(games, "neutral"),
            _stack(games, "counts"),
            _stack(games, "covariates"),
            None if games[0].cluster is None else _stack(games, "cluster"),
        ),
        parts[0].model,
        Order(
            _stack(orders, "label", classes),
            _stack(orders, "group", groups),
            _stack(orders, "size"),
            _stack(orders, "tail", classes),
            _stack(orders, "head", classes),
        ),
        {
            int(first) + group: table
            for first, part in zip(groups, separations, strict=False)
            for group, table in part.tables.items()
        },
        _stack(separations, "alive"),
        _stack(separations, "pinned"),
        _stack(separations, "label", teams),
        _stack(separations, "limit"),
        _stack(separations, "coefficient_pinned"),
        _stack(separations, "coefficient_limit"),
    )
    estimate = Estimate(**{field: _stack(estimates, field) for field in vars(estimates[0])})
    return Solution(separation, estimate, _stack(parts, "shares"))


def part(solution: Solution, groups: slice) -> Solution:
    """What solving only this run of groups would have given."""
    games, separation, order = solution.games, solution.separation, solution.separation.order
    first, stop, _ = groups.indices(games.n_groups)
    teams, rows, classes = (
        slice(*map(int, ends))
        for ends in (
            games.team_offsets[[first, stop]],
            games.row_offsets[[first, stop]],
            np.searchsorted(order.group, [first, stop]),
        )
    )
    arcs = slice(*np.searchsorted(order.tail, [classes.start, classes.stop]))
    separation = Separation(
        games.take(np.arange(first, stop)),
        solution.model,
        Order(
            order.label[teams] - classes.start,
            order.group[classes] - first,
            order.size[classes],
            order.tail[arcs] - classes.start,
            order.head[arcs] - classes.start,
        ),
        {g - first: table for g, table in separation.tables.items() if first <= g < stop},
        separation.alive[:, rows],
        separation.pinned[:, teams],
        separation.label[teams] - teams.start,
        separation.limit[:, teams],
        separation.coefficient_pinned[:, groups],
        separation.coefficient_limit[:, groups],
    )
    fields = {name: values[..., groups] for name, values in vars(solution.estimate).items()}
    fields["theta"] = solution.estimate.theta[:, teams]
    estimate = Estimate(**fields)
    return Solution(separation, estimate, solution.shares[:, teams])


def _stack(parts: Iterable[object], field: str, firsts: Ints | None = None) -> Any:
    """Join a field along its last axis. Indices are shifted by each part's first index."""
    arrays = [getattr(part, field) for part in parts]
    if firsts is not None:
        arrays = [array + first for array, first in zip(arrays, firsts, strict=False)]
    return np.concatenate(arrays, axis=-1)
