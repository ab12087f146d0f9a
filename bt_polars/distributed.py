"""Fit Parquet files on a Dask cluster. Needs the `dask` extra."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Unpack

from bt_polars._cluster import check_row_wise, fit_pieces, pieces_of
from bt_polars._errors import OptionError
from bt_polars._files.reading.sources import Inputs
from bt_polars._intake.options import Column, FitOptions, parse
from bt_polars._results.fit import Fit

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

    Raises:
        OSError: A file is absent, or the scheduler cannot be reached.
    """
    parsed = parse(home, away, options)
    pieces = pieces_of(files, parsed)
    check_row_wise(pieces[0].rows.collect_schema(), parsed)
    with _client(scheduler) as client:
        return fit_pieces(client, pieces, parsed)


@contextmanager
def _client(scheduler: "str | Client") -> Iterator["Client"]:
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise ImportError(
            'Fitting on a cluster needs the "dask" extra: pip install "dask[distributed]"'
        ) from error
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not (scheduler == "local" or ":" in scheduler):
        raise OptionError(
            f'`scheduler` must be "local", an address such as tcp://host:8786, or a Dask Client; '
            f"got {scheduler!r}."
        )
    with ExitStack() as stack:
        target: str | LocalCluster = scheduler
        if scheduler == "local":
            with warnings.catch_warnings():
                # Dask then takes another port, for status pages that nothing here uses.
                warnings.filterwarnings("ignore", "Port 8787 is already in use")
                # In this form Dask listens on loopback alone, and looks up no outside address.
                cluster = LocalCluster(
                    processes=True, host="127.0.0.1", protocol="tcp://", dashboard_address=None
                )
            target = stack.enter_context(cluster)
        yield stack.enter_context(Client(target, set_as_default=False))
