"""Write one file whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bt_polars._files.stores import Url, location
from bt_polars._files.writing.lock import hidden_name, locked, own
from bt_polars._files.writing.swap import remove_file


@contextlib.contextmanager
def replacing(name: str | os.PathLike[str] | Url) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `name` if the block succeeds.

    Until then, and after any failure, `name` is as it was. A file that is replaced keeps its
    permissions, a new one follows the umask, and a symbolic link is written through. Writers of
    one path take turns, and each clears what a killed one left.
    """
    path = location(name)
    if isinstance(path, Url):
        if not path.key:
            raise IsADirectoryError(errno.EISDIR, "This is a bucket; name an object", str(path))
        with tempfile.TemporaryDirectory(prefix="bt-polars-") as folder:
            yield Path(folder, "new")
            path.upload(Path(folder, "new"))
        return
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, "This is a folder; name a file", str(path))
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(Path(path).parent))
    with locked(target.with_name(hidden_name(target, "lock"))):
        temporary = own(target.with_name(hidden_name(target, "tmp")))
        remove_file(temporary)
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            sync(temporary)
            keep_mode(target, temporary)
            temporary.replace(target)
        finally:
            remove_file(temporary)
    sync(target.parent)


def keep_mode(old: Path, new: Path) -> None:
    """Give `new` the permissions of the file that it is about to replace, if there is one."""
    with contextlib.suppress(OSError):
        new.chmod(stat.S_IMODE(old.stat().st_mode))


def sync(path: Path) -> None:
    """Flush a file, or a folder's list of names, to the disk."""
    if not path.is_dir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        return
    # Windows and some network file systems cannot open or flush a folder.
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
