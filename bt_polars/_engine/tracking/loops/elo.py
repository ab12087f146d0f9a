"""Elo's ratings, which `backtest` sets beside the track's."""

import math

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.tracking.layout import SETTLING_GAMES
from bt_polars._engine.tracking.loops.compiler import entry


@entry
def rate(
    row_offsets: Ints,
    term_offsets: Ints,
    member: Ints,
    weight: Floats,
    rows: Floats,
    settings: tuple[float, float, float, float],
    ratings: Floats,
    lead: Floats,
) -> None:
    """Fill in each row's lead before its date, without the home bonus.

    `rows` has the games, the host's share of the points, the factor on K, and 1 for a host.
    `ratings` has each member's rating and games, and starts at 0.
    """
    k, newcomer_k, newcomer_level, home_bonus = settings
    for cell in range(len(row_offsets) - 1):
        for row in range(row_offsets[cell], row_offsets[cell + 1]):
            lead[row] = 0.0
            for term in range(term_offsets[row], term_offsets[row + 1]):
                newness = 1 / (1 + ratings[member[term], 1] / SETTLING_GAMES)
                lead[row] += weight[term] * (ratings[member[term], 0] + newcomer_level * newness)
        for row in range(row_offsets[cell], row_offsets[cell + 1]):
            expected = 1 / (1 + math.exp(-lead[row] - home_bonus * rows[row, 3]))
            surprise = rows[row, 0] * rows[row, 2] * (rows[row, 1] - expected)
            for term in range(term_offsets[row], term_offsets[row + 1]):
                newness = 1 / (1 + ratings[member[term], 1] / SETTLING_GAMES)
                ratings[member[term], 0] += (k + newcomer_k * newness) * weight[term] * surprise
        for row in range(row_offsets[cell], row_offsets[cell + 1]):
            for term in range(term_offsets[row], term_offsets[row + 1]):
                ratings[member[term], 1] += rows[row, 0]
