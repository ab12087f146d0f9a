"""Savings that suit only a program which owns its process. A small job is nearly all start-up."""

import atexit
import gc
import sys

# No command needs these, but pandera and pyarrow load them wherever they are installed.
_UNUSED = ("pandas", "hypothesis")


class _AsIfAbsent:
    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def lighten() -> None:
    """Load no library in vain, and spare the collector the objects that imports leave."""
    # Dask compares the client's libraries with the workers'.
    if not any(arg.startswith("--scheduler") for arg in sys.argv):
        sys.meta_path.insert(0, _AsIfAbsent())
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
