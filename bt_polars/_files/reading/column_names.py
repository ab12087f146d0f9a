"""Match the column names that a user types to the headers that files hold."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

from bt_polars._errors import DataError
from bt_polars._intake.call.tables import nearest
from bt_polars._spelling import in_python, option

_LISTED = 20
_BY_POSITION = re.compile(r"column_\d+")


def fold(name: str) -> str:
    """`name` without what headers vary in: case, padding, and spaces for underscores."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def find(name: str, headers: Collection[str], where: str) -> str | None:
    """The header that `name` means, if any. An exact match wins."""
    if name in headers:
        return name
    matches = [header for header in headers if fold(header) == fold(name)]
    if len(matches) > 1:
        raise DataError(
            f"{where}: {name!r} could mean the column {' or '.join(map(repr, matches))}. "
            "Give the exact name."
        )
    return matches[0] if matches else None


def require(name: str, headers: Collection[str], where: str, named_by: str | None = None) -> str:
    """The header that `name` means, or a `DataError`. `named_by` is the option that gave it."""
    found = find(name, headers, where)
    if found is not None:
        return found
    close = nearest(name, list(headers))
    listed = ", ".join(map(repr, close or list(headers)[:_LISTED])) or "none"
    more = ", ..." * (not close and len(headers) > _LISTED)
    advice = [f"The {'nearest names' if close else 'columns'} are {listed}{more}."]
    unnamed = [header for header in headers if _BY_POSITION.fullmatch(header)]
    if len(headers) == 1:
        advice.append(f"If that is several, give what parts them with {option('separator')}.")
    elif _BY_POSITION.fullmatch(name) and not unnamed:
        advice.append(f"If the file has no header, pass {option('header', False)}.")
    elif unnamed and not close:
        advice.append(f"A column with no name goes by its position, as {unnamed[0]!r} does.")
    if named_by is not None:
        forms = in_python("", f"{option('score')}, ") + f"{option('scores')}, {option('counts')}"
        others = f", or give the outcome with {forms} or {option('winner')}" * (
            named_by == "result"
        )
        advice.append(f"Name the right one with {option(named_by)}{others}.")
    raise DataError(f"{where} has no column {name!r}. {' '.join(advice)}")


def count_found(names: Iterable[str], cells: Iterable[str]) -> int:
    """How many of `names` are among `cells`."""
    return len({fold(name) for name in names} & {fold(cell) for cell in cells})
