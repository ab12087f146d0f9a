"""Files on disk: the folders that `fit` and `track` write, and the single files of any command."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import polars as pl

from bt_polars._cli.terminal import first_line
from bt_polars._errors import OptionError
from bt_polars._files.writing import export
from bt_polars._files.writing.atomic import replacing
from bt_polars._files.writing.folder import FileSet, replacing_set
from bt_polars._progress import progress

Publish = Callable[[Mapping[str, pl.DataFrame], Callable[[Path], None]], None]

_SAVED_MARK, _FRAME_MARK = "bt_polars", "bt_polars.output"


def _marks(path: Path) -> set[str]:
    """What the file's own metadata says of this package having written it."""
    if not path.is_file():
        return set()
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PAR1":
                return set()
            from pyarrow import parquet

            keys = parquet.read_metadata(file).metadata or ()
    except (OSError, ValueError, NotImplementedError):
        return set()
    return {mark for mark in (_SAVED_MARK, _FRAME_MARK) if mark.encode() in keys}


def _is_ours(path: Path) -> bool:
    return not path.is_symlink() and bool(_marks(path))


@dataclass(frozen=True)
class Folder:
    """What a command may write to `--out`: some frames, and the saved result under its own name."""

    command: str
    frames: Sequence[str]

    @property
    def saved(self) -> str:
        return f"{self.command}.parquet"

    @property
    def files(self) -> FileSet:
        return FileSet([*(f"{name}.parquet" for name in self.frames), self.saved], _is_ours)

    def check(self, folder: Path, frames: Iterable[str], inputs: Iterable[str | Path]) -> None:
        """Refuse before any work is done what writing `frames` would have to refuse after it."""
        written = [*(f"{name}.parquet" for name in frames), self.saved]
        spare_inputs([folder / name for name in {*written, *self.files.present(folder)}], inputs)
        self.files.check(folder, written)
        self._check_kind(folder)

    @contextlib.contextmanager
    def locked(self, folder: Path) -> Iterator[Publish]:
        """Take this run's turn at `folder`. Gives the call that replaces all its outputs."""

        def publish(frames: Mapping[str, pl.DataFrame], save: Callable[[Path], None]) -> None:
            with progress(f"Writing {folder}"), writing(folder):
                for name, frame in frames.items():
                    with (new / f"{name}.parquet").open("wb") as file:
                        export.write_parquet(frame, file, {_FRAME_MARK: name})
                save(new / self.saved)
                turn.close()

        with contextlib.ExitStack() as turn:
            with progress(f"Waiting for another run on {folder}"), writing(folder):
                new = turn.enter_context(replacing_set(folder, self.files))
            self._check_kind(folder)
            yield publish

    def _check_kind(self, folder: Path) -> None:
        for other in FOLDERS:
            if other is not self and _is_ours(folder / other.saved):
                raise OptionError(
                    f"{folder} holds a {other.command}, whose files a {self.command} would mix "
                    "with its own. Change --out."
                )


FIT = Folder("fit", ("teams", "pairs", "classes", "summary", "coefficients"))
TRACK = Folder("track", ("forecasts", "teams", "summary"))
FOLDERS = (FIT, TRACK)
NAMES = {name for kind in FOLDERS for name in kind.files.names}


def is_output(path: Path, folder: Path | None) -> bool:
    """Whether `path` is a file that an earlier run wrote to `folder`."""
    in_folder = folder is not None and os.path.realpath(path.parent) == os.path.realpath(folder)
    return in_folder and path.name in NAMES and _is_ours(path)


def is_saved(path: Path) -> bool:
    """Whether the file is a saved fit or track."""
    return _SAVED_MARK in _marks(path)


def with_its_folder(saved: Path) -> list[Path]:
    """A saved result and the outputs beside it, all of which count as a command's inputs."""
    return [saved, *(saved.parent / name for name in NAMES if _is_ours(saved.parent / name))]


def spare_inputs(
    outputs: Iterable[Path | None], inputs: Iterable[str | Path], flag: str = "--out"
) -> None:
    """Raise if an output is one of the inputs, under any name."""
    existing = [path for path in outputs if path is not None and path.is_file()]
    for source in inputs:
        for path in existing:
            if os.path.exists(source) and path.samefile(source):
                raise OptionError(f"{path} is an input, so it is never replaced. Change {flag}.")


def write_frame(frame: pl.DataFrame, path: Path) -> None:
    """Write the format that the name's ending asks for."""
    write_file(path, lambda file: export.writer_for(path)(frame, file))


def write_file(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    """Write one file, whole or not at all."""
    with writing(path), replacing(path) as temporary, temporary.open("wb") as file:
        write(file)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Blame a failed write on the path that the user gave, not on a temporary file."""
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        if isinstance(error, FileExistsError):
            raise
        cause = getattr(error, "strerror", None) or first_line(error)
        raise OSError(f"Could not write {path}: {cause}. Any earlier output is kept.") from error
