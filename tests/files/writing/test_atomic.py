"""Outputs appear whole or not at all, and nobody else's files are harmed."""

import errno
import io
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from bt_polars import OptionError
from bt_polars._files.stores import location
from bt_polars._files.writing import swap
from bt_polars._files.writing.atomic import replacing
from bt_polars._files.writing.export import write_parquet
from bt_polars._files.writing.folder import FileSet, replacing_set
from bt_polars._files.writing.lock import hidden_name, locked

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links and modes")

FILES = FileSet(("a", "b", "last"), lambda p: p.is_file() and p.read_text().startswith("run "))
FOREIGN = {"notes.txt": "mine", "sub/deep/x": "mine too"}
OLD = dict.fromkeys(FILES.names, "run old")
NEW = {"a": "run new", "last": "run new"}

# Without the package's own imports a process is small and has no threads, so it forks well.
WITHOUT_THE_PACKAGE = """
import importlib.util, sys
sys.modules["bt_polars"] = importlib.util.module_from_spec(importlib.util.find_spec("bt_polars"))
"""

# Forks one writer for each step of a run, and stops that writer at that step: by SIGKILL before
# a line of the package, or by a full disk at a call to the file system.
INTERRUPTER = """
import errno, itertools, os, shutil, signal
from pathlib import Path

from bt_polars._files.writing.folder import FileSet, replacing_set

root, how, inside = Path(sys.argv[1]), sys.argv[2], sys.argv[3] == "inside"
files = FileSet(("a", "b", "last"), lambda p: p.is_file() and p.read_text().startswith("run "))
calls = {"os.rename", "os.link", "os.mkdir"}
for step in itertools.count():
    out = shutil.copytree(root / "start", root / f"step{step}") / "out"
    if not (child := os.fork()):
        count, seen = itertools.count(), set()

        def trace(frame, event, arg):
            if "bt_polars" not in frame.f_code.co_filename:
                return None
            state = frame.f_code, frame.f_lineno, frame.f_locals.get("name")
            if frame.f_code.co_name not in ("sync", "<listcomp>") and state not in seen:
                seen.add(state)
                if next(count) == step:
                    os.kill(os.getpid(), signal.SIGKILL)
            return trace

        def audit(event, args):
            if event in calls and next(count) == step:
                raise OSError(errno.ENOSPC, "No space left on device")

        if inside:
            os.chdir(out)
        sys.settrace(trace) if how == "kill" else sys.addaudithook(audit)
        try:
            with replacing_set(out, files) as new:
                for name in ("a", "last"):
                    (new / name).write_text("run new")
        except OSError:
            (root / f"failed{step}").touch()
        os._exit(next(count) > step)
    if os.waitpid(child, 0)[1] == 0:
        break
"""


def fill(folder, contents):
    for name, text in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    files = {str(path.relative_to(folder)): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items()}


def run(folder, written):
    with replacing_set(folder, FILES) as new:
        fill(new, written)


def abandon(folder):
    with replacing_set(folder, FILES) as new:
        fill(new, {"a": "run abandoned"})
        raise InterruptedError


def interrupted(tmp_path, how, where, before):
    (tmp_path / "start").mkdir()
    fill(tmp_path / "start" / "out", before)
    script = WITHOUT_THE_PACKAGE + INTERRUPTER
    subprocess.run([sys.executable, "-c", script, tmp_path, how, where], check=True)
    return sorted(tmp_path.glob("step*"))


@pytest.fixture
def out(tmp_path):
    fill(tmp_path / "out", OLD | FOREIGN)
    return tmp_path / "out"


@pytest.fixture
def exchanges(tmp_path_factory):
    try:
        swap.exchange(tmp_path_factory.mktemp("a"), tmp_path_factory.mktemp("b"))
    except OSError:
        pytest.skip("this file system cannot exchange two folders")


def test_a_file_appears_only_on_success(tmp_path):
    path = tmp_path / "f"
    path.write_text("old")
    with pytest.raises(InterruptedError), replacing(path) as temporary:  # noqa: PT012
        temporary.write_text("half")
        raise InterruptedError
    assert contents(tmp_path) == {"f": "old"}
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert path.read_text() == "old"
    assert contents(tmp_path) == {"f": "new"}


def test_a_file_follows_the_umask_then_keeps_its_mode_and_its_links(tmp_path):
    path, link = tmp_path / "f", tmp_path / "link"
    (tmp_path / "usual").touch()
    with replacing(path) as temporary:
        temporary.write_text("1")
    assert path.stat().st_mode == (tmp_path / "usual").stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("2")
    assert (link.is_symlink(), path.read_text()) == (True, "2")
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe") as target:
        assert target == tmp_path / "pipe"
    assert (tmp_path / "pipe").is_fifo()


