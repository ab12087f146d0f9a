"""From files and flags to the rows of results that a command works on."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from bt_polars._cli import outputs, runs
from bt_polars._cli.terminal import first_line, printable, say
from bt_polars._errors import DataError, OptionError, RowDataError
from bt_polars._files.reading import sources
from bt_polars._files.reading.combine import combine
from bt_polars._files.reading.missing_columns import MissingColumnsError
from bt_polars._files.reading.parts import open_parts
from bt_polars._files.reading.read import date_from
from bt_polars._files.reading.request import DateOrder, Dialect, Request, Roles
from bt_polars._files.stores import Location
from bt_polars._progress import progress
from bt_polars._spelling import call, count, option

_FILE, _ROW = "bt_polars file", "bt_polars row"
SIDES = ("home", "away", "winner", "loser", "entrant")
_OUTCOMES = ("result", "scores", "counts", "winner", "place")
_TERMS = ("covariates", "measures", "against")
_VALUES = ("result", "scores", "counts", "place", "neutral", "venue", "weight", *_TERMS)
_HOSTED = ("home", "away")
_KEYS = ("by", "cluster", "contest", "context")


@dataclass(frozen=True)
class Table:
    """The rows of some files that `--where` keeps. Columnar files are read on each use."""

    files: Sequence[sources.Source]
    request: Request
    where: str | None
    derived: list[str]  # the columns that no file holds, such as the offsets of times
    _all: pl.LazyFrame
    _as_written: pl.LazyFrame  # the same rows, where the columns that no flag names stay text
    members: dict[str, Any] = field(default_factory=dict)  # options that name several

    @property
    def id_dtype(self) -> pl.DataType:
        return self._all.collect_schema()[self.request.needed[0]]

    @property
    def rows(self) -> pl.LazyFrame:
        return keep(self._all, self.where).drop(_FILE, _ROW, strict=False)

    def at(self, rows: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
        """These of `rows`, and the `file` and `row` where each stands. Needs a `placed` read."""
        wanted = rows.unique().sort()
        among = pl.int_range(pl.len(), dtype=pl.Int64).is_in(wanted.implode())
        found = keep(self._as_written, self.where).filter(among).collect()
        found = found[wanted.search_sorted(rows)]
        paths = pl.Series([printable(file.path) for file in self.files])
        places = {"file": paths.gather(found[_FILE]), "row": found[_ROW].cast(pl.Int64)}
        return found.drop(_FILE, _ROW, *self.derived, strict=False), pl.DataFrame(places)

    @cached_property
    def total(self) -> int:
        """The rows of the files, kept or not."""
        return int(self._all.select(pl.len()).collect().item())

    def note(self, counts: Mapping[str, float]) -> None:
        """Put in the report what became of the rows. `counts` are of those that were kept."""
        runs.current().report.counts |= {
            "rows": counts["rows"] if self.where is None else self.total,
            "games": counts.get("games"),
            "unplayed": counts.get("unplayed"),
            "rejected": counts.get("bad", 0),
        }

    def account(self, counts: Mapping[str, float], used: str, later: float = 0) -> None:
        """Say in one line what became of the rows. `counts` are of those that were kept."""
        kept = counts["rows"]
        total = kept if self.where is None else self.total
        left_out = {
            "by --where": total - kept,
            "unplayed": counts.get("unplayed"),
            "bad": counts.get("bad"),
            "that count as 0": counts.get("void"),
            "alone in a contest": counts.get("alone"),
            "later": later,
        }
        parts = ", ".join(f"{rows:,.12g} {why}" for why, rows in left_out.items() if rows)
        say(f"{count(total, 'row')}: {used}; left out: {parts or 'none'}.")

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Name a file that proves damaged, and keep the row numbers in an error true."""
        try:
            with sources.naming_damage(self.files):
                yield
        except RowDataError as error:
            if self.where is None:
                raise
            raise DataError(
                f"{error} These numbers count only the rows that --where keeps; "
                f"{call('validate')} gives those of the files."
            ) from error


def check_options(function: Callable[..., object], options: Mapping[str, Any]) -> None:
    """Find a wrong call before any file is opened: the library checks its arguments first."""
    with contextlib.suppress(DataError):
        function(pl.LazyFrame(), **options)


def expand(paths: Sequence[str], out: Location | None = None) -> list[sources.Source]:
    """The files that `paths` stand for, less those that earlier runs wrote among them."""
    files = sources.expand(paths, skip=lambda path: outputs.is_output(path, out))
    outputs.note_inputs([file.path for file in files])
    return files


def read(
    files: Sequence[sources.Source], request: Request, where: str | None, placed: bool = False
) -> Table:
    """Open the files. A `placed` table knows the file and row of each of its rows."""
    request = with_filter(request, where)
    name = files[0].path if len(files) == 1 else f"{len(files):,} files"
    with progress(f"Reading {name}"), sources.naming_damage(files):
        parts = list(open_parts(files, request, share=not placed))
        joined = _placed if placed else pl.concat
        rows = as_written = joined(combine(parts, request))
        if placed and request.uses_all:
            as_written = joined(combine(parts, replace(request, others_as_written=True)))
        held = {name for part in parts for name in part.frame.collect_schema()}
        derived = [name for name in rows.collect_schema() if name not in {*held, _FILE, _ROW}]
        if where is not None:
            first = rows.head(1).collect()
            with _blaming_filter():
                keep(first.lazy(), where).collect()
    return Table(files, request, where, derived, rows, as_written)


