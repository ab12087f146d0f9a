"""Each entrant's chance of winning a contest, and its mean place, with no table of the pairs."""

from dataclasses import replace

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, ranges, run_starts, slices, sums
from bt_polars._engine.deferred import special
from bt_polars._engine.round_robin.interpolation import pair_sums
from bt_polars._engine.separation.reachability import Order

_ALL_PAIRS = 300  # the largest field, or number of classes in one, that is taken pair by pair
_CERTAIN = 40  # a lead in strength whose chance rounds to 1


def win_chances(strength: Floats, offsets: Ints) -> Floats:
    """Each entry's share of exp(strength) in its field. Field f is `offsets[f]:offsets[f + 1]`."""
    starts, sizes = offsets[:-1], np.diff(offsets)
    odds = np.exp(strength - np.repeat(np.maximum.reduceat(strength, starts), sizes))
    chances: Floats = odds / np.repeat(np.add.reduceat(odds, starts), sizes)
    return chances


def mean_places(strength: Floats, offsets: Ints) -> Floats:
    """1 plus each rival's chance of finishing ahead, for fields as in `win_chances`."""
    sizes, places = np.diff(offsets), np.empty(len(strength))
    for size in np.unique(sizes).tolist():
        fields = offsets[:-1][sizes == size, None] + np.arange(size)
        if size > _ALL_PAIRS:
            for field in fields:
                places[field] = pair_sums(strength[field], _behind, _CERTAIN)[0]
            continue
        for part in slices(len(fields), size * size):
            values = strength[fields[part]]
            places[fields[part]] = _behind(values[:, :, None] - values[:, None])[0].sum(axis=2)
    # Each sum has a half for the entrant against itself.
    return places + 0.5


def above_and_below(order: Order, contest: Ints, label: Ints, size: Ints) -> Floats:
    """How many of a contest's entrants dominate each class in it, and how many that class does.

    The arguments have an element for each class of each contest, sorted by contest and class.
    """
    starts = run_starts(contest)
    counts, found = np.diff(starts, append=len(contest)), np.zeros((2, len(contest)))
    # A class reaches only those with lower numbers, which stand before it.
    before = ranges(0 * starts, counts) * np.repeat(counts <= _ALL_PAIRS, counts)
    for part in slices(len(contest), int(before.max(initial=0)), 1 << 22):
        upper = np.repeat(np.arange(part.start, part.stop), before[part])
        lower = upper - 1 - ranges(0 * before[part], before[part])
        reaches = order.reaches(label[upper], label[lower])
        found[0] += sums(lower, reaches * size[upper], len(contest))
        found[1] += sums(upper, reaches * size[lower], len(contest))
    for start, count in zip(starts[counts > _ALL_PAIRS], counts[counts > _ALL_PAIRS], strict=True):
        own = slice(start, start + count)
        present = replace(order, size=sums(label[own], size[own], len(order.size)).astype(np.intp))
        group = np.arange(order.group[-1] + 1) == order.group[label[start]]
        found[:, own] = (
            present.nodes_above(group)[label[own]],
            present.nodes_below(group)[label[own]],
        )
    return found


def _behind(lead: Floats) -> Floats:
    chance: Floats = special.expit(-lead)[None]
    return chance
