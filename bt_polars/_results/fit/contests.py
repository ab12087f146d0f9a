"""The forecast of a contest from a fit."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, quiet_underflow, run_starts, sums
from bt_polars._engine.model import STRENGTH
from bt_polars._engine.round_robin.places import above_and_below, mean_places, win_chances
from bt_polars._engine.solution import Solution
from bt_polars._results.shared.columns import nullable


@quiet_underflow()
def contest_columns(
    solution: Solution, contest: Ints, entrant: Ints, fill: bool
) -> dict[str, pl.Series]:
    """`p_first` and `mean_place` of each entry, null where the results leave them open.

    `contest` is a code from 0, and an `entrant` of -1 is one that the fit has not seen. With
    `fill`, the classes that nobody dominates share the win by their numbers, and an open pair is
    even. An unseen entrant leaves its contest open whatever `fill` says.
    """
    contest = np.unique(contest, return_inverse=True)[1]
    rows, order = np.flatnonzero(entrant >= 0), solution.separation.order
    has_prior = solution.model.prior_sd is not None
    label = np.zeros(len(rows), dtype=np.intp) if has_prior else order.label[entrant[rows]]
    key = contest[rows] * max(len(order.size), 1) + label
    ordered = np.argsort(key, kind="stable")
    rows, starts = rows[ordered], run_starts(key[ordered])
    offsets, contest_of = np.append(starts, len(rows)), contest[rows]
    sizes, strength = np.diff(offsets), solution.estimate.theta[STRENGTH, entrant[rows]]

    counts = above_and_below(order, contest_of[starts], label[ordered][starts], sizes)
    (above, below), peers = np.repeat(counts, sizes, axis=1), np.repeat(sizes, sizes)
    seen = np.bincount(contest_of)[contest_of]
    aside, is_top = seen - above - below - peers, above == 0
    at_top = sums(contest_of, is_top, 0)[contest_of]
    is_whole = seen == np.bincount(contest)[contest_of]

    values, known = np.zeros((2, len(contest))), np.zeros((2, len(contest)), dtype=bool)
    values[0, rows] = is_top * win_chances(strength, offsets) * peers / at_top
    known[0, rows] = ~is_top | (is_whole & ((peers == at_top) | fill))
    values[1, rows] = mean_places(strength, offsets) + above + aside / 2
    known[1, rows] = is_whole & ((aside == 0) | fill)
    return {"p_first": nullable(values[0], ~known[0]), "mean_place": nullable(values[1], ~known[1])}
