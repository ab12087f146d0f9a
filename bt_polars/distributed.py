"""Fit Parquet files on a Dask cluster. Needs the `dask` extra."""

from typing import TYPE_CHECKING, Unpack

from bt_polars._cluster.fit import fit_files
from bt_polars._files.reading.sources import Inputs, expand
from bt_polars._intake.call.arguments import Column
from bt_polars._intake.call.options import FitOptions, parse
from bt_polars._results.fit.fit import Fit

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["fit"]


def fit(
    files: Inputs,
    /,
    home: Column = "home",
    away: Column = "away",
    *,
    scheduler: "str | Client" = "local",
    **options: Unpack[FitOptions],
) -> Fit:
    """`bt_polars.fit` on the rows of Parquet or Arrow IPC files, which only the workers read.

    Args:
        files: A file, a glob, a hive-partitioned folder, or a list of these. Every worker must
            see them under the same paths.
        home: The first-listed side.
        away: The other side.
        scheduler: A scheduler's address, a Dask `Client`, or "local" for a cluster of processes on
            this machine that lasts for the call. Scripts that start one need the usual
            `if __name__ == "__main__":` guard.
        options: Those of `bt_polars.fit`. An expression must work row by row, since each worker
            sees only some rows.

    Returns:
        The `Fit` that `bt_polars.fit` gives on the files' rows, with the same warnings.

    Raises:
        DataError: A file has bad rows, lacks a column or is damaged. The message names the file.
        OptionError: The arguments are wrong, or an expression depends on other rows.
        OSError: A file is absent, or the scheduler cannot be reached.
        BTError: The scheduler has no worker, or one with another release of Polars or bt_polars.

    Examples:
        >>> import tempfile
        >>> import bt_polars as bt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bt.example_games().write_parquet(f"{folder}/games.parquet")
        ...     fit = bt.distributed.fit(folder, scores=("home_score", "away_score"))
        >>> fit.teams()["team"][0]
        'Otters'
    """
    arguments = {"home": home, "away": away, **options}
    parse(arguments)  # before any file is looked for
    return fit_files(expand(files), arguments, scheduler)