def read_named(
    files: Sequence[sources.Source],
    options: Mapping[str, Any],
    request: Callable[[Mapping[str, Any]], Request],
    where: str | None,
    placed: bool = False,
) -> Table:
    """Read what `options` name. A name such as `a,b` is that column, or failing it, those two."""
    whole = request(options)
    try:
        return read(files, whole, where, placed)
    except MissingColumnsError:
        if not (members := _split({k: options[k] for k in whole.options.values() if k in options})):
            raise
    return replace(read(files, request({**options, **members}), where, placed), members=members)


def _split(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options whose names hold commas: a side's members, or the two sides' numbers."""

    def difference(name: Any) -> Any:
        if not isinstance(name, str) or name.count(",") != 1:
            return name
        first, second = (pl.col(part.strip()).cast(pl.Float64) for part in name.split(","))
        return (first - second).alias(name)

    split: dict[str, Any] = {}
    for argument, value in options.items():
        if argument in SIDES and isinstance(value, str) and "," in value:
            split[argument] = re.split(" *, *", value)
        elif argument in _TERMS and "," in "".join(columns_of(options, argument)):
            split[argument] = [difference(name) for name in value]
    return split


def _placed(frames: list[pl.LazyFrame]) -> pl.LazyFrame:
    return pl.concat(
        frame.with_row_index(_ROW).with_columns(pl.lit(number).alias(_FILE))
        for number, frame in enumerate(frames)
    )


def keep(rows: pl.LazyFrame, where: str | None) -> pl.LazyFrame:
    """Unlike a bare SQL expression, a query knows the types, so it compares a date with text."""
    return rows if where is None else rows.sql(f"select * from self where {where}")


def with_filter(request: Request, where: str | None) -> Request:
    """`request`, with the columns that `--where` names."""
    if where is None:
        return request
    with _blaming_filter():
        names = tuple(pl.sql_expr(where).meta.root_names())
    return replace(
        request, extra=names, options=dict.fromkeys(names, "where") | {**request.options}
    )


def request_for(options: Mapping[str, Any], dialect: Dialect) -> Request:
    """A read of just the columns that these arguments of `fit` name, each typed for its job."""
    paired = options.get("loser") is not None
    sides = ("winner", "loser") if paired else ("entrant",) if "entrant" in options else _HOSTED
    usual = {side: side for side in _HOSTED if side in sides}
    if all(options.get(name) is None for name in _OUTCOMES):
        usual["result"] = "result"
    named = usual | {name: value for name, value in options.items() if value is not None}

    def columns(*names: str) -> tuple[str, ...]:
        return columns_of(named, *names)

    winner = () if paired else columns("winner")
    order = (*sides, "winner", *_VALUES, *_KEYS, "date")
    asked_by = {column: name for name in order for column in columns(name)}
    game_ids = tuple(column for column in columns("game_id") if column not in asked_by)
    asked_by |= dict.fromkeys(game_ids, "game_id")
    roles = Roles(
        ids=(columns(*sides),),
        keys=columns(*_KEYS) + game_ids,
        values=columns(*_VALUES),
        dates=columns("date"),
        winner=winner[0] if winner and "labels" not in named else None,
    )
    if isinstance(named.get("scores"), str):
        asked_by[named["scores"]] = "score"
    # `fit` matches a winner's text to numeric ids itself, since tie labels make it text.
    text = winner or (columns("result") if "labels" in named else ())
    return Request(dialect, tuple(asked_by), roles, text, keep_others=False, options=asked_by)


def columns_of(options: Mapping[str, Any], *names: str) -> tuple[str, ...]:
    """The columns that these options name. A saved result has None where it lost one."""
    values = (options.get(name) for name in names)
    listed = (value if isinstance(value, list | tuple) else [value] for value in values)
    roots = (
        c.meta.root_names() if isinstance(c, pl.Expr) else [c] for each in listed for c in each
    )
    return tuple(name for found in roots for name in found if isinstance(name, str))


def is_text(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Categorical, pl.Enum)


def ids(typed: Sequence[str], dtype: pl.DataType, flag: str = "--team") -> list[object]:
    """Ids from the command line, in the type of the file's."""
    text = pl.Series(typed)
    if not dtype.is_numeric():
        return text.to_list()
    numeric = text.cast(dtype, strict=False)
    if numeric.has_nulls():
        wrong = text.filter(numeric.is_null())[0]
        raise OptionError(f"{flag} {wrong!r} is no number, as the ids are.")
    return numeric.to_list()


def cutoff(flag: str, value: str, dtype: pl.DataType, order: DateOrder | None) -> str:
    """A cut-off on a column of `dtype`. A date becomes ISO, from any spelling of a file's."""
    if dtype.is_numeric() or re.match(r"\d{4}-\d\d-\d\d", value):
        return value
    try:
        return date_from(value, order) or value
    except ValueError:
        raise OptionError(
            f"{flag} {value!r} is not clearly one date. Write it like 2024-01-31, "
            f"or pass {option('date_order', 'dmy', 'mdy')}."
        ) from None


@contextlib.contextmanager
def _blaming_filter() -> Iterator[None]:
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise OptionError(
            f"--where is no condition on these columns ({first_line(error)}). Put text in single "
            """quotes, and a name with spaces in double ones: "match status" = 'final'."""
        ) from None
