"""The edges of many small cones at once, by the double description method, in whole numbers.

Elimination turns as many walls as there are dimensions into a first cone. Each further wall drops
the rays behind it, and adds one where it cuts the face between a dropped ray and a kept neighbour.
A cone can have very many rays, so one that outgrows the bounds in `Routes` is given up.

Source: Motzkin, Raiffa, Thompson and Thrall (1953), "The double description method".

A direction is stored as its coordinates, followed by the value of each constraint along it.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Ints, offsets_of, ranges, run_starts, slices
from bt_polars._engine.routes import Routes


def generators(
    constraints: Ints, strict: Bools, widths: Ints, routes: Routes
) -> tuple[Ints, Ints, Bools, Bools]:
    """Directions whose non-negative blends are each cone. A line counts as two.

    `constraints` has shape (cones, dimensions, any), and a cone uses its first `widths` dimensions.
    Each is zero, or at least zero where it is said to be `strict`. Returns the directions; the cone
    of each, ascending; the coordinates that parametrise each span; and which cones were finished,
    with a ray that raises each strict constraint.
    """
    count, size, _ = constraints.shape
    given_up = np.zeros(count, dtype=bool)
    identity = np.eye(size, dtype=np.int32) * (np.arange(size) < widths[:, None])[:, None]
    basis = np.concatenate([identity, constraints], axis=2)
    free = ~_eliminate(basis, size, ~strict, given_up, routes) & (np.arange(size) < widths[:, None])

    # From here on, only the span and the strict constraints matter.
    places = np.argsort(~free, axis=1, kind="stable")[:, : free.sum(axis=1).max()]
    walls = np.argsort(~strict, axis=1, kind="stable")[:, : strict.sum(axis=1).max() + 1]
    cones = np.arange(count)[:, None]
    span = (basis[cones, places] * free[cones, places][:, :, None]).astype(np.int32, copy=False)
    values = np.take_along_axis(span, size + walls[:, None], axis=2)
    span, strict = np.concatenate([span[:, :, :size], values], axis=2), strict[cones, walls]
    is_ray = _eliminate(span, size, strict, given_up, routes)
    given_up |= is_ray.sum(axis=1) > routes.most_walls
    owner, place = np.nonzero(is_ray & ~given_up[:, None])
    rays, cone = _cut(span[owner, place], owner, size, given_up, routes)

    rises, starts = np.zeros_like(strict), run_starts(cone)
    rises[cone[starts]] = np.maximum.reduceat(rays[:, size:], starts) > 0
    owner, place = np.nonzero(free[cones, places] & ~is_ray)
    lines, cone = span[owner, place], np.concatenate([cone, owner, owner])
    ordered = np.argsort(cone, kind="stable")
    directions = np.concatenate([rays, lines, -lines])[ordered, :size]
    return directions, cone[ordered], free, ~given_up & (rises == strict).all(axis=1)


def _eliminate(basis: Ints, size: int, chosen: Bools, given_up: Bools, routes: Routes) -> Bools:
    """Gauss-Jordan, in place: a direction that moves a chosen constraint alone raises one of them.

    Flags those directions. Along the others, every chosen constraint is zero.
    """
    count, height, _ = basis.shape
    pivots, cones = np.zeros((count, height), dtype=bool), np.arange(count)
    for place in range(height):
        moved = (basis[:, place, size:] != 0) & chosen
        column = moved.argmax(axis=1)
        pivots[:, place] = moved[cones, column]
        value = basis[cones, :, size + column] * pivots[:, place, None]
        lead = value[:, place].copy()
        basis[lead < 0, place] *= -1
        value[:, place] = 0
        cone, other = np.nonzero(value)
        basis[cone, other], large = _level(
            basis[cone, place],
            np.abs(lead[cone]),
            basis[cone, other],
            value[cone, other],
            size,
            routes,
        )
        given_up[cone[large]] = True
    return pivots


def _level(
    ahead: Ints, lead: Ints, other: Ints, value: Ints, size: int, routes: Routes
) -> tuple[Ints, Bools]:
    """The blends in which one constraint, `lead` > 0 along `ahead` and `value` along `other`, is 0.

    Those whose entries stay too large in lowest terms are flagged, and zeroed.
    """
    blend = lead[:, None] * other - value[:, None] * ahead
    large = np.abs(blend).max(axis=1) > routes.reduced_ray_entry
    if large.any():
        grown = blend[large]
        grown //= np.gcd.reduce(grown[:, :size], axis=1, keepdims=True)
        blend[large], large[large] = grown, np.abs(grown).max(axis=1) > routes.largest_ray_entry
        blend[large] = 0
    return blend, large


def _wall(number: Ints) -> Ints:
    """A set of walls is one word, with a bit for each in the order in which they were applied."""
    return np.uint64(1) << number.astype(np.uint64)


def _walls_before(number: Ints) -> Ints:
    return _wall(number) - 1


def _cut(rays: Ints, cone: Ints, size: int, given_up: Bools, routes: Routes) -> tuple[Ints, Ints]:
    """Apply the walls that the first rays break, one to each cone at a time."""
    dimension = np.bincount(cone, minlength=len(given_up))
    used, own = dimension.copy(), ranges(np.zeros_like(dimension), dimension)
    on = _walls_before(used)[cone] ^ _wall(own)  # the walls that each ray lies on
    finished = [(rays[:0], cone[:0])]
    while len(cone):
        starts = run_starts(cone)
        live, counts = cone[starts], np.diff(starts, append=len(cone))
        behind = np.add.reduceat(rays[:, size:] < 0, starts, dtype=np.int32)
        done = ~behind.any(axis=1)
        given_up[live] |= ~done & ((counts > routes.most_rays) | (used[live] == routes.most_walls))
        ends = np.repeat(done, counts)
        finished.append((rays[ends], cone[ends]))

        # The wall that drops most rays keeps the cones on the way small.
        value = rays[np.arange(len(cone)), np.repeat(size + behind.argmax(axis=1), counts)]
        goes_on = ~ends & ~given_up[cone]
        kept, dropped = _neighbours(on, cone, value * goes_on, dimension)
        new, large = _level(rays[kept], value[kept], rays[dropped], value[dropped], size, routes)
        given_up[cone[kept[large]]] = True
        wall = _wall(used[cone])
        on = np.concatenate([on | wall * (value == 0), on[kept] & on[dropped] | wall[kept]])
        used[live] += 1

        stays = np.r_[np.flatnonzero(goes_on & (value >= 0)), len(cone) + np.arange(len(new))]
        cone = np.concatenate([cone, cone[kept]])
        stays = stays[np.argsort(cone[stays], kind="stable")]
        rays, cone, on = np.concatenate([rays, new])[stays], cone[stays], on[stays]
    rays, cone = (np.concatenate(part) for part in zip(*finished, strict=True))
    ordered = np.argsort(cone, kind="stable")
    return rays[ordered], cone[ordered]


def _neighbours(on: Ints, cone: Ints, value: Ints, dimension: Ints) -> tuple[Ints, Ints]:
    """The pairs of a positive and a negative ray whose common walls hold no third ray."""
    positive, negative = np.flatnonzero(value > 0), np.flatnonzero(value < 0)
    drops = np.bincount(cone[negative], minlength=len(dimension))
    each = drops[cone[positive]]
    first = np.repeat(positive, each)
    second = negative[ranges(offsets_of(drops)[cone[positive]], each)]
    near = np.bitwise_count(on[first] & on[second]) >= dimension[cone[first]] - 2
    first, second = first[near], second[near]

    # The walls that each ray is off, a cone to a row. The padding is off them all.
    rays = np.flatnonzero(drops[cone])
    counts = np.bincount(cone[rays], minlength=len(dimension))
    off = np.full((len(dimension), counts.max()), np.iinfo(np.uint64).max, dtype=np.uint64)
    off[cone[rays], ranges(np.zeros_like(counts), counts)] = ~on[rays]
    alone = dimension[cone[first]] == 2  # two rays with no wall in common, and no other ray
    for pairs in slices(len(first), off.shape[1]):
        common = on[first[pairs]] & on[second[pairs]]
        holds = off[cone[first[pairs]]] & common[:, None] == 0
        alone[pairs] |= np.count_nonzero(holds, axis=1) == 2
    return first[alone], second[alone]
