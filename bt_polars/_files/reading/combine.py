"""Join the parts of a read into one frame, with one type for each column."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from bt_polars._errors import warn
from bt_polars._files.reading.column_types.across_files import align
from bt_polars._files.reading.column_types.inference import Typist, is_missing, without_missing
from bt_polars._files.reading.layout.header import PADDING
from bt_polars._files.reading.request import Part, Request, Roles, is_outcome
from bt_polars._intake.columns.ids import is_text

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
    elif request.dialect.date_order:  # or else a file keeps its stored types
        dated = tuple(name for name in roles.dates if name not in request.text)
        frames = _tidy_stored_text(frames, parts, request, Roles(dates=dated))
    return align(frames, headers, request, roles)


def _warn_of_gaps(
    parts: Sequence[Part], schemas: Sequence[pl.Schema], request: Request, roles: Roles
) -> None:
    """A file without the outcome would pass for a list of unplayed fixtures."""
    if request.roles is not None:
        return
    outcomes = [
        name
        for name in dict.fromkeys(name for schema in schemas for name in schema)
        if is_outcome(name, roles)
    ]
    for part, schema in zip(parts, schemas, strict=True):
        if lacking := [name for name in outcomes if name not in schema]:
            warn(
                "mismatched-files",
                f"{part.where} lacks {lacking}, which other files have. Its rows hold null there.",
            )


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
        if request.others_as_written and name not in (*request.named, *request.if_held):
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
