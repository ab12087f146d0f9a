"""The command as a real process: kills, full disks, pipes and terminals."""

import contextlib
import os
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import duckdb
import polars as pl
import pytest

import bt_polars

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals"),
]

COMMAND = [sys.executable, "-m", "bt_polars"]
FRAMES = ("teams", "pairs", "classes", "summary", "fit")


def after(setup):
    """The command, once the Python statements `setup` have run in its process."""
    return [sys.executable, "-c", f"from bt_polars._cli import main\n{setup}\nmain()"]


def run(command, args, **options):
    return subprocess.run([*command, *args.split()], capture_output=True, text=True, **options)


def kill_at(event, name, args):
    """Run the command until Python reports this event on a path that holds `name`."""
    hook = f"lambda e, a: e == {event!r} and {name!r} in str(a[0]) and os.kill(os.getpid(), 9)"
    command = after(f"import os, sys; sys.addaudithook({hook})")
    assert run(command, args).returncode == -signal.SIGKILL


def on_a_terminal(command, args, stdout=None):
    """What the command writes to a terminal of 80 columns."""
    import termios

    terminal, screen = os.openpty()
    termios.tcsetwinsize(screen, (24, 80))
    env, streams = os.environ | {"TERM": "xterm"}, {"stdout": stdout or screen, "stderr": screen}
    process = subprocess.Popen([*command, *args.split()], env=env, **streams)
    os.close(screen)
    shown = b""
    with contextlib.suppress(OSError):  # how Linux ends a terminal's output
        while chunk := os.read(terminal, 4096):
            shown += chunk
    os.close(terminal)
    assert process.wait() == 0
    return shown.decode()


def snapshot(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def runs_in(folder):
    """The value of the key `run` in each output."""
    return {pl.read_parquet(Path(folder, f"{name}.parquet"))["run"][0] for name in FRAMES}


@pytest.fixture(autouse=True, scope="module")
def _bytecode(tmp_path_factory):
    """Where Python may not cache bytecode, each process would spend seconds compiling SciPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode and not os.path.exists(find_spec("scipy").cached):
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.mktemp("bytecode")))
        yield


@pytest.fixture(autouse=True)
def _games(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = pl.Series(range(150))
    for name in ("old", "new"):
        games = {"home": ids, "away": (ids + 1) % 150, "result": "H", "run": name}
        pl.DataFrame(games).write_parquet(f"{name}.parquet")


@pytest.fixture
def good(cli):
    """The contents of the folder `out` after a good run, with a file of the user's."""
    assert cli("fit", "old.parquet", "--by", "run", "--out", "out").status == 0
    Path("games.csv").unlink()
    Path("out/notes.txt").write_text("mine")
    return snapshot("out")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform not in ("linux", "darwin"), reason="needs an exchange of folders")
def test_a_killed_run_leaves_one_whole_run_and_the_next_clears_up(cli, good):
    job = "fit new.parquet --by run --out out"
    kill_at("open", "new/pairs.parquet", job)
    assert snapshot("out") == good
    kill_at("os.rename", "new/pairs.parquet", job)
    assert runs_in("out") == {"new"}
    assert snapshot("out").keys() == good.keys()
    assert cli("fit", "old.parquet", "--by", "run", "--out", "out").status == 0
    assert runs_in("out") == {"old"}
    assert Path("out/notes.txt").read_text() == "mine"
    assert sorted(os.listdir()) == ["new.parquet", "old.parquet", "out"]


