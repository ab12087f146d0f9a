"""The saved fit or track that a command is given."""

from pathlib import Path
from typing import Any, TypeAlias

from bt_polars import Fit, Track, load
from bt_polars._cli import outputs
from bt_polars._errors import OptionError

Result: TypeAlias = Fit | Track


def path_of(name: str, usual: outputs.Folder = outputs.FIT) -> Path:
    """The file that a FIT argument means."""
    path = Path(name).expanduser()
    if not path.is_dir():
        return path
    held = (kind for kind in outputs.FOLDERS if outputs.is_saved(path / kind.saved))
    return path / next(held, usual).saved


def load_track(name: str, flag: str) -> Track:
    """The track that `flag` names."""
    result = load(path_of(name, outputs.TRACK))
    if not isinstance(result, Track):
        raise OptionError(f"{flag} needs a track, and {name} holds a fit.")
    return result


def row_counts(result: Result) -> dict[str, Any]:
    """Of a result that this run made. One that was loaded has none."""
    return result.row_counts() or {}


def groups_of(result: Result) -> Result:
    return result
