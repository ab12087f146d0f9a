"""A real cluster of two worker processes gives what one process gives."""

import os
import signal
import socket
import subprocess
import sys

import dask
import polars as pl
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from tables import assert_same, assert_same_fit, every_model, table, varied_games

import bt_polars as bt
from bt_polars import distributed
from bt_polars._cluster import pieces

pytestmark = pytest.mark.filterwarnings("ignore:Port 8787 is already in use")

GAMES = (
    pl.concat(varied_games(seed, 7).with_columns(g=seed) for seed in range(16))
    .sample(fraction=1, shuffle=True, seed=0)
    .with_row_index("n")
    .with_columns(result=pl.when(pl.col("n") % 13 > 0).then("result"), day=pl.col("n") % 3)
)
OPTIONS = {"by": "g", "neutral": "neutral", "home_effect": "single", "ties": "single"}


@pytest.fixture(scope="module")
def client():
    form = {"processes": True, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **form) as cluster, Client(cluster) as it:
        yield it


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Every group is spread over many files, and each file has its own Enum of ids."""
    path = tmp_path_factory.mktemp("games")
    for k, part in enumerate([*GAMES.iter_slices(15), GAMES.clear()]):
        ids = pl.Enum(sorted({*part["home"], *part["away"]}, reverse=k % 2))
        part.cast({"home": ids, "away": ids}).write_parquet(path / f"{k:02d}.parquet")
    return path


@every_model
def test_the_fit_equals_the_local_one_when_groups_span_files(model, client, folder):
    fit = distributed.fit(folder, scheduler=client, **OPTIONS | model)
    assert_same_fit(fit, GAMES.bt.fit(**OPTIONS | model))


def test_cut_offs_and_all_that_a_fit_offers(client, folder):
    options = OPTIONS | {
        "date": "day",
        "as_of": [1, 2],
        "teams": ["new"],
        "weight": pl.col("n") + 1,
    }
    fit = distributed.fit(folder, scheduler=client.scheduler.address, **options)
    local = GAMES.bt.fit(**options)
    assert_same_fit(fit, local)
    assert_same(fit.intervals(), local.intervals())
    assert_same(fit.explain("t000", "t001", key=(9, 2)), local.explain("t000", "t001", key=(9, 2)))


def test_hive_keys_and_a_file_in_pieces(client, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_ROWS", 7)
    for (g,), part in GAMES.filter(pl.col("g") < 3).partition_by("g", as_dict=True).items():
        (tmp_path / f"g={g}").mkdir()
        part.drop("g").write_parquet(tmp_path / f"g={g}" / "games.parquet")
    local = GAMES.filter(pl.col("g") < 3).cast({"g": pl.Int64}).bt.fit(**OPTIONS)
    assert_same_fit(distributed.fit(tmp_path, scheduler=client, **OPTIONS), local)


def test_an_x_in_one_file_settles_the_labels_of_another(client, tmp_path):
    table("a b 1", "a b 2").write_parquet(tmp_path / "0.parquet")
    table("a b X").write_parquet(tmp_path / "1.parquet")
    assert distributed.fit(tmp_path, scheduler=client).tally().rows() == [
        ("a", "b", False, 1, 1, 1)
    ]


def test_no_games(client, tmp_path):
    GAMES.clear().write_parquet(tmp_path / "games.parquet")
    fit = distributed.fit(tmp_path, scheduler=client, **OPTIONS)
    assert_same_fit(fit, GAMES.clear().bt.fit(**OPTIONS))


def test_both_workers_work_and_the_client_reads_no_row(client, folder, tmp_path):
    def note_process(ids):
        if len(ids) > 2:  # Polars tries a function on a row or two of its own
            (tmp_path / str(os.getpid())).touch()
        return ids

    home = pl.col("home").map_batches(note_process, pl.String, is_elementwise=True)
    distributed.fit(folder, home, scheduler=client)
    assert {int(path.name) for path in tmp_path.iterdir()} == set(client.run(os.getpid).values())


@pytest.mark.parametrize("stage", ["_count", "merge", "solve"])
def test_a_worker_killed_mid_run_changes_nothing(stage, client, folder, tmp_path):
    class KillOnce(WorkerPlugin):
        name, seen = "kill-once", 0

        def transition(self, key, start, finish, **_):
            self.seen += finish == "executing" and str(key).startswith(stage)
            if self.seen == 2:
                try:
                    (tmp_path / "killed").touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    before = set(client.run(os.getpid).values())
    client.register_plugin(KillOnce())
    fit = distributed.fit(folder, scheduler=client, **OPTIONS)
    client.wait_for_workers(2)
    client.unregister_worker_plugin(KillOnce.name)
    assert len(before - set(client.run(os.getpid).values())) == 1
    assert_same_fit(fit, GAMES.bt.fit(**OPTIONS))


def test_a_bad_row_is_named_by_its_file_and_number(client, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_ROWS", 2)
    table("a b home").write_parquet(tmp_path / "good.parquet")
    table(*["a b home"] * 3, "a a tie").write_parquet(tmp_path / "bad.parquet")
    with pytest.raises(bt.DataError, match=r"bad\.parquet: .*against itself in 1 row: row 3 "):
        distributed.fit(tmp_path, scheduler=client)


@pytest.mark.parametrize(
    "weight",
    [
        pl.col("n") / pl.col("n").max(),
        pl.col("n").rank(),
        1 / pl.len().over("g"),
        pl.col("n").shift(),
    ],
    ids=["max", "rank", "over", "shift"],
)
def test_an_expression_that_needs_other_rows_is_refused(weight, folder):
    with pytest.raises(bt.OptionError, match="`weight` depends on other rows"):
        distributed.fit(folder, weight=weight)


def test_wrong_calls(folder, tmp_path, monkeypatch):
    with pytest.raises(bt.OptionError, match='must be "local"'):
        distributed.fit(folder, scheduler="threads")
    with pytest.raises(bt.DataError, match="'hom'"):
        distributed.fit(folder, "hom")
    GAMES.write_csv(tmp_path / "games.csv")
    with pytest.raises(bt.DataError, match="not a Parquet"):
        distributed.fit(tmp_path)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="pip install"):
        distributed.fit(folder)


def test_a_scheduler_that_does_not_answer(folder):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match="Timed out trying to connect"):
            distributed.fit(folder, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("where", ["local", "address"])
def test_the_command_line(where, client, folder, tmp_path):
    scheduler = "local" if where == "local" else client.scheduler.address
    flags = ["--by", "g", "--neutral", "NEUTRAL", "--home-effect", "single", "--ties", "single"]
    command = ["bt_polars", "fit", folder, *flags, "--out", tmp_path, "--scheduler", scheduler]
    done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    local = GAMES.bt.fit(**OPTIONS)
    assert_same(pl.read_parquet(tmp_path / "teams.parquet"), local.teams())
    assert_same(pl.read_parquet(tmp_path / "pairs.parquet"), local.pairs())
