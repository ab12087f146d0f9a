"""The saved fit or track that a command is given."""

import contextlib
import warnings
from typing import Any, TypeAlias

import bt_polars
from bt_polars import Fit, Track
from bt_polars._cli import outputs, runs
from bt_polars._errors import DataError, OptionError
from bt_polars._files.stores import Location, location

Result: TypeAlias = Fit | Track


def path_of(name: str, usual: outputs.Folder = outputs.FIT) -> Location:
    """The file that a FIT argument means."""
    path = location(name)
    if not path.is_dir():
        return path
    held = (kind for kind in outputs.FOLDERS if outputs.is_saved(path / kind.saved))
    return path / next(held, usual).saved


def load(path: Location) -> Result:
    """A saved result that is an input of this run."""
    outputs.note_inputs([path])
    result = bt_polars.load(path)
    note_model(result)
    return result


def note_changes(result: Result, earlier: Result | Location, quietly: bool = False) -> None:
    """Report the games added and removed, and warn if the feed has shrunk or repeats itself.

    An earlier file that is absent or damaged does not stand in the way of its replacement.
    """
    with (
        contextlib.suppress(FileNotFoundError, DataError),
        warnings.catch_warnings(action="ignore" if quietly else None),
    ):
        runs.current().report.counts |= result.changes_from(earlier)


def note_model(result: Result) -> None:
    """Name the model in the metadata of every output."""
    kind, own = ("fit", "prior_sd") if isinstance(result, Fit) else ("track", "margin")
    model = {name: getattr(result, name) for name in ("home_effect", "ties", own)}
    runs.current().report.model = {"kind": kind, **model}


def load_track(name: str, flag: str) -> Track:
    """The track that `flag` names."""
    result = load(path_of(name, outputs.TRACK))
    if not isinstance(result, Track):
        raise OptionError(f"{flag} needs a track, and {name} holds a fit.")
    return result


def row_counts(result: Result) -> dict[str, Any]:
    """Of a result that this run made. One that was loaded has none."""
    return result.row_counts() or {}