@pytest.mark.slow
def test_a_failed_write_leaves_the_last_good_output(good):
    Path("p.csv").write_text("earlier")
    limited = after("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))")
    for args in ("fit old.parquet --by run --out out", "predict out old.parquet --out p.csv"):
        failed = run(limited, args)
        assert failed.returncode == 1
        assert failed.stderr.startswith(f"error: Could not write {args.split()[-1]}: ")
        assert "File too large" in failed.stderr
        assert failed.stderr.count("\n") == 1
    assert snapshot("out") == good
    assert Path("p.csv").read_text() == "earlier"
    assert sorted(os.listdir()) == ["new.parquet", "old.parquet", "out", "p.csv"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("name", ["p.parquet", "p.arrow", "p.csv"])
def test_a_full_disk_is_called_that_in_every_format(cli, name):
    bt_polars.fit(pl.read_parquet("old.parquet")).save("saved")
    Path(name).symlink_to("/dev/full")
    status, _, err = cli("predict", "saved", "old.parquet", "--out", name)
    assert status == 1
    assert f"Could not write {name}: No space left on device" in err


@pytest.mark.slow
def test_a_killed_update_leaves_the_last_track_and_can_be_run_again(cli):
    games = pl.read_parquet("old.parquet").with_columns(day=pl.int_range(pl.len()) // 10)
    games[:140].write_parquet("old.parquet")
    games[140:].write_parquet("new.parquet")
    assert cli("track", "old.parquet", "--date", "day", "--out", "out").status == 0
    before, update = snapshot("out"), "track new.parquet --from out --out out"
    kill_at("open", "new/forecasts.parquet", update)
    assert snapshot("out") == before
    assert cli(*update.split()).status == 0
    assert pl.read_parquet("out/summary.parquet")["games"].item() == 150
    assert not list(Path().glob(".*"))


@pytest.mark.slow
def test_two_runs_at_once_leave_one_of_them():
    calls = [f"fit {name}.parquet --by run --out out".split() for name in ("old", "new")]
    processes = [subprocess.Popen([*COMMAND, *args]) for args in calls]
    assert [process.wait() for process in processes] == [0, 0]
    assert len(runs_in("out")) == 1


@pytest.mark.slow
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        done = subprocess.run([*COMMAND, "fit", "old.parquet"], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_one_message():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, "demo"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "error: standard output: No space left on device.\n",
    )


@pytest.mark.slow
def test_progress_goes_to_a_terminal_and_never_into_the_output():
    command = after(
        "from bt_polars import _progress as p; p.DELAY_SECONDS, p._TICK_SECONDS = 0, 0.005"
    )
    duckdb.sql("copy (select *, interval 90 minute as unused from 'old.parquet') to 'a.parquet'")
    with open("teams.csv", "wb") as stdout:
        assert "Fitting" in on_a_terminal(command, "fit a.parquet --format csv", stdout)
    assert pl.read_csv("teams.csv").shape == bt_polars.teams(pl.read_parquet("old.parquet")).shape


@pytest.mark.slow
def test_a_terminal_gets_lines_that_fit_and_pandas_is_not_loaded(monkeypatch):
    monkeypatch.setenv("BT_POLARS_PROGRESS", "0")
    games = pl.read_parquet("old.parquet")
    games.with_columns(pl.col("home", "away").cast(pl.String).str.pad_end(90, "x")).write_csv(
        "g.csv"
    )
    command = after("import atexit, sys; atexit.register(lambda: print('pandas' in sys.modules))")
    *lines, loaded = on_a_terminal(command, "fit g.csv --home-effect single").splitlines()
    assert max(map(len, lines)) <= 80
    assert any(line.startswith("Not shown: 130 more rows") for line in lines)
    assert lines[-3] == "150 rows: 150 games, 150 teams, 0 ties; left out: none."
    assert " ".join(lines[-2:]).endswith("see 'bt-polars leaderboard', with --prior-sd auto.")
    assert loaded == "False"


@pytest.mark.slow
def test_an_ascii_locale_still_gives_utf8_data_and_a_table():
    Path("games.csv").write_text("home,away,result\nKöln,北京,H\n", "utf-8")
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "北京" in run(COMMAND, "fit games.csv --format csv", env=env, encoding="utf-8").stdout
    assert r"K\xf6ln" in run(COMMAND, "fit games.csv", env=env).stdout


@pytest.mark.slow
def test_help_loads_nothing_heavy():
    heavy = "{'pyarrow', 'pandas', 'scipy', 'pandera', 'altair', 'dask'} & set(sys.modules)"
    command = after(f"import atexit, sys; atexit.register(lambda: print({heavy}))")
    assert run(command, "fit --help").stdout.splitlines()[-1] == "set()"
