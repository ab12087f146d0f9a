"""Read JSON Lines, one JSON array of objects, or the games that such objects wrap."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.column_names import count_found, fold
from bt_polars._files.reading.layout.header import PADDING, SAMPLE_ROWS
from bt_polars._files.reading.request import Request, names_two_sides

Object = dict[str, Any]

_SPACE = re.compile(r"(?:\s++|(?:#|//)[^\r\n]*+)*+")  # comments between objects too
_START = re.compile(_SPACE.pattern.encode() + rb'(?:(\[\s*)?\{\s*["}]|\[\s*\]\s*\Z)')


def is_json(text: bytes) -> bool:
    """Whether `text` opens as JSON objects do."""
    return _START.match(text) is not None


def read_json(text: str, request: Request, where: str) -> tuple[pl.DataFrame, frozenset[str]]:
    """The table, and its columns whose text is still to be typed.

    A column keeps its JSON type where all its values share one. Otherwise, and for nested
    values, it is text: a type that changes far down never loses or rounds a value. A value within
    an object has a column of its own, such as "score.ft", if asked for or if games are wrapped.
    """
    needed = {fold(name) for name in (*request.named, *request.if_held)}
    columns: dict[str, list[object] | None] = {}
    height = 0
    games, wrapped = _games(_objects(text, where), request, where)
    inner = {fold(name) for name in (*request.named, *request.if_held) if "." in name}
    for record in games:
        if wrapped or inner:
            leaves = (leaf for leaf in _leaves(record) if wrapped or fold(leaf[0]) in inner)
            record |= {key: value for key, value in leaves if key not in record}
        for key, value in record.items():
            if key not in columns:
                columns[key] = [] if request.keep_others or fold(key) in needed else None
            values = columns[key]
            if values is not None:
                if len(values) < height:
                    values += [None] * (height - len(values))
                values.append(value)
        height += bool(record)
    series, raw = [], set()
    for key, values in columns.items():
        values = values or []
        name = key if key.strip(PADDING) in columns else key.strip(PADDING)
        column = _series(_whole(name), values + [None] * (height - len(values)))
        series.append(column)
        # Numbers in quotes are text on purpose.
        if column.dtype == pl.String:
            numbers = column.cast(pl.Float64, strict=False)
            if numbers.null_count() > column.null_count() or _types(values) != {str}:
                raw.add(column.name)
    return pl.DataFrame(series), frozenset(raw)


def _objects(text: str, where: str) -> Iterator[Object]:
    decoder, at = json.JSONDecoder(), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise DataError(
                f"{where}, line {error.lineno}: this is not valid JSON ({error.msg}). "
                "Mend the line, or export the file again if it was cut short."
            ) from error
        for record in value if isinstance(value, list) else [value]:
            if not isinstance(record, dict):
                line = text.count("\n", 0, at) + 1
                raise DataError(
                    f"{where}, line {line}: expected one JSON object a game, "
                    f"but found {json.dumps(record)[:60]}."
                )
            yield record
        at = end


def _games(read: Iterator[Object], request: Request, where: str) -> tuple[Iterable[Object], bool]:
    """The games, and whether the objects only wrap them. A game may hold a list, as of goals."""

    def merit(objects: list[Object]) -> tuple[int, bool]:
        keys = {key for record in objects for key in record}
        inner = (key for record in objects[:SAMPLE_ROWS] for key, _ in _leaves(record))
        return count_found(request.named, [*keys, *inner]), names_two_sides(keys)

    first = next(filter(None, read), {})
    if not any(_lists_in(first, "")) or 0 < len(request.named) == merit([first])[0]:
        return chain([first], read), False
    outer = [first, *read]
    lists: dict[str, list[Object]] = defaultdict(list)
    for record in outer:
        for path, objects in _lists_in(record, ""):
            lists[path] += objects
    merits = {path: merit(objects) for path, objects in lists.items()}
    best = max(lists, key=lambda path: (merits[path], len(lists[path])))
    if merits[best] <= (own := merit(outer)) and (len(outer) > 1 or any(own)):
        return outer, False
    if rivals := [
        path
        for path, found in merits.items()
        if path != best and (found == merits[best] or found[1]) and not path.startswith(f"{best}[")
    ]:
        shown = " and ".join(repr(path[1:].replace("[]", "")) for path in (best, rivals[0]))
        raise DataError(
            f"{where}: games may be nested under both {shown}. Save those that you want as a file "
            f"of their own, one object a game, as this does: jq -c '{best}[]'"
        )
    return lists[best], True


def _lists_in(record: Object, path: str) -> Iterator[tuple[str, list[Object]]]:
    """Each list of objects within `record`, with its path as jq spells it."""
    for key, value in record.items():
        inner = f"{path}.{key if key.isidentifier() else json.dumps(key)}"
        if isinstance(value, dict):
            yield from _lists_in(value, inner)
        elif isinstance(value, list) and (objects := [v for v in value if isinstance(v, dict)]):
            yield inner, objects
            for item in objects:
                yield from _lists_in(item, f"{inner}[]")


def _leaves(record: Object, path: str = "") -> Iterator[tuple[str, object]]:
    """The values within a game's objects, by dotted names. Two whole numbers are a score."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{key}.")
        elif path:
            pair = value if isinstance(value, list) and len(value) == 2 else ()
            score = "-".join(str(number).removesuffix(".0") for number in pair)
            yield path + key, score if re.fullmatch(r"\d+-\d+", score) else value


def _types(values: list[object]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def _series(name: str, values: list[Any]) -> pl.Series:
    types = _types(values)
    if types == {bool}:
        return pl.Series(name, values, pl.Boolean)
    if types == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(name, values, pl.Int64)
    exact = (isinstance(value, float) or abs(value or 0) < 2**53 for value in values)
    if types in ({float}, {int, float}) and all(exact):
        return pl.Series(name, values, pl.Float64).fill_nan(None)
    if types != {str}:
        values = [
            value
            if value is None or isinstance(value, str)
            else json.dumps(value, ensure_ascii=False)
            for value in values
        ]
    try:
        text = pl.Series(name, values, pl.String)
    except (UnicodeEncodeError, TypeError):
        text = pl.Series(name, [value and _whole(value) for value in values], pl.String)
    return text.str.strip_chars(PADDING).replace("", None)


def _whole(text: str) -> str:
    """Spell out half of an escaped emoji, which cutting a text leaves and UTF-8 cannot hold."""
    return text.encode(errors="backslashreplace").decode()
