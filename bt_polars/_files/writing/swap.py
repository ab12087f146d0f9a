"""Exchange two folders in one step, and mirror a folder's entries by hard links."""

from __future__ import annotations

import contextlib
import ctypes
import errno
import os
import shutil
import stat
import sys
from collections.abc import Collection
from pathlib import Path

_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
MOST_MIRRORED = 20_000

Mirrored = dict[str, int]
"""The inode of each entry that was mirrored, by its relative path."""


def exchange(a: Path, b: Path) -> None:
    """Swap what two paths name, or raise `OSError` where the system cannot."""
    library = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    first, second = os.fsencode(a), os.fsencode(b)
    if library is not None and hasattr(library, "renameat2"):
        failed = library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE)
    elif library is not None and hasattr(library, "renamex_np"):
        failed = library.renamex_np(first, second, _EXCHANGE)
    else:
        raise OSError(errno.ENOSYS, "This system cannot exchange two folders")
    if failed:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code), str(b))


def mirror(folder: Path, copy: Path, without: Collection[str]) -> Mirrored:
    """Make `copy` show what `folder` does, but for the names `without`. No data is copied."""
    mirrored: Mirrored = {}

    def link_all(relative: Path) -> None:
        (copy / relative).mkdir()
        for name in os.listdir(folder / relative):
            entry = relative / name
            if str(entry) in without:
                continue
            if len(mirrored) == MOST_MIRRORED:
                raise OSError(errno.E2BIG, "Too many entries to mirror", str(folder))
            status = (folder / entry).lstat()
            mirrored[str(entry)] = status.st_ino
            if stat.S_ISDIR(status.st_mode):
                link_all(entry)
            else:
                os.link(folder / entry, copy / entry, follow_symlinks=False)
        owner = (folder / relative).stat()
        if hasattr(os, "chown"):
            with contextlib.suppress(OSError):
                os.chown(copy / relative, owner.st_uid, owner.st_gid)
        shutil.copystat(folder / relative, copy / relative)

    link_all(Path())
    return mirrored


def hand_over(twin: Path, folder: Path, mirrored: Mirrored, within: str = "") -> None:
    """Empty `twin`, which was exchanged with `folder`, moving over what only it holds.

    Those are the entries that someone made in `twin` while it stood at the folder's path.
    """
    here = twin / within
    _make_writable(here)
    for name in os.listdir(here):
        entry = os.path.join(within, name)
        source, target = twin / entry, folder / entry
        known = mirrored.get(entry)
        if _is_folder(source) and (known is not None or _is_folder(target)):
            hand_over(twin, folder, mirrored, entry)
        elif source.lstat().st_ino == known:
            source.unlink()
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            # The entry is newer than one that is as it was mirrored. Any other is kept too.
            while os.path.lexists(target) and (target.lstat().st_ino != known or target.is_dir()):
                target = target.with_name(f"{target.name}.recovered")
            source.replace(target)
    here.rmdir()


def remove_tree(folder: Path) -> None:
    """Remove a folder of our own making, with any read-only folders that it mirrors."""
    _make_writable(folder)
    for path in folder.iterdir():
        if _is_folder(path):
            remove_tree(path)
        else:
            remove_file(path)
    folder.rmdir()


def remove_file(path: Path) -> None:
    """Remove a file if it is there, even a read-only one on Windows."""
    if sys.platform == "win32" and path.is_file() and not path.is_symlink():
        path.chmod(stat.S_IREAD | stat.S_IWRITE)
    path.unlink(missing_ok=True)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _make_writable(folder: Path) -> None:
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        folder.chmod(folder.stat().st_mode | stat.S_IRWXU)
