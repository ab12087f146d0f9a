"""One writer at a time for an output, by a lock that dies with its process."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_TRIES, _PAUSE_SECONDS = 5, 0.05


def hidden_name(target: Path, ending: str) -> str:
    """The name of a helper file for `target`: the same in every run, so the next can clear it."""
    name = target.name
    if len(os.fsencode(name)) > 200:
        name = hashlib.sha256(os.fsencode(name)).hexdigest()
    return f".{name}.bt-polars.{ending}"


def own(path: Path) -> Path:
    """`path`, or a name for this user if another's killed run left there what we cannot clear."""
    with contextlib.suppress(FileNotFoundError):
        if hasattr(os, "geteuid") and os.geteuid() not in (0, path.lstat().st_uid):
            return path.with_name(f"{path.name}.{os.geteuid()}")
    return path


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock file `path`, hold it, and remove it afterwards."""
    while True:
        descriptor = _open(path)
        try:
            _acquire(descriptor)
            # The last holder removed the file that we waited on, unless it was killed.
            if not _is_at(descriptor, path):
                continue
            try:
                yield
            finally:
                with contextlib.suppress(OSError):
                    path.unlink()
            return
        finally:
            os.close(descriptor)
            if sys.platform == "win32":  # removes a file only once nobody has it open
                with contextlib.suppress(OSError):
                    path.unlink()


def _open(path: Path) -> int:
    """Open the lock file, even if another user made it."""
    plain = getattr(os, "O_NOFOLLOW", 0)
    for _ in range(_TRIES):
        # Windows refuses a file for a moment, while the last holder removes it.
        with contextlib.suppress(PermissionError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | plain, 0o666)
            if hasattr(os, "fchmod"):  # past the umask, for whoever writes here next
                with contextlib.suppress(OSError):
                    os.fchmod(descriptor, 0o666)
            return descriptor
        with contextlib.suppress(PermissionError, FileNotFoundError):
            return os.open(path, os.O_RDONLY | plain)
        time.sleep(_PAUSE_SECONDS)
    # A live writer would have opened it to all by now.
    path.unlink(missing_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT | plain, 0o666)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _acquire(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        while True:
            try:
                return msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # it gives up after ten seconds
                    raise
    else:
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError as error:
            # Some network file systems have no locks, or none for a file open only to read.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EBADF):
                raise
