"""What a second Dask worker buys on many groups. Every worker is held to one thread."""

import tempfile
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import bt_polars as bt
from benchmarks import workloads
from benchmarks.measure import seconds, side_by_side

_FILES = 8
_JOBS = {
    "{:,} full leagues, single/single": (8000, {"home_effect": "single", "ties": "single"}),
    "{:,} full leagues, team/team": (4000, {"home_effect": "team", "ties": "team"}),
}


def table():
    yield ["job", "one worker", "two workers", "speed-up", "no cluster, all cores"]
    with ExitStack() as stack:
        clients = [_client(stack, workers) for workers in (1, 2)]
        for name, (groups, model) in _JOBS.items():
            games, folder = (
                workloads.leagues(groups),
                stack.enter_context(tempfile.TemporaryDirectory()),
            )
            for k, part in enumerate(games.iter_slices(games.height // _FILES)):
                part.write_parquet(Path(folder, f"{k}.parquet"))
            options = {"by": "league", **model}
            calls = [partial(bt.distributed.fit, folder, scheduler=c, **options) for c in clients]
            calls.append(partial(_alone, folder, options))
            assert_frame_equal(calls[1]().teams(), calls[2]().teams())
            one, two, alone = side_by_side(*calls, rounds=3)
            yield [
                name.format(groups),
                seconds(one),
                seconds(two),
                f"{one / two:.2f}×",
                seconds(alone),
            ]


def _alone(folder, options):
    return bt.fit(pl.scan_parquet(folder), **options)


def _client(stack, workers):
    from distributed import Client, LocalCluster

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Port 8787 is already in use")
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            env={"POLARS_MAX_THREADS": "1"},
            processes=True,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
        )
    client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
    assert set(client.run(pl.thread_pool_size).values()) == {1}
    return client
