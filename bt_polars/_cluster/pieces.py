"""Cut the files into pieces, and refuse what a worker could not work out from its piece alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from bt_polars._errors import OptionError
from bt_polars._files.reading import sources
from bt_polars._files.reading.read import scan_each
from bt_polars._files.reading.request import Request, Roles
from bt_polars._intake.call.arguments import Column, option_of
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import pick, sources_of
from bt_polars._spelling import option

Filter: TypeAlias = Callable[[pl.LazyFrame], pl.LazyFrame]

PIECE_ROWS = 1 << 23
_PROBE = "bt_polars probe"


@dataclass(frozen=True, eq=False)
class Piece:
    """A plan to read some rows of one file."""

    path: str
    first_row: int
    rows: pl.LazyFrame


def request_for(options: Options) -> Request:
    """A read of the columns that the options use."""

    def named(*columns: Column | None) -> tuple[str, ...]:
        return tuple(column for column in columns if isinstance(column, str))

    columns = options.columns.hosted()
    needed = [name for column in options.roles().values() for name in sources_of(column)]
    roles = Roles(
        ids=(named(columns.get("home"), columns.get("away")),), dates=named(columns.get("date"))
    )
    return Request(needed=tuple(dict.fromkeys(needed)), roles=roles, keep_others=False)


def pieces_of(
    files: Sequence[sources.Source], options: Options, request: Request, where: Filter | None
) -> list[Piece]:
    """Reads the files' footers, and gives each column one type across them."""
    with sources.naming_damage(files):
        heights = [sources.scan(file).select(pl.len()).collect().item() for file in files]
        frames = scan_each(files, request)
    keep = where or pl.LazyFrame.lazy
    _check_row_wise(frames[0].collect_schema(), options, keep)
    return [
        Piece(file.path, start, keep(frame.slice(start, PIECE_ROWS)))
        for file, frame, height in zip(files, frames, heights, strict=True)
        for start in range(0, max(height, 1), PIECE_ROWS)
    ]


def _check_row_wise(schema: pl.Schema, options: Options, where: Filter) -> None:
    empty = pl.LazyFrame(schema={**schema, _PROBE: pl.Boolean})
    pick(empty, options.roles())
    steps = {option("where"): where(empty.with_columns(pl.lit(0).alias(f"{_PROBE} value")))}
    for role, column in options.roles().items():
        if isinstance(column, pl.Expr):
            steps[option_of(role)] = empty.with_columns(column.alias(f"{_PROBE} value"))
    for name, step in steps.items():
        # Polars moves a filter ahead of a step only if each row's value stands alone.
        plan = step.filter(_PROBE).explain()
        if plan.find(f'"{_PROBE}"') < plan.find(f'"{_PROBE} value"'):
            raise OptionError(
                f"The expression for {name} depends on other rows, and a worker sees only some. "
                "Store its values in the files first."
            )