def test_the_next_writer_clears_what_a_killed_one_left(tmp_path):
    path = tmp_path / ("f" * 250)
    path.write_text("old")
    script = WITHOUT_THE_PACKAGE + (
        "import os; from bt_polars._files.writing.atomic import replacing\n"
        "with replacing(sys.argv[1]) as t: t.write_text('half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -9
    assert path.read_text() == "old"
    assert len(contents(tmp_path)) > 1
    with replacing(path) as temporary:
        temporary.write_text("new")
    assert contents(tmp_path) == {path.name: "new"}


def test_a_folder_keeps_its_identity_and_foreign_entries_and_loses_stale_outputs(out):
    (out / "link").symlink_to("nowhere")
    (out / "empty").mkdir()
    kept = [out, out / "sub", out / "notes.txt", out / "link", out / "empty"]
    before = [path.lstat().st_ino for path in kept]
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN
    assert [path.lstat().st_ino for path in kept] == before
    assert {(out / name).stat().st_nlink for name in NEW | FOREIGN} == {1}
    assert os.listdir(out.parent) == ["out"]


def test_a_foreign_file_with_an_outputs_name_is_never_replaced_or_removed(out):
    fill(out, {"b": "mine"})
    with pytest.raises(FileExistsError, match="did not write"):
        run(out, OLD)
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN | {"b": "mine"}


def test_a_linked_folder_is_written_through(out):
    link = out.with_name("link")
    link.symlink_to(out)
    run(link, NEW)
    assert link.is_symlink()
    assert contents(out) == NEW | FOREIGN


@pytest.mark.slow
@pytest.mark.usefixtures("exchanges")
@pytest.mark.parametrize("before", [OLD | FOREIGN, {}], ids=["replacing", "first run"])
def test_a_kill_at_any_step_leaves_one_whole_run(tmp_path, before):
    foreign, left = (FOREIGN if before else {}), []
    for step in interrupted(tmp_path, "kill", "beside", before):
        left.append(contents(step / "out"))
        assert left[-1] in (before, NEW | foreign), step
        fill(step / "out", {"later": "mine"})
        run(step / "out", OLD)
        assert contents(step / "out") == OLD | foreign | {"later": "mine"}, step
        assert os.listdir(step) == ["out"], step
    assert left.count(before) > 5
    assert left.count(NEW | foreign) > 5


@pytest.mark.slow
def test_without_an_exchange_a_kill_never_mixes_runs_and_the_next_run_mends_it(tmp_path):
    partial = 0
    for step in interrupted(tmp_path, "kill", "inside", OLD | FOREIGN):
        left = contents(step / "out")
        assert FOREIGN.items() <= left.items(), step
        assert len(set(left.values()) - set(FOREIGN.values())) <= 1, step
        whole = left in (OLD | FOREIGN, NEW | FOREIGN)
        assert whole == ("last" in left), step
        partial += not whole
        with pytest.raises(InterruptedError):
            abandon(step / "out")
        assert contents(step / "out") == (left if whole else OLD | FOREIGN), step
        assert os.listdir(step) == ["out"], step
    assert partial


@pytest.mark.parametrize("where", ["beside", "inside"])
def test_a_full_disk_at_any_step_leaves_the_last_good_run(tmp_path, where):
    steps = interrupted(tmp_path, "full", where, OLD | FOREIGN)
    for step in steps:
        failed = step.with_name(step.name.replace("step", "failed")).exists()
        assert contents(step / "out") == (OLD if failed else NEW) | FOREIGN, step
        assert os.listdir(step) == ["out"], step
    assert len(list(tmp_path.glob("failed*"))) >= 7


@pytest.mark.usefixtures("exchanges")
def test_files_made_while_the_twin_stands_in_are_kept(out, monkeypatch):
    exchange, made = swap.exchange, {"sub/fresh": "1", "dir/fresh": "2", "notes.txt": "edited"}

    def exchange_then_write(a, b):
        exchange(a, b)
        monkeypatch.undo()
        (out / "notes.txt").unlink()
        fill(out, made)

    monkeypatch.setattr(swap, "exchange", exchange_then_write)
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN | made


@pytest.mark.parametrize("missing", ["exchange", "links", "room beside"])
def test_other_file_systems_get_the_same_result(out, monkeypatch, missing):
    def refuse(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    if missing == "room beside":
        monkeypatch.setattr(os.path, "ismount", lambda path: Path(path) == out.resolve())
    else:
        monkeypatch.setattr(
            *((swap, "exchange") if missing == "exchange" else (os, "link")), refuse
        )
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN
    assert os.listdir(out.parent) == ["out"]


def test_runs_at_once_take_turns(out):
    active, overlaps, errors = set(), [], []

    def writer(number):
        try:
            for _ in range(10):
                with replacing_set(out, FILES) as new:
                    active.add(number)
                    fill(new, dict.fromkeys(FILES.names, f"run {number}"))
                    overlaps.append(len(active) > 1 or len({*contents(out).values()}) != 3)
                    active.remove(number)
        except OSError as error:
            errors.append(error)

    threads = [threading.Thread(target=writer, args=[number]) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (errors, overlaps) == ([], [False] * 40)
    assert os.listdir(out.parent) == ["out"]


def test_a_system_with_no_chown_replaces_an_earlier_run(out, monkeypatch):
    monkeypatch.delattr(os, "chown")
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN


def test_windows_as_simulated_needs_nothing_that_it_lacks(out, monkeypatch):
    """No fcntl, chown, fchmod or user ids; a lock gives up now and then; read-only files stay."""
    calls, unlink = [], os.unlink

    def locking(*_):
        calls.append(1)
        if len(calls) % 2:
            raise OSError(errno.EDEADLOCK, "Resource deadlock avoided")

    def unlink_if_writable(path):
        if os.path.exists(path) and not os.stat(path).st_mode & stat.S_IWRITE:
            raise PermissionError(errno.EACCES, "Access is denied")
        unlink(path)

    (out / "b").chmod(0o444)
    with monkeypatch.context() as windows:
        for name in ("chown", "fchmod", "geteuid", "O_NOFOLLOW", "link"):
            windows.delattr(os, name)
        windows.setattr(os, "unlink", unlink_if_writable)
        windows.setattr(sys, "platform", "win32")
        windows.setitem(sys.modules, "fcntl", None)
        windows.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_LOCK=1))
        run(out, NEW)
        with replacing(out / "notes.txt") as temporary:
            temporary.write_text("new")
    assert contents(out) == NEW | FOREIGN | {"notes.txt": "new"}
    assert (os.listdir(out.parent), len(calls)) == (["out"], 4)


@pytest.mark.parametrize("may_read", [True, False])
def test_what_another_users_killed_run_left_is_no_obstacle(out, monkeypatch, may_read):
    lock, work = (out.with_name(hidden_name(out, ending)) for ending in ("lock", "work"))
    fill(work, {"new/a": "theirs"})
    lock.write_text("theirs")
    open_file = os.open

    def open_as_a_stranger(path, flags, *mode):
        theirs = path == lock and lock.exists() and lock.stat().st_size
        if theirs and (flags & os.O_RDWR or not may_read):
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, flags, *mode)

    monkeypatch.setattr(os, "open", open_as_a_stranger)
    monkeypatch.setattr(os, "geteuid", lambda: work.stat().st_uid + 1)
    run(out, NEW)
    assert contents(out) == NEW | FOREIGN
    assert sorted(os.listdir(out.parent)) == [work.name, "out"]
    assert contents(work) == {"new/a": "theirs"}


