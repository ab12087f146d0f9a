"""The tasks of a fit on Dask: tally each piece of a file, merge the tallies, solve the groups.

Every task can be run again from its inputs, which is how Dask recovers from a lost worker.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from bt_polars._engine import batches
from bt_polars._engine.arrays import Ints
from bt_polars._engine.model import Games
from bt_polars._engine.solution import solve
from bt_polars._errors import BTError, DataError, OptionError
from bt_polars._files.reading import sources
from bt_polars._files.reading.combine import combine
from bt_polars._files.reading.parts import open_parts
from bt_polars._files.reading.request import Request
from bt_polars._intake.groups import Groups
from bt_polars._intake.one_pass import holds_x, tally_of
from bt_polars._intake.options import Options
from bt_polars._intake.tables import pick, sources_of
from bt_polars._intake.tally import Tally, merge
from bt_polars._results.build import as_fit, for_engine
from bt_polars._results.fit import Fit

if TYPE_CHECKING:
    from distributed import Client

PIECE_ROWS = 1 << 23
_MERGED_AT_ONCE = 8
_BATCHES_A_WORKER = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """A plan to read some rows of one file."""

    path: str
    first_row: int
    rows: pl.LazyFrame


def pieces_of(files: sources.Inputs, options: Options) -> list[Piece]:
    """Reads the files' footers, and gives each column one type across them."""
    found = sources.expand(files)
    names = [name for column in options.roles().values() for name in sources_of(column)]
    request = Request(needed=tuple(dict.fromkeys(names)), keep_others=False)
    heights = [sources.scan_paths([file.path]).select(pl.len()).collect().item() for file in found]
    frames = combine([part for file in found for part in open_parts([file], request)], request)
    return [
        Piece(file.path, start, frame.slice(start, PIECE_ROWS))
        for file, frame, height in zip(found, frames, heights, strict=True)
        for start in range(0, max(height, 1), PIECE_ROWS)
    ]


def check_row_wise(schema: pl.Schema, options: Options) -> None:
    """Polars moves a filter ahead of an expression only if each row's value stands alone."""
    probe = "\0probe"
    empty = pl.LazyFrame(schema={**schema, probe: pl.Boolean})
    pick(empty, options.roles())
    for role, column in options.roles().items():
        if isinstance(column, pl.Expr):
            plan = empty.with_columns(column.alias("\0value")).filter(probe).explain()
            if plan.lstrip().startswith("FILTER"):
                raise OptionError(
                    f"The expression for `{role.rstrip('0123456789')}` depends on other rows, and "
                    "a worker sees only some. Store its values in the files first."
                )


def fit_pieces(client: "Client", pieces: list[Piece], options: Options) -> Fit:
    from distributed import KilledWorker

    try:
        return _run(client, pieces, options)
    except KilledWorker as error:
        raise BTError(
            f"The task {error.task} was lost with its worker too many times. Check the workers' "
            "logs, and give them more memory."
        ) from error


def _run(client: "Client", pieces: list[Piece], options: Options) -> Fit:
    def submit(task: Callable[..., Any], *futures: Any, **values: Any) -> Any:
        return client.submit(partial(task, **values), *futures, pure=False)

    has_x = options.form == "result" and options.labels is None
    if has_x:
        asked = [submit(_find_x, piece=piece, options=options) for piece in pieces]
        has_x = any(future.result() for future in asked)
    tallies = [submit(_tally, piece=piece, options=options, has_x=has_x) for piece in pieces]
    while len(tallies) > 1:
        cuts = range(0, len(tallies), _MERGED_AT_ONCE)
        tallies = [submit(merge, tallies[cut : cut + _MERGED_AT_ONCE]) for cut in cuts]
    numbered = submit(for_engine, tallies.pop(), options=options)

    count = _BATCHES_A_WORKER * max(len(client.nthreads()), 1)
    groups, runs = submit(_plan, numbered, count=count).result()
    solutions = [
        submit(solve, submit(_cut, numbered, batch=batch), model=options.model) for batch in runs
    ]
    return as_fit(groups, batches.joined([future.result() for future in solutions]), options)


def _find_x(piece: Piece, options: Options) -> bool:
    try:
        return holds_x(pick(piece.rows, options.roles()))
    except pl.exceptions.ComputeError as error:
        raise sources.damaged(piece.path, error) from error


def _tally(piece: Piece, options: Options, has_x: bool) -> Tally:
    try:
        return tally_of(piece.rows, options, lambda: has_x, piece.first_row)
    except DataError as error:
        raise DataError(f"{piece.path}: {error}") from None
    except pl.exceptions.ComputeError as error:
        raise sources.damaged(piece.path, error) from error


def _plan(numbered: tuple[Groups, Games], count: int) -> tuple[Groups, list[Ints]]:
    return numbered[0], batches.cut(numbered[1], count)


def _cut(numbered: tuple[Groups, Games], batch: Ints) -> Games:
    return numbered[1].take(batch)
