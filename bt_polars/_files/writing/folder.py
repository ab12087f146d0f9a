"""Replace a set of files in a folder all at once, leaving the folder's other contents alone.

The new files are written in a hidden work folder. A twin of the output folder, made of hard links
to the new files and to everything foreign, then takes its place in one exchange. Out of sight the
real folder gets the new files, and a second exchange brings it back, so it keeps its identity,
owner and permissions. At every instant the path shows one whole run.

Where folders cannot be exchanged, the old files all leave before the first new one arrives, so
the folder may be incomplete for an instant but is never mixed.

An object store has neither locks nor exchanges: see `bucket.py`.
"""

from __future__ import annotations

import contextlib
import errno
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bt_polars._files.stores import Location, Url, location, resolved
from bt_polars._files.writing import bucket, swap
from bt_polars._files.writing.atomic import keep_mode, sync
from bt_polars._files.writing.lock import hidden_name, locked, own


@dataclass(frozen=True)
class FileSet:
    """The files that a run may write. The last of `names` is there only in a whole set."""

    names: Sequence[str]
    is_ours: Callable[[Any], bool]  # of a `Location`
    saved: str | None = None  # the one that the next run builds on, if that is not the last

    def present(self, folder: Location) -> list[str]:
        """The files in `folder` that an earlier run wrote."""
        return [name for name in self.names if self.is_ours(folder / name)]

    def written(self, new: Path) -> list[str]:
        """The files that this run put in `new`."""
        return [name for name in self.names if (new / name).exists()]

    def check(self, folder: Location, written: Sequence[str]) -> None:
        """Raise unless the files `written` can go in `folder` without harming anything."""
        for above in () if isinstance(folder, Url) else (folder, *folder.parents):
            if os.path.lexists(above) and not above.is_dir():
                raise NotADirectoryError(errno.ENOTDIR, "This is not a folder", str(above))
        for path in (folder / name for name in written):
            taken = path.is_file() if isinstance(path, Url) else os.path.lexists(path)
            if taken and not self.is_ours(path):
                message = "bt-polars did not write this file. Move it, or choose another folder"
                raise FileExistsError(errno.EEXIST, message, str(path))


def replacing_set(path: Location, files: FileSet) -> contextlib.AbstractContextManager[Path]:
    """Yield an empty local folder. If the block succeeds, its files replace the set in `path`.

    No other run's files are lost that the block did not see: on a disk runs take turns, and in a
    store the slower one gets a `ConflictError`.
    """
    folder = resolved(location(path))
    return _in_store(folder, files) if isinstance(folder, Url) else _on_disk(folder, files)


@contextlib.contextmanager
def _in_store(folder: Url, files: FileSet) -> Iterator[Path]:
    saved = files.saved or files.names[-1]
    before = (folder / saved).version()
    with tempfile.TemporaryDirectory(prefix="bt-polars-") as work:
        yield (new := Path(work))
        written = files.written(new)
        files.check(folder, written)
        stale = [n for n in files.names if n not in written and files.is_ours(folder / n)]
        bucket.publish(new, folder, saved, before, [*stale, *written])


@contextlib.contextmanager
def _on_disk(folder: Path, files: FileSet) -> Iterator[Path]:
    beside = _can_work_beside(folder)
    home = folder.parent if beside else folder
    home.mkdir(parents=True, exist_ok=True)
    # Inside, the name is fixed: one volume may be mounted under several.
    label = folder if beside else Path("out")
    with locked(home / hidden_name(label, "lock")):
        work = own(home / hidden_name(label, "work"))
        _clear(work, folder, files)
        try:
            (work / "new").mkdir(parents=True)
            yield work / "new"
            may_exchange = beside and sys.platform != "win32" and not _holds_cwd(folder)
            _publish(work, folder, files, may_exchange)
        finally:
            _clear(work, folder, files)


def _can_work_beside(folder: Path) -> bool:
    if not folder.exists():
        return True
    if os.path.ismount(folder) or not os.access(folder.parent, os.W_OK):
        return False
    # A bind mount from the same device, such as a container's volume, passes for a plain folder.
    with contextlib.suppress(OSError):
        mounts = Path("/proc/self/mountinfo").read_bytes().splitlines()
        return os.fsencode(folder).replace(b" ", b"\\040") not in {m.split()[4] for m in mounts}
    return True


def _holds_cwd(folder: Path) -> bool:
    """A kill between the exchanges would strand a shell that stands in the folder."""
    try:
        return Path.cwd().is_relative_to(folder)
    except FileNotFoundError:
        return False


def _publish(work: Path, folder: Path, files: FileSet, may_exchange: bool) -> None:
    new, twin = work / "new", work / "twin"
    written = files.written(new)
    files.check(folder, written)
    for name in written:
        sync(new / name)
        keep_mode(folder / name, new / name)
    sync(new)
    if not folder.exists():
        new.rename(folder)
    elif may_exchange and _stand_in(work, folder, files, written):
        try:
            _move_in(work, twin, files, written)
        except OSError:
            swap.exchange(twin, folder)  # a failed run leaves the last good output
            raise
        swap.exchange(twin, folder)
    else:
        _move_in(work, folder, files, written)
    sync(folder.parent)


def _stand_in(work: Path, folder: Path, files: FileSet, written: Sequence[str]) -> bool:
    """Put a twin with the new files in the folder's place, if the system allows."""
    twin, record = work / "twin", work / "mirrored.json"
    try:
        mirrored = swap.mirror(folder, twin, without=files.present(folder))
        for name in written:
            os.link(work / "new" / name, twin / name)
        sync(twin)
        draft = record.with_suffix(".tmp")
        draft.write_text(json.dumps(mirrored))
        sync(draft)
        draft.rename(record)
        sync(work)
        swap.exchange(twin, folder)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise
        return False
    return True


def _move_in(work: Path, folder: Path, files: FileSet, written: Sequence[str]) -> None:
    old = work / "old"
    old.mkdir()
    try:
        for name in reversed(files.present(folder)):
            (folder / name).rename(old / name)
        (work / "arriving").touch()
        for name in written:
            (work / "new" / name).rename(folder / name)
    except BaseException:
        _move_back(work, folder, files)
        raise
    sync(folder)


def _move_back(work: Path, folder: Path, files: FileSet) -> None:
    """Undo a `_move_in` that stopped half-way, whichever file it had reached."""
    old, new, last = work / "old", work / "new", files.names[-1]
    if not old.is_dir() or not (new / last).exists() or files.is_ours(folder / last):
        return
    if (work / "arriving").exists():
        for name in files.present(folder):
            (folder / name).unlink()
        (work / "arriving").unlink()
    for name in files.present(old):
        (old / name).rename(folder / name)


def _clear(work: Path, folder: Path, files: FileSet) -> None:
    """Remove the work folder, ours or a killed run's, first saving what only it holds."""
    if not work.exists():
        return
    twin, record = work / "twin", work / "mirrored.json"
    if folder.is_dir():
        _move_back(work, folder, files)
    if record.exists() and twin.exists():
        for name in files.present(twin):
            (twin / name).unlink()
        swap.hand_over(twin, folder, json.loads(record.read_text()))
    swap.remove_tree(work)
