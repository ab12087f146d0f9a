"""Savings that suit only a program which owns its process. A small job is nearly all start-up."""

import atexit
import gc
import os
import sys

import polars as pl

# No command needs these, but pandera and pyarrow load them wherever they are installed.
_UNUSED = ("pandas", "hypothesis")


class _AsIfAbsent:
    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def lighten() -> None:
    """Load no library or column in vain, and spare the collector the objects that imports leave."""
    # Dask compares the client's libraries with the workers'.
    if not any(arg.startswith("--scheduler") for arg in sys.argv):
        sys.meta_path.insert(0, _AsIfAbsent())
    # Otherwise a file with an interval column, such as DuckDB writes, has to be read whole.
    os.environ.setdefault("POLARS_IMPORT_INTERVAL_AS_STRUCT", "1")
    pl.Config.reload_env_vars()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
