"""The tasks of a fit on Dask: count each piece of a file, merge and settle, solve the groups.

Every task can be run again from its inputs, which is how Dask recovers from a lost worker.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bt_polars._cluster.connection import Scheduler, Workers, connected
from bt_polars._cluster.pieces import Filter, Piece, pieces_of, request_for
from bt_polars._engine import batches
from bt_polars._engine.arrays import Ints
from bt_polars._engine.model import Games
from bt_polars._engine.solution import solve
from bt_polars._errors import DataError, Doubt, OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Request
from bt_polars._intake.call.options import Options, parse
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.tally.groups import Groups
from bt_polars._intake.tally.scan import Counted, count_piece, merge_counted, settle
from bt_polars._progress import progress
from bt_polars._results.fit.build import as_fit, for_engine
from bt_polars._results.fit.fit import Fit
from bt_polars._spelling import call, option

_MERGED_AT_ONCE = 8
_BATCHES_A_WORKER = 4


class Table(NamedTuple):
    """The whole table, counted and ready for the engine."""

    groups: Groups
    games: Games
    counts: RowCounts
    doubts: list[Doubt]


def fit_files(
    files: Sequence[sources.Source],
    arguments: Mapping[str, Any],
    scheduler: Scheduler,
    *,
    request: Request | None = None,
    where: Filter | None = None,
) -> Fit:
    """`arguments` are those of `bt_polars.fit`. `where` keeps some of each piece's rows."""
    options = parse(arguments)
    if options.skip_bad_rows:
        raise OptionError(f"A cluster cannot set bad rows aside. Use {call('fit')}, or mend them.")
    if "entrant" in options.columns:
        raise OptionError(
            f"A cluster fits games, and not contests. Use {call('fit')} on one machine."
        )
    if scheduler != "local" and (copied := [file.path for file in files if file.copy]):
        raise OptionError(
            f"{copied[0]} is read through a copy on this machine, which another's workers cannot "
            f"see. Use {option('scheduler', 'local')}, or Parquet files on a shared disk."
        )
    pieces = pieces_of(files, options, request or request_for(options), where)
    with progress("Fitting on the cluster"), connected(scheduler) as workers:
        whole = _whole_table(workers, pieces, options)
        table: Table = workers.result(whole)
        for doubt in table.doubts:
            warn(*doubt)
        solving = [
            workers.submit(solve, workers.submit(_cut, whole, batch=batch), model=options.model)
            for batch in batches.cut(table.games, _BATCHES_A_WORKER * max(len(workers), 1))
        ]
        parts = [workers.result(future) for future in solving]
    return as_fit(table.groups, batches.joined(parts), options, table.counts)


def _whole_table(workers: Workers, pieces: list[Piece], options: Options) -> Any:
    parts = [workers.submit(_count, piece=p, options=options) for p in pieces]
    while len(parts) > 1:
        cuts = range(0, len(parts), _MERGED_AT_ONCE)
        parts = [workers.submit(merge_counted, parts[cut : cut + _MERGED_AT_ONCE]) for cut in cuts]
    return workers.submit(_settle, parts[0], options=options)


def _count(piece: Piece, options: Options) -> Counted:
    try:
        with sources.naming_damage([sources.Source(piece.path)]):
            return count_piece(piece.rows, options, piece.first_row, piece.path)
    except DataError as error:
        named = str(error) if piece.path in str(error) else f"{piece.path}: {error}"
        raise DataError(named) from None


def _settle(counted: Counted, options: Options) -> Table:
    scanned = settle(counted, options)
    return Table(*for_engine(scanned.games, options), scanned.counts, scanned.doubts)


def _cut(table: Table, batch: Ints) -> Games:
    return table.games.take(batch)
