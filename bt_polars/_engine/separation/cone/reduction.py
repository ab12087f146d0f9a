"""The cones of many groups at once, less the equalities that cycles of items show.

Items on one cycle are equal all over the cone. An equation between two of them that is left with
one parameter makes it zero, and one with two makes them one variable, which shortens the others.
In a table with many games for each team, that leaves no variable at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.deferred import SparseRows, sparse
from bt_polars._engine.model import STRENGTH, Games, Model
from bt_polars._engine.separation.cone.inequalities import (
    Inequalities,
    inequalities_of,
    item_forms,
)
from bt_polars._engine.separation.graph import components, first_members

_ROUNDS = 8  # a long chain could take a round a team; what is left stays among the equations


@dataclass(frozen=True)
class Reduction:
    """Each parameter is `sign` times its `variable`, with one team's β in each group held at zero.

    A variable has the number of the first of its parameters.
    """

    variable: Ints  # (3, teams)
    sign: Ints  # (3, teams): 0 for a parameter that is zero all over the cone
    leads: Bools  # (3, teams): the parameters that give a variable its number
    centre: Ints  # (groups,): the team that is held
    inequalities: Inequalities  # those on no cycle, which alone can be strict
    walls: SparseRows  # (inequalities, 3 * teams): each of them, over the variables
    equations: SparseRows  # (any, 3 * teams): those too long to have been used up


def _parameter(team: Ints, kind: Ints | int) -> Ints:
    """A number for each parameter of a batch, such that they run by team and so by group."""
    return 3 * team + kind


def team_of(parameter: Ints) -> Ints:
    return parameter // 3


def reduction_of(games: Games, model: Model) -> Reduction:
    """Every group has a team."""
    teams = np.arange(games.n_teams)
    busiest_last = np.lexsort((games.record.sum(axis=0), games.team_group))
    centre = busiest_last[games.team_offsets[1:] - 1]
    variable, sign = _parameter(teams, np.arange(3)[:, None]), np.zeros((3, len(teams)), dtype=int)
    for kind, shared in model.kinds.items():
        sign[kind] = 1
        if shared:
            variable[kind] = _parameter(games.team_offsets[games.team_group], kind)
    sign[STRENGTH, centre] = 0
    own = variable

    rows, items = inequalities_of(games, model), item_forms(variable, sign, variable.size)
    part = components(rows.greater, rows.lesser, items.shape[0])
    # Neighbours in this order are often one team's, which makes their equation short.
    ordered = np.argsort(part, kind="stable")
    link = np.flatnonzero(np.diff(part[ordered]) == 0)
    equations = items[ordered[link + 1]] - items[ordered[link]]
    for _ in range(_ROUNDS):
        merged = _from_short_equations(equations)
        if merged is None:
            break
        variable, sign = merged[0][variable], sign * merged[1][variable]
        equations = equations @ _substitution(*merged)

    rows = rows.take(np.flatnonzero(part[rows.greater] != part[rows.lesser]))
    walls = (items[rows.greater] - items[rows.lesser]) @ _substitution(variable, sign)
    equations = equations[np.flatnonzero(np.diff(equations.indptr))]
    return Reduction(
        variable, sign, (variable == own) & (sign != 0), centre, rows, walls, equations
    )


def _substitution(variable: Ints, sign: Ints) -> sparse.csr_array:
    """From parameters, in the order of their numbers, to variables."""
    size, entries = variable.size, (1.0 * sign.T.ravel(), variable.T.ravel())
    return sparse.csr_array((*entries, np.arange(size + 1)), shape=(size, size))


def _from_short_equations(equations: sparse.csr_array) -> tuple[Ints, Ints] | None:
    """Each variable as a sign times another, by the equations x = 0 and x = ±y. None if none is."""
    lengths = np.diff(equations.indptr)
    short = np.flatnonzero((lengths == 1) | (lengths == 2))
    first, last = equations.indptr[short], equations.indptr[short + 1] - 1
    even = np.abs(equations.data[first]) == np.abs(equations.data[last])
    if not even.any():
        return None
    # Node 2x stands for x and node 2x + 1 for −x. A lone term meets itself, and so says x = −x.
    x, y = (2 * equations.indices[at[even]].astype(np.intp) for at in (first, last))
    y += equations.data[first[even]] == equations.data[last[even]]
    part = components(np.r_[x, x ^ 1], np.r_[y, y ^ 1], 2 * equations.shape[1], "weak")
    variable, negated = np.divmod(first_members(part)[part[::2]], 2)
    return variable, np.where(part[::2] == part[1::2], 0, 1 - 2 * negated)
