"""The tally: games counted by cell, pairing and venue. After it, cost does not depend on rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine.arrays import (
    Bools,
    Floats,
    Ints,
    distinct,
    exact_sums,
    quiet_underflow,
    run_starts,
    sums,
)
from bt_polars._errors import DataError
from bt_polars._intake.columns.ids import aligned, factorize_keys, merged_ids
from bt_polars._intake.games.rows import Rows
from bt_polars._intake.tally.covariates import NO_DETAILS, Details

_LARGEST_TOTAL = 1e290


@dataclass(frozen=True, eq=False)
class Tally:
    """A cell is one combination of the keys. Cells, ids and rows are all sorted and distinct."""

    keys: list[pl.Series]  # one value a cell: the `by` keys, then the date if there is one
    unplayed: Ints  # (cells,)
    ids: pl.Series
    cell: Ints  # (rows,)
    home: Ints
    away: Ints
    neutral: Bools
    counts: Floats  # (3, rows)
    details: Details = NO_DETAILS
    latest: pl.Series | None = None  # under `as_of`: when each cell's games end, if in a zone


def merge(parts: Sequence[Tally]) -> Tally:
    """The tally of all the parts' games."""
    if len(parts) == 1:
        return parts[0]
    ids, teams = merged_ids([part.ids for part in parts])
    stacked = [pl.concat(aligned(key)) for key in zip(*(part.keys for part in parts), strict=True)]
    unplayed = np.concatenate([part.unplayed for part in parts])
    keys, cell, cells = factorize_keys(stacked, len(unplayed))
    cell_of = np.split(cell, np.cumsum([len(part.unplayed) for part in parts]))
    return collapse(
        keys,
        sums(cell, unplayed, cells).astype(np.intp),
        ids,
        np.concatenate([new[part.cell] for part, new in zip(parts, cell_of, strict=False)]),
        np.concatenate([new[part.home] for part, new in zip(parts, teams, strict=False)]),
        np.concatenate([new[part.away] for part, new in zip(parts, teams, strict=False)]),
        np.concatenate([part.neutral for part in parts]),
        np.hstack([part.counts for part in parts]),
        Details.joined([part.details for part in parts if part.details] or [NO_DETAILS]),
    )


def of_cells(keys: list[pl.Series], unplayed: Ints, ids: pl.Series) -> Tally:
    """With no game in any cell."""
    none = np.zeros(0, dtype=np.intp)
    return Tally(keys, unplayed, ids, none, none, none, none > 0, np.zeros((3, 0)))


def count(rows: Rows, detailed: bool = True) -> Tally:
    """Unless `detailed`, games are added up whatever their dates and covariates."""
    games, counted = rows.games, rows.played | rows.unplayed
    keys = rows.keys + ([rows.frame["date"]] if detailed and "date" in games.columns else [])
    if not counted.all():
        keys = [key.filter(counted) for key in keys]
    keys, cell, cells = factorize_keys(keys, int(np.count_nonzero(counted)))
    unplayed = np.zeros(cells, dtype=np.intp)
    if games.height < len(cell):
        unplayed = np.bincount(cell[rows.unplayed[counted]], minlength=cells)
        cell = cell[rows.played[counted]]

    coded = "result" in games.columns and "weight" not in games.columns
    outcomes = games["result"].to_numpy() if coded else rows.counts()
    neutral = games["neutral"].to_numpy() if "neutral" in games.columns else False
    home, away = games["home"].to_numpy(), games["away"].to_numpy()
    details = Details.of(games, rows.covariates, rows.cluster) if detailed else NO_DETAILS
    return collapse(keys, unplayed, rows.ids, cell, home, away, neutral, outcomes, details)


def collapse(
    keys: list[pl.Series],
    unplayed: Ints,
    ids: pl.Series,
    cell: Ints,
    home: Ints,
    away: Ints,
    neutral: Bools | bool,
    outcomes: Ints | Floats,
    details: Details = NO_DETAILS,
) -> Tally:
    """Sort the rows and add up equal ones. `outcomes` has a code for each row, or three counts."""
    packing = _PairingKey(len(unplayed), len(ids))
    key, space = packing.pack(cell, home, away, neutral), packing.space
    if details:
        pairing, (key, example) = key, details.distinct_with(key)
        space = len(example)
    found, counts = (
        _add_codes(key, outcomes, space)
        if outcomes.ndim == 1
        else _add_counts(key, outcomes, space)
    )
    if details:
        found, details = pairing[example[found]], details.take(example[found])
    return Tally(keys, unplayed, ids, *packing.unpack(found), counts, details)


class _PairingKey:
    """One integer for a row's cell, home side, away side and venue, which sorts in that order.

    Two more bits stay free at the top, so that the key can be shifted to take an outcome's code.
    """

    def __init__(self, cells: int, teams: int) -> None:
        self._cells, self._bits = cells, max(teams - 1, 1).bit_length()
        self.space = cells << 2 * self._bits + 1
        self._hosts: Ints | None = None  # where 64 bits are too few: the (cell, home) in use

    def pack(self, cell: Ints, home: Ints, away: Ints, neutral: Bools | bool) -> Ints:
        key: Ints = home.astype(np.int32 if 4 * self.space < 2**31 else np.int64)
        if self._cells > 1:
            key |= cell.astype(key.dtype) << self._bits
        if 4 * self.space >= 2**63:
            self._hosts, host = distinct(key, self._cells << self._bits)
            key = host.astype(np.int64)
        key <<= self._bits
        key |= away
        key <<= 1
        key |= neutral
        return key

    def unpack(self, key: Ints) -> tuple[Ints, Ints, Ints, Bools]:
        key, mask = key.astype(np.intp, copy=False), (1 << self._bits) - 1
        host = key >> self._bits + 1
        if self._hosts is not None:
            host = self._hosts[host]
        return host >> self._bits, host & mask, key >> 1 & mask, key & 1 == 1


def _add_codes(key: Ints, code: Ints | Floats, space: int) -> tuple[Ints, Floats]:
    key <<= 2
    key |= code  # type: ignore[arg-type]
    if space <= len(key):
        table = np.bincount(key, minlength=4 * space).reshape(-1, 4)
        found = np.flatnonzero(table[:, 0] | table[:, 1] | table[:, 2])
        return found, np.ascontiguousarray(table[found, :3].T, dtype=np.float64)
    key.sort()
    pairing = key >> 2
    starts = run_starts(pairing)
    row = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(key)))
    counts = np.bincount((key & 3) * len(starts) + row, minlength=3 * len(starts))
    return pairing[starts], counts.reshape(3, -1).astype(np.float64)


@quiet_underflow()
def _add_counts(key: Ints, counts: Ints | Floats, space: int) -> tuple[Ints, Floats]:
    if counts.max(initial=0) > _LARGEST_TOTAL / max(len(key), 1):
        raise DataError("The weights or counts are too large to add up. Divide them by a constant.")
    found, row = distinct(key, space)

    def add(values: Floats) -> Floats:
        return sums(row, values, len(found))

    # Whole numbers add exactly in any order. Fractions need care to.
    whole = counts.sum() < 2**53 and (counts == np.floor(counts)).all()
    totals = np.stack([add(part) if whole else exact_sums(add, part) for part in counts])
    positive = totals.any(axis=0)
    return found[positive], totals.compress(positive, axis=1)
