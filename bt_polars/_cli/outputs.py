"""What a command writes, on a disk or in a store: the folders of `fit` and `track`, and files."""

import contextlib
import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TypeVar

import polars as pl

from bt_polars._cli import report, runs
from bt_polars._cli.terminal import first_line
from bt_polars._errors import OptionError
from bt_polars._files import container
from bt_polars._files.stores import ConflictError, Location
from bt_polars._files.writing import export
from bt_polars._files.writing.atomic import replacing
from bt_polars._files.writing.folder import FileSet, replacing_set
from bt_polars._progress import progress

Publish = Callable[[Mapping[str, pl.DataFrame], Callable[[Path], None]], None]

_Result = TypeVar("_Result")
_TRIES = 5
_SAVED_MARK, _FRAME_MARK = "bt_polars", "bt_polars.output"


def _is_ours(path: Location) -> bool:
    """Whether the file says that this package wrote it."""
    if path.is_symlink():
        return False
    if path.name == report.NAME:
        return path.is_file() and report.is_report(path.read_bytes())
    return bool({_SAVED_MARK, _FRAME_MARK} & container.metadata_of(path).keys())


@dataclass(frozen=True)
class Folder:
    """What a command may write to `--out`: some frames, the saved result, and the run's report."""

    command: str
    frames: Sequence[str]

    @property
    def saved(self) -> str:
        return f"{self.command}.parquet"

    @property
    def files(self) -> FileSet:
        return FileSet(self._names(self.frames), _is_ours, self.saved)

    def check(self, folder: Location, frames: Iterable[str], inputs: Iterable[object]) -> None:
        """Refuse before any work is done what writing `frames` would have to refuse after it."""
        written = self._names(frames)
        spare_inputs([folder / name for name in {*written, *self.files.present(folder)}], inputs)
        self.files.check(folder, written)
        self._check_kind(folder)

    def in_turn(self, folder: Location, job: Callable[[Publish], _Result]) -> _Result:
        """Do `job` in this run's turn. A store has no locks, so a run overtaken starts again."""
        run = runs.current()
        for _ in range(_TRIES - 1):
            before = copy.deepcopy(replace(run.report, options={}))
            with contextlib.suppress(ConflictError), self.locked(folder) as publish:
                return job(publish)
            run.report = replace(before, options=run.report.options)
        with self.locked(folder) as publish:
            return job(publish)

    @contextlib.contextmanager
    def locked(self, folder: Location) -> Iterator[Publish]:
        """Take this run's turn at `folder`. Gives the call that replaces all its outputs."""

        def publish(frames: Mapping[str, pl.DataFrame], save: Callable[[Path], None]) -> None:
            run = runs.current().report
            with progress(f"Writing {folder}"), _writing(folder):
                for name, frame in frames.items():
                    with (new / f"{name}.parquet").open("wb") as file:
                        export.write_parquet(frame, file, {_FRAME_MARK: name} | run.lineage())
                save(new / self.saved)
                entries = [_entry(new / name) for name in self.files.written(new)]
                (new / report.NAME).write_bytes(replace(run, outputs=entries).as_json())
                turn.close()
            run.outputs += entries

        self.files.check(folder, [])
        with contextlib.ExitStack() as turn:
            with progress(f"Waiting for another run on {folder}"), _blaming(folder):
                new = turn.enter_context(replacing_set(folder, self.files))
            self._check_kind(folder)
            yield publish

    def _names(self, frames: Iterable[str]) -> list[str]:
        return [*(f"{name}.parquet" for name in frames), self.saved, report.NAME]

    def _check_kind(self, folder: Location) -> None:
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


def same_place(first: object, second: object) -> bool:
    """Whether two paths or URLs name one place, which need not exist."""
    one, other = (os.path.realpath(os.path.expanduser(str(name))) for name in (first, second))
    with contextlib.suppress(OSError):
        return os.path.samefile(one, other)
    return one == other


def is_taken(path: Location, out: object) -> bool:
    """Whether `--out` stands for `path`, or would write it."""
    return out is not None and (
        same_place(path, out) or (path.name in NAMES and same_place(path.parent, out))
    )


def is_output(path: Location, folder: Location | None) -> bool:
    """Whether `path` is a file that an earlier run wrote to `folder`, or as its report."""
    if (target := runs.current().report_file) is not None and same_place(path, target):
        return report.is_report(path.read_bytes())
    return is_taken(path, folder) and _is_ours(path)


def is_saved(path: Location) -> bool:
    """Whether the file is a saved fit or track."""
    return _SAVED_MARK in container.metadata_of(path)


def with_its_folder(saved: Location) -> list[Location]:
    """A saved result and the outputs beside it, all of which count as a command's inputs."""
    return [saved, *(saved.parent / name for name in NAMES if _is_ours(saved.parent / name))]


def spare_inputs(
    outputs: Iterable[Location | None], inputs: Iterable[object], flag: str = "--out"
) -> None:
    """Raise if an output is one of the inputs, under any name."""
    existing = [path for path in outputs if path is not None and path.is_file()]
    for source in inputs:
        for path in existing:
            if same_place(path, source):
                raise OptionError(f"{path} is an input, so it is never replaced. Change {flag}.")


def note_inputs(paths: Sequence[object]) -> None:
    """List these files in the report, which may not replace one."""
    run = runs.current()
    target, run.report_file = run.report_file, None
    spare_inputs([target], paths, "--report")
    run.report_file = target
    run.report.inputs += map(str, paths)


def write_frame(frame: pl.DataFrame, path: Location) -> None:
    """Write the format that the name's ending asks for."""
    write = export.writer_for(path, runs.current().report.lineage())
    write_file(path, lambda file: write(frame, file), frame.height)


def write_file(
    path: Location, write: Callable[[IO[bytes]], object], rows: int | None = None
) -> None:
    """Write one file, whole or not at all."""
    with _writing(path), replacing(path) as temporary:
        with temporary.open("wb") as file:
            write(file)
        written = report.entry(path, rows, temporary)
    runs.current().report.outputs.append(written)


@contextlib.contextmanager
def writing(path: Location) -> Iterator[None]:
    """Around a call that writes `path` itself, such as a chart's."""
    with _writing(path):
        yield
        runs.current().report.outputs.append(report.entry(path, None, path))


def _writing(path: Location) -> contextlib.AbstractContextManager[None]:
    spare_inputs([path], runs.current().report.inputs, "the output's name")
    runs.current().check_warnings()
    return _blaming(path)


@contextlib.contextmanager
def _blaming(path: Location) -> Iterator[None]:
    """Blame a failed write on the path that the user gave, not on a temporary file."""
    try:
        yield
    except (FileExistsError, ConflictError):
        raise
    except (OSError, pl.exceptions.PolarsError) as error:
        cause = getattr(error, "strerror", None) or first_line(error)
        after = (
            "Any earlier output is kept"
            if isinstance(path, Path)
            else "Mend that, and run this again"
        )
        raise OSError(f"Could not write {path}: {cause}. {after}.") from error


def _entry(path: Path) -> dict[str, object]:
    return report.entry(path.name, container.footer(path.read_bytes()).num_rows, path)
