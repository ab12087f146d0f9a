"""A real cluster of two worker processes gives what one process gives."""

import multiprocessing.forkserver
import os
import signal
import socket
import sys
import warnings
from pathlib import Path

import dask
import polars as pl
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from tables import assert_same, assert_same_fit, every_model, random_games, table, varied_games

import bt_polars as bt
from bt_polars import distributed
from bt_polars._cli import main
from bt_polars._cluster import pieces
from bt_polars._files.reading.sources import expand
from bt_polars._intake.call.options import parse

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Port 8787 is already in use")]

GAMES = (
    pl.concat(varied_games(seed, 7).with_columns(g=seed) for seed in range(16))
    .sample(fraction=1, shuffle=True, seed=0)
    .with_row_index("n")
    .with_columns(result=pl.when(pl.col("n") % 13 > 0).then("result"), day=pl.col("n") % 3)
)
OPTIONS = {"by": "g", "neutral": "neutral", "home_effect": "single", "ties": "single"}


LOOPBACK = {"processes": True, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}


@pytest.fixture(scope="module", autouse=True)
def quick_workers():
    """Workers fork from one process that has done the slow imports. The manual's are spawned."""
    multiprocessing.set_forkserver_preload(["distributed", "pandera.polars", "scipy.optimize"])
    multiprocessing.forkserver.ensure_running()
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as it,
    ):
        yield it


@pytest.fixture
def command(client, capsys):
    """Runs `bt-polars fit` on the cluster, or on none, and gives its status and two outputs."""

    def run(*arguments, scheduler=client.scheduler.address):
        with pytest.raises(SystemExit) as stop:
            main(["fit", *map(str, arguments), *(["--scheduler", scheduler] if scheduler else [])])
        return stop.value.code, *capsys.readouterr()

    return run


def in_files(games, folder, rows):
    for k, part in enumerate(games.iter_slices(rows)):
        part.write_parquet(folder / f"{k:02d}.parquet")
    return folder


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
    with pytest.warns(bt.BTWarning) as on_the_cluster:
        fit = distributed.fit(folder, scheduler=client.scheduler.address, **options)
    with pytest.warns(bt.BTWarning) as here:
        local = GAMES.bt.fit(**options)
    messages = [str(warning.message) for warning in here]
    assert [str(warning.message) for warning in on_the_cluster] == messages
    assert any("on both sides" in message for message in messages)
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


def test_covariates_clusters_and_a_chosen_prior(client, folder):
    options = OPTIONS | {
        "by": (pl.col("g") % 3).alias("third"),
        "covariates": [pl.col("n").sin().alias("rest"), (pl.col("n") % 4 == 0).alias("derby")],
        "cluster": (pl.col("n") % 11).cast(pl.String).alias("judge"),
        "prior_sd": "auto",
    }
    fit, local = distributed.fit(folder, scheduler=client, **options), GAMES.bt.fit(**options)
    assert fit.tally().equals(local.tally())
    assert_same_fit(fit, local)
    assert_same(fit.predict(GAMES), local.predict(GAMES))
    assert_same(fit.coefficients(), local.coefficients())


def test_a_coefficient_that_the_results_leave_open_is_reported(client, tmp_path):
    games = random_games(0, 4, 40).with_columns(x=pl.int_range(40).sin())
    games = games.with_columns(twice=2 * pl.col("x"))
    with pytest.warns(bt.BTWarning, match="twice"):
        fit = distributed.fit(
            in_files(games, tmp_path, 15), covariates=["x", "twice"], scheduler=client
        )
    assert fit.coefficients()["estimate"].to_list() == [None, None]


LAYOUTS = {
    "one_score_column": {"scores": "FT"},
    "wloc": {"winner": "WTeamID", "loser": "LTeamID", "venue": "WLoc", "home_effect": "single"},
    "sparse_neutral": {"scores": ("hg", "ag"), "neutral": "neutral", "home_effect": "single"},
    "winner_loser_fixtures": {
        "winner": "Winner/tie",
        "loser": "Loser/tie",
        "scores": ("PtsW", "PtsL"),
    },
    "blank_winner": {"winner": "winner"},
    "verdict_a": {"home": "model_a", "away": "model_b", "result": "verdict"},
    "both_sides": {"home": "Team", "away": "Opponent", "result": "Result"},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_means_the_same_and_warns_alike_when_cut_into_files(name, client, tmp_path):
    games = bt.read_results(Path(__file__).parent / "faults" / f"{name}.csv")
    folder = in_files(games, tmp_path, 1 + games.height // 10)
    with warnings.catch_warnings(record=True, action="always") as here:
        local = bt.fit(games, **LAYOUTS[name])
    with warnings.catch_warnings(record=True, action="always") as there:
        fit = distributed.fit(folder, scheduler=client, **LAYOUTS[name])
    assert_same(fit.tally(), local.tally())
    assert_same(fit.summary(), local.summary())
    assert [str(w.message) for w in there if w.category is bt.BTWarning] == [
        str(w.message) for w in here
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


def test_a_scheduler_with_no_workers(folder):
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as idle,
        dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}),
        pytest.raises(bt.BTError, match=r"no worker for 0\.5 s"),
    ):
        distributed.fit(folder, scheduler=idle)


