"""Join the parts of a read into one frame, with one type for each column."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading.columns import Typist, is_missing, without_missing
from bt_polars._files.reading.layout import PADDING
from bt_polars._files.reading.request import Part, Request, Roles
from bt_polars._intake.codes import is_text

_ISO_DATE = r"^\d{4}-\d\d-\d\d([T ].*)?$"


def combine(parts: Sequence[Part], request: Request) -> list[pl.LazyFrame]:
    """One frame a part, all with the same schema. What was lazy stays lazy."""
    schemas = [part.frame.collect_schema() for part in parts]
    headers = list(dict.fromkeys(name for schema in schemas for name in schema))
    if request.roles is None:
        roles = Roles().with_guesses(headers, ())
    else:
        roles = request.roles.with_guesses(headers, request.needed)
    _warn_of_gaps(parts, schemas, request, roles)
    frames = _type_text(parts, schemas, request, roles)
    if request.roles is not None:
        frames = _tidy_stored_text(frames, parts, request, request.roles)
    return _align(frames, headers, request, roles)


def _warn_of_gaps(
    parts: Sequence[Part], schemas: Sequence[pl.Schema], request: Request, roles: Roles
) -> None:
    """A file without the outcome would pass for a list of unplayed fixtures."""
    if request.roles is not None:
        return
    outcomes = [
        name
        for name in dict.fromkeys(name for schema in schemas for name in schema)
        if name in roles.values or any(word in name.lower() for word in ("score", "goal", "win"))
    ]
    for part, schema in zip(parts, schemas, strict=True):
        if lacking := [name for name in outcomes if name not in schema]:
            warn(f"{part.where} lacks {lacking}, which other files have. Its rows hold null there.")


def _type_text(
    parts: Sequence[Part], schemas: Sequence[pl.Schema], request: Request, roles: Roles
) -> list[pl.LazyFrame]:
    """Type each raw column from its values in all the files at once."""
    tables = {
        index: _blank_unplayed(part, roles).collect()
        for index, part in enumerate(parts)
        if part.raw
    }
    holders: dict[str, list[int]] = {}
    for index in tables:
        for name in sorted(parts[index].raw):
            holders.setdefault(name, []).append(index)
    text = {name: pl.concat([tables[i][name] for i in held]) for name, held in holders.items()}
    typist = Typist(text, request, roles, any(part.separator == ";" for part in parts))
    for name, held in holders.items():
        stored_as_text = any(
            name not in part.raw and is_text(schema.get(name))
            for part, schema in zip(parts, schemas, strict=True)
        )
        if stored_as_text and name not in (*roles.values, *roles.dates):
            continue
        if request.others_as_written and name not in (*request.named, *request.optional):
            continue
        typed, start = typist.typed(name), 0
        if typed.null_count() == len(typed):
            typed = pl.Series(name, dtype=pl.Null).extend_constant(None, len(typed))
        for index in held:
            height = tables[index].height
            tables[index] = tables[index].with_columns(typed.slice(start, height).alias(name))
            start += height
    return [tables[i].lazy() if i in tables else part.frame for i, part in enumerate(parts)]


def _blank_unplayed(part: Part, roles: Roles) -> pl.LazyFrame:
    """Read `NA` as no winner, unless a team of that name played in the row."""
    if roles.winner not in part.raw:
        return part.frame
    winner = pl.col(roles.winner)
    sides = [pl.col(name).cast(pl.String) for name in roles.ids[0]]
    played = pl.any_horizontal(winner.eq_missing(side) for side in sides)
    return part.frame.with_columns(pl.when(played | ~is_missing(winner)).then(winner))


def _tidy_stored_text(
    frames: list[pl.LazyFrame], parts: Sequence[Part], request: Request, roles: Roles
) -> list[pl.LazyFrame]:
    """Read dates that a typed file stores as text in another spelling than ISO."""
    for name in roles.dates:
        held = [
            index
            for index, frame in enumerate(frames)
            if name not in parts[index].raw and is_text(frame.collect_schema().get(name))
        ]
        if not held:
            continue
        column = pl.col(name).cast(pl.String)
        stacked = pl.concat([frames[index].select(column) for index in held])
        stored = stacked.unique().drop_nulls().sort(name).collect(engine="streaming").to_series()
        if stored.str.contains(_ISO_DATE).all():
            continue
        text = without_missing(stored.str.strip_chars(PADDING).replace("", None))
        days = Typist({}, request, roles, False).as_dates(name, text)
        if days is not None:
            parsed = column.replace_strict(stored, days, default=None, return_dtype=days.dtype)
            frames = [f.with_columns(parsed) if i in held else f for i, f in enumerate(frames)]
    return frames


def _align(
    frames: list[pl.LazyFrame], headers: list[str], request: Request, roles: Roles
) -> list[pl.LazyFrame]:
    schemas = [frame.collect_schema() for frame in frames]
    target = {name: _common([s[name] for s in schemas if name in s]) for name in headers}
    for name, dtype in target.items():
        if dtype is None and name in request.needed:
            found = {str(schema[name]) for schema in schemas}
            raise DataError(f"Column {name!r} has the types {sorted(found)} in different files.")
        if dtype is None:
            warn(f"Column {name!r} is left out: its type differs too much between the files.")
    dtypes = {name: dtype for name, dtype in target.items() if dtype is not None}
    for group in roles.ids:
        # Where one file turned a side's ids to text, the other side must follow.
        turned = any(
            dtypes.get(name) == pl.String and name in schema and schema[name].is_integer()
            for name in group
            for schema in schemas
        )
        if turned:
            dtypes.update({n: pl.String() for n in group if n in dtypes and dtypes[n].is_integer()})
    return [
        frame
        if list(schema.items()) == list(dtypes.items())
        else frame.select(_as(name, dtype, schema) for name, dtype in dtypes.items())
        for frame, schema in zip(frames, schemas, strict=True)
    ]


def _as(name: str, dtype: pl.DataType, schema: pl.Schema) -> pl.Expr:
    if name not in schema:
        return pl.repeat(None, pl.len(), dtype=dtype).alias(name)
    column, held = pl.nth(schema.names().index(name)), schema[name]
    if held.is_float() and dtype == pl.String:  # division 1.0 is division "1"
        return column.cast(pl.String).str.strip_suffix(".0")
    if held == pl.Date and isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return column.cast(pl.Datetime(dtype.time_unit)).dt.replace_time_zone(dtype.time_zone)
    return column.cast(dtype)


def _common(found: list[pl.DataType]) -> pl.DataType | None:
    """A type that holds the values of all the `found` types, or None."""
    dtypes = list(dict.fromkeys(dtype for dtype in found if dtype != pl.Null))
    if len(dtypes) == 1:
        return dtypes[0]
    if any(dtype.is_nested() or dtype in (pl.Binary, pl.Duration) for dtype in dtypes):
        return None
    if dtypes and all(dtype.is_numeric() or dtype == pl.Boolean for dtype in dtypes):
        if not all(dtype.is_integer() or dtype == pl.Boolean for dtype in dtypes):
            return pl.Float64()
        return pl.Int128() if pl.UInt64 in dtypes or pl.Int128 in dtypes else pl.Int64()
    if dtypes and all(dtype in (pl.Date, pl.Datetime) for dtype in dtypes):
        zones = {dtype.time_zone for dtype in dtypes if isinstance(dtype, pl.Datetime)}
        if len(zones) == 1 or None not in zones:
            return pl.Datetime("us", zones.pop() if len(zones) == 1 else "UTC")
    return pl.String()
