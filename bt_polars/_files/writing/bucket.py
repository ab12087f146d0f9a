"""Replace a set of files in an object store, where only one object at a time can be replaced.

The saved result goes first, on condition that it is still the one that the run started from. That
one write decides between two runs, and the loser has changed nothing. Every other file can be made
again from the saved result, so a run that is killed after it loses no game. The last file is the
report, whose checksums tell a reader whether the set is whole.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from bt_polars._files.stores import ConflictError, Url, Version

_TRIES = 10


def publish(new: Path, folder: Url, saved: str, before: Version, names: Sequence[str]) -> None:
    """Upload `saved` from `new`, and then the rest of `names`, deleting any that `new` lacks."""
    ours = (folder / saved).upload(new / saved, replacing=before)

    def overtaken() -> bool:
        """Whether a later run has built on ours. It then writes the other files itself."""
        # A store may spell one version in two ways, so only other content proves it.
        return (folder / saved).version() != ours and not (folder / saved).holds(new / saved)

    for name in names:
        if name != saved and not _follow(new / name, folder / name, overtaken):
            return


def _follow(file: Path, target: Url, overtaken: Callable[[], bool]) -> bool:
    """Make `target` like `file`, unless this run is overtaken."""
    for _ in range(_TRIES):
        # In this order, a later run's write comes after our look at `target`, and so stops ours.
        before = target.version()
        if overtaken():
            return False
        with contextlib.suppress(ConflictError):
            if file.exists():
                target.upload(file, replacing=before)
            else:
                target.unlink()
            return True
    raise OSError(f"{target} keeps changing, so it was not written. Stop what else writes to it.")
