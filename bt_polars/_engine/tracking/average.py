"""The average member's strength at any moment: the centre of the Elo scale then."""

import numpy as np

from bt_polars._engine.arrays import Floats, sums
from bt_polars._engine.tracking.beliefs import Beliefs, Moments
from bt_polars._engine.tracking.layout import MEMBER, POOL


def average_strength(beliefs: Beliefs, at: Moments) -> Floats:
    """The mean over the members who had played by each moment, weighted by their games then.

    Each outing replaces its state's part of a running total. All the members' edges revert at one
    rate, and so does their total.
    """
    line, given = beliefs.timeline, beliefs.given
    careers, outings, group = line.careers, line.outings, line.cells.group
    cell, is_member = careers.cell, outings.kind == MEMBER
    own = Moments(group[cell], cell, careers.time[cell])
    after = beliefs.standing(outings.state, own, outings.kind)
    rate = given.reversion[:, MEMBER]
    zero = (line.typical * given.level[group]).sum(axis=1)  # the level that is shown as 0

    def change(values: Floats, kept: Floats | float = 1.0) -> Floats:
        values = values * after.games
        return sums(cell, values - np.append(values, 0)[careers.previous] * kept, len(group))

    fixed = is_member * (after.level + zero[cell]) + (outings.kind == POOL) * after.edge
    kept = np.exp(-rate[own.group] * np.maximum(outings.gap, 0))
    totals = np.stack(
        [change(1.0 * is_member), change(fixed), change(is_member * after.edge, kept)]
    )
    follows = np.diff(group, prepend=-1) == 0
    carried = np.tile(1.0 * follows, (3, 1))
    carried[2] *= np.exp(-rate[group] * np.diff(careers.time, prepend=0) * follows)
    reach = 1
    while carried[:, reach:].any():  # total[c] += carried[c] × total[c − 1], by doubling
        totals[:, reach:] += carried[:, reach:] * totals[:, :-reach]
        carried[:, reach:] *= carried[:, :-reach]
        reach *= 2

    known, average = np.flatnonzero(at.cell >= 0), np.zeros(len(at.cell))
    at = at.of(known)
    games, fixed, reverting = totals[:, at.cell]
    reverting *= np.exp(-rate[at.group] * np.maximum(at.time - careers.time[at.cell], 0))
    average[known] = (fixed + reverting) / games - zero[at.cell]
    return average
