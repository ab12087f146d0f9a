"""Files on disk: the folder that `fit` writes, and the single files of the other commands."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

import bt_polars
from bt_polars._errors import LimitError, OptionError
from bt_polars._files.writing import export
from bt_polars._files.writing.folder import FileSet, replacing_set
from bt_polars._intake.options import Points

_MARK = "bt_polars"
_SAVED = "fit.parquet"


def _is_ours(path: Path) -> bool:
    """Whether the file's own metadata says that this package wrote it."""
    if path.is_symlink() or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return any(key.startswith(_MARK) for key in pl.read_parquet_metadata(file))
    except (OSError, pl.exceptions.PolarsError):
        return False


FILES = FileSet(
    ("teams.parquet", "pairs.parquet", "classes.parquet", "summary.parquet", _SAVED), _is_ours
)


def is_output(path: Path, folder: Path | None) -> bool:
    """Whether `path` is a file that an earlier run wrote to `folder`."""
    in_folder = folder is not None and os.path.realpath(path.parent) == os.path.realpath(folder)
    return in_folder and path.name in FILES.names and _is_ours(path)


def check_folder(folder: Path, inputs: Iterable[str], pairs: bool) -> None:
    """Refuse before any work is done what `write_folder` would have to refuse after it."""
    written = [name for name in FILES.names if pairs or name != "pairs.parquet"]
    spare_inputs([folder / name for name in {*written, *FILES.present(folder)}], inputs)
    FILES.check(folder, written)


def write_folder(fit: bt_polars.Fit, folder: Path, points: Points, pairs: bool) -> None:
    """Replace the folder's outputs with those of `fit`, all at once."""
    frames = {"teams": fit.teams(points), "classes": fit.classes(), "summary": fit.summary()}
    if pairs:
        try:
            frames["pairs"] = fit.pairs()
        except LimitError as error:
            cause = re.split(r"(?<=\.) ", str(error))[0]
            raise LimitError(
                f"{cause} Pass --no-pairs, and price the games you need with 'bt-polars predict'."
            ) from error
    with writing(folder), replacing_set(folder, FILES) as new:
        for name, frame in frames.items():
            with (new / f"{name}.parquet").open("wb") as file:
                export.write_parquet(frame, file, {f"{_MARK}.output": name})
        fit.save(new / _SAVED)


def saved_fit_path(name: str) -> Path:
    """The saved fit that a FIT argument means."""
    path = Path(name).expanduser()
    return path / _SAVED if path.is_dir() else path


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    """Raise if an output is one of the inputs, under any name."""
    existing = [path for path in outputs if path.is_file()]
    for source in inputs:
        for path in existing:
            if os.path.exists(source) and path.samefile(source):
                raise OptionError(f"{path} is an input, so it is never replaced. Change --out.")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Blame a failed write on the path that the user gave, not on a temporary file."""
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        if isinstance(error, FileExistsError):
            raise
        cause = getattr(error, "strerror", None) or str(error).strip().partition("\n")[0]
        raise OSError(f"Could not write {path}: {cause}. Any earlier output is kept.") from error
