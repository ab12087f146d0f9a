"""One error for all the columns that a file lacks, with the arguments that would read it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.column_names import find, fold
from bt_polars._files.reading.layout.header import SAMPLE_ROWS
from bt_polars._files.reading.request import Part, Request, Roles, words_in
from bt_polars._intake.call.tables import nearest
from bt_polars._intake.columns.labels import KNOWN, plain
from bt_polars._spelling import in_python, option

_LISTED = 20
_BY_POSITION = re.compile(r"column_\d+")
_OUTCOMES = ("result", "score", "scores", "counts", "winner")
# The words that mark the first side's column, and the second's.
_SIDES = (
    {"home", "host", "ht", "h", "winner", "winning", "w", "white", "left", "first", "1", "a", "x"},
    {"away", "visitor", "visiting", "road", "guest", "at", "a", "loser", "losing", "l", "black"}
    | {"right", "second", "2", "b", "y"},
)
_SCORE_WORDS = {"score", "goals", "goal", "points", "pts", "runs"}
_SCORE_NAMES = (("FTHG", "FTAG"), ("HG", "AG"), ("hgoal", "vgoal"))
_CONTEST_NAMES = (
    ("contest", "race", "race_id"),
    ("entrant", "driver", "rider", "runner", "horse", "athlete", "player"),
    ("place", "position", "finish"),
)


class MissingColumnsError(DataError):
    """A file lacks columns that were asked for.

    Attributes:
        suggestion: Arguments of `fit` to put in the place of those that failed, with None for one
            to leave out. It is None itself unless the file shows what to put for every one.
    """

    suggestion: dict[str, object] | None = None


def error_for(missing: Sequence[str], part: Part, request: Request) -> MissingColumnsError:
    headers = part.frame.collect_schema().names()
    close = list(dict.fromkeys(other for name in missing for other in nearest(name, headers)))
    if len(missing) > 1 and not all(nearest(name, headers) for name in missing):
        close = []
    listed = ", ".join(map(repr, close or headers[:_LISTED])) or "none"
    more = ", ..." * (not close and len(headers) > _LISTED)
    advice = [f"The {'nearest names' if close else 'columns'} are {listed}{more}."]
    unnamed = [header for header in headers if _BY_POSITION.fullmatch(header)]
    if len(headers) == 1:
        advice.append(f"If that is several, give what parts them with {option('separator')}.")
    elif any(map(_BY_POSITION.fullmatch, missing)) and not unnamed:
        advice.append(f"If the file has no header, pass {option('header', False)}.")
    elif unnamed and not close:
        advice.append(f"A column with no name goes by its position, as {unnamed[0]!r} does.")
    faulty = list(dict.fromkeys(request.options[n] for n in missing if n in request.options))
    if faulty:
        forms = in_python("", f"{option('score')}, ") + f"{option('scores')}, {option('counts')}"
        others = f", or give the outcome with {forms} or {option('winner')}" * ("result" in faulty)
        flags = ", ".join(map(option, faulty))
        advice.append(f"Name the right one{'s' * (len(missing) > 1)} with {flags}{others}.")
    lacked = " or ".join(map(repr, missing))
    error = MissingColumnsError(f"{part.where} has no column {lacked}. {' '.join(advice)}")
    if faulty and all(name in request.options for name in missing):
        error.suggestion = _suggestion(faulty, part.frame.head(SAMPLE_ROWS).collect(), request)
    return error


def _suggestion(
    faulty: list[str], rows: pl.DataFrame, request: Request
) -> dict[str, object] | None:
    roles = Roles().with_guesses(rows.columns, ())
    found = {by: find(name, rows.columns, "") for name, by in request.options.items()}
    sides = found.get("home") or found.get("winner"), found.get("away") or found.get("loser")
    new: dict[str, object] = {}
    if {"home", "away"} & {*faulty}:
        twos = (two for group in roles.ids for two in combinations(group, 2))
        pairs = [pair for two in twos if (pair := _in_order(two))]
        if not pairs:
            return _contests(rows) if {*faulty} == {"home", "away", "result"} else None
        # Names are better than numbers beside them, which may be scores or ranks.
        sides = min(pairs, key=lambda pair: str(rows[pair[0]].first()).isdigit())
        paired = words_in(sides[0])[0] in ("winner", "winning")
        names = ("winner", "loser") if paired else ("home", "away")
        new = dict.fromkeys(("home", "away")) | dict(zip(names, sides, strict=True))
    if wrong := [name for name in faulty if name in _OUTCOMES]:
        outcome = _outcome(rows, sides) if "loser" not in found else None
        if outcome is None and "loser" not in new:
            return None
        new = dict.fromkeys(wrong) | new | (outcome or {})
    if "date" in faulty and len(roles.dates) == 1:
        new["date"] = roles.dates[0]
    return new if all(name in new for name in faulty) else None


def _contests(rows: pl.DataFrame) -> dict[str, object] | None:
    """The arguments for a table with a row for each entrant, if its columns are named so."""
    contest, entrant, place = (
        next(filter(None, (find(name, rows.columns, "") for name in names)), None)
        for names in _CONTEST_NAMES
    )
    form = {"contest": (contest,), "entrant": entrant, "place": place}
    unused: dict[str, object] = dict.fromkeys(("home", "away", "result"))
    return unused | form if contest and entrant and place else None


def _in_order(names: Sequence[str]) -> tuple[str, str] | None:
    """Two columns, the first side's first, if their names say which that is."""
    for pair in (names, names[::-1]) if len(names) == 2 else ():
        first, second = (set(words_in(name)) for name in pair)
        if (first - second) & _SIDES[0] and (second - first) & _SIDES[1]:
            return pair[0], pair[1]
    return None


def _outcome(rows: pl.DataFrame, sides: Sequence[str | None]) -> dict[str, object] | None:
    """The columns that say who won: by their names, where their values bear that out."""
    text = {c.name: c.cast(pl.String).drop_nulls() for c in rows if not c.dtype.is_nested()}
    text = {name: cells for name, cells in text.items() if len(cells) and name not in sides}
    numeric = [name for name, cells in text.items() if cells.str.contains(r"^\d+(\.0)?$").any()]
    for usual in _SCORE_NAMES:
        if all(held := tuple(find(name, numeric, "") for name in usual)):
            return {"scores": held}
    if pair := _in_order([name for name in numeric if _SCORE_WORDS & {*words_in(name)}]):
        return {"scores": pair}
    teams = {team for side in sides if side for team in rows[side].cast(pl.String)}
    for name, cells in text.items():
        word = fold(name).rpartition(".")[2]
        if word in ("result", "res", "outcome", "ftr", "winner"):
            if teams & set(cells):
                return {"winner": name}
            if all(plain(cell) in KNOWN for cell in cells):
                return {"result": name}
        if word in ("result", "score", "ft") and cells.str.contains(r"^\d+ ?[-–:] ?\d").any():
            return {"score": name}
    return None
