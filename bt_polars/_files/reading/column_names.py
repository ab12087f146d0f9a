"""Match the column names that a user types to the headers that files hold."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

from bt_polars._errors import DataError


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


def count_found(names: Iterable[str], cells: Iterable[str]) -> int:
    """How many of `names` are among `cells`."""
    return len({fold(name) for name in names} & {fold(cell) for cell in cells})