def test_a_lock_is_open_to_every_user_whatever_the_umask(tmp_path):
    umask = os.umask(0o077)
    try:
        with locked(tmp_path / "lock"):
            assert stat.S_IMODE((tmp_path / "lock").stat().st_mode) == 0o666
    finally:
        os.umask(umask)


@pytest.mark.parametrize("kind", [str, Path])
def test_a_url_of_no_store_is_refused_and_a_drive_is_not(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    for write in (replacing, lambda path: replacing_set(path, FILES)):
        with pytest.raises(OptionError, match="not a local path"), write(kind("ftp://host/out")):
            pass
    assert os.listdir() == []
    for name in (r"C:\out", "C://out", r"\\server\share\out", "12:30/out", "run:1"):
        assert location(kind(name)) == Path(name)


def test_parquet_with_metadata_keeps_its_types_and_other_programs_read_it():
    team = pl.Series(["b"], dtype=pl.Enum(["z", "b"]))
    frame = pl.DataFrame(
        {"team": team, "teams": team.implode(), "n": pl.Series([1], dtype=pl.UInt32)}
    )
    wide = pl.Series([-(2**64)], dtype=pl.Int128)
    write_parquet(frame.with_columns(id=wide, ids=wide.implode()), file := io.BytesIO(), {"k": "v"})
    found = pl.read_parquet(io.BytesIO(file.getvalue()))
    assert_frame_equal(found.drop("id", "ids"), frame)
    assert pq.read_table(file, columns=["id", "ids"]).to_pylist() == [
        {"id": -(2**64), "ids": [-(2**64)]}
    ]
    assert pq.read_metadata(file).metadata[b"k"] == b"v"