@pytest.mark.parametrize("package", [pl, bt], ids=["polars", "bt_polars"])
def test_a_worker_with_another_release(package, client, folder):
    def claim(name, release):
        __import__(name).__version__ = release

    name, last = package.__name__, max(client.nthreads())
    client.run(claim, name, "0.0.1", workers=[last])
    try:
        with pytest.raises(bt.BTError, match=rf"{last} has {name} 0\.0\.1.*Install {name}=="):
            distributed.fit(folder, scheduler=client)
    finally:
        client.run(claim, name, package.__version__)


def test_the_command_line(command, folder, tmp_path):
    flags = ["--by", "g", "--neutral", "NEUTRAL", "--home-effect", "single", "--ties", "single"]
    assert command(folder, *flags, "--out", tmp_path)[0] == 0
    local = GAMES.bt.fit(**OPTIONS)
    assert_same(pl.read_parquet(tmp_path / "teams.parquet"), local.teams())
    assert_same(pl.read_parquet(tmp_path / "pairs.parquet"), local.pairs())


def test_text_dates_and_a_filter_on_a_local_cluster(command, client, tmp_path):
    days = ["01/02/2024", "13/01/2024", "02/01/2024", "03/01/2024"]
    games = table("a b home", "b a home", "a b away", "b c tie").with_columns(day=pl.Series(days))
    flags = [in_files(games, tmp_path, 1), "--date", "day", "--as-of", "2024-01-13"]
    flags += ["--where", "away <> 'c'", "--format", "csv"]
    alone = command(*flags, scheduler=None)
    assert alone[0] == 0
    assert command(*flags, scheduler="local")[:2] == alone[:2]
    fit = distributed.fit(tmp_path, date="day", as_of="2024-01-13", scheduler=client)
    assert fit.summary()["games"].item() == 3


def test_a_filter_that_needs_other_rows_is_refused(command, folder):
    assert command(folder, "--where", "n > avg(n)")[0] == 2

    def above_the_mean(rows):
        return rows.filter(pl.col("n") > pl.col("n").mean())

    options = parse({"weight": "n"})
    with pytest.raises(bt.OptionError, match="`where` depends on other rows"):
        pieces.pieces_of(expand(folder), options, pieces.request_for(options), above_the_mean)


def test_ids_aliases_and_written_days_hold_across_files(command, tmp_path):
    text = "id,date,home,away,result\n"
    text += "1,2024-03-01T19:00-08:00,a,b,H\n2,2024-03-02T07:00+09:00,B,a,H\n"
    (tmp_path / "games.csv").write_text(text)
    (tmp_path / "names.csv").write_text("alias,team\nB,b\n")
    games = bt.read_results(tmp_path / "games.csv")
    in_files(games, tmp_path, 1)
    args = (tmp_path / "*.parquet", "--game-id", "id", "--aliases", tmp_path / "names.csv")
    args += ("--date", "date", "--as-of", "2024-03-01", "--format", "csv")
    status, out, err = command(*args)
    assert (status, out, err) == command(*args, scheduler=None)
    assert pl.read_csv(out.encode())["team", "wins"].rows() == [("a", 1), ("b", 0)]
    games.head(1).write_parquet(tmp_path / "again.parquet")
    assert command(*args)[:2] == (1, "")


def test_what_only_one_machine_can_do_is_refused(client, folder, bucket):
    with pytest.raises(bt.OptionError, match="not contests"):
        distributed.fit(folder, scheduler=client, contest="g", entrant="home", place="n")
    bt.fit(table("a b home")).save(f"{bucket}/tally.parquet")
    with pytest.raises(bt.OptionError, match="copy on this machine"):
        distributed.fit(f"{bucket}/tally.parquet", scheduler=client)


def test_a_workers_error_is_in_the_words_of_its_caller(command, client, tmp_path):
    in_files(table("a b home", "a a home"), tmp_path, 1)
    assert "--rejects" in command(tmp_path)[2]
    with pytest.raises(bt.DataError, match="`validate` lists every one, so they can"):
        distributed.fit(tmp_path, scheduler=client)


def test_a_file_that_is_damaged_within_is_named(client, tmp_path):
    path = in_files(GAMES, tmp_path, 150) / "01.parquet"
    content = path.read_bytes()
    path.write_bytes(content[:4] + bytes(1000) + content[1004:])
    with pytest.raises(bt.DataError, match=r"01\.parquet is cut short or damaged"):
        distributed.fit(tmp_path, scheduler=client)
