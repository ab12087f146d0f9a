"""The one statement of which columns mean what: for games and fixtures, a fit and a track."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import (
    COUNTS,
    SCORES,
    SEVERAL,
    Column,
    as_columns,
    checked_labels,
    name_of,
)
from bt_polars._intake.call.tables import sources_of
from bt_polars._intake.columns.aliases import aliased, checked_aliases
from bt_polars._spelling import option

OUTCOME = ("result", "labels", "scores", "counts", "winner", "loser")
GROUND = ("neutral", "venue")
# The arguments that name columns, in the order in which a missing one is reported.
NAMING = (
    *(
        "home",
        "away",
        "loser",
        "contest",
        "entrant",
        *GROUND,
        "date",
        "by",
        "covariates",
        "context",
    ),
    *("result", "scores", "counts", "winner", "place", "measures", "weight", "cluster", "game_id"),
)
_MAPPINGS = {"labels": checked_labels, "aliases": checked_aliases}
ARGUMENTS = (*NAMING, *_MAPPINGS, "descending")
# A saved result with any of these has format version 3.
SINCE_VERSION_3 = ("aliases", "game_id", "measures", "context", "entrant")


@dataclass(frozen=True, eq=False)
class Columns:
    """The arguments that were given, by name. None stands for one that saving could not keep.

    The intake knows a column by its *role*: mostly the argument's name, and `by0`, `by1`, ... for
    an argument that takes several.
    """

    given: dict[str, Any]

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        given = {}
        for name, value in arguments.items():
            if name in SEVERAL:
                value = list(as_columns(value)) or None
            if value is not None and not (name == "descending" and value is False):
                given[name] = _MAPPINGS[name](value) if name in _MAPPINGS else value
        if "neutral" in given and "venue" in given:
            raise OptionError(
                f"{option('venue')} takes the place of {option('neutral')}. Give one of the two."
            )
        return cls(given)

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def get(self, name: str, default: Any = None) -> Any:
        return self.given.get(name, default)

    def hosted(self) -> Self:
        """With `winner` and `loser` as the two sides, on neutral ground unless there is a venue."""
        if "entrant" in self:
            return type(self)({k: v for k, v in self.given.items() if k not in ("home", "away")})
        given = {"home": "home", "away": "away"} | self.given
        if "loser" in given:
            given |= {"home": given.pop("winner"), "away": given.pop("loser")}
            given |= {} if "venue" in given else {"neutral": True}
        return type(self)(given)

    def roles(self) -> dict[str, Column]:
        roles: dict[str, Column] = {}
        for name in filter(self.__contains__, NAMING):
            value = self.given[name]
            if name in SEVERAL:
                roles |= {f"{SEVERAL[name]}{k}": column for k, column in enumerate(value)}
            elif name == "scores" and isinstance(value, str | pl.Expr):
                roles["score"] = value
            elif name in ("home", "away", "entrant") and _are_names(value):
                roles[name] = pl.concat_list(value).list.drop_nulls().alias(",".join(value))
            elif name in ("scores", "counts"):
                roles |= zip(SCORES if name == "scores" else COUNTS, value, strict=False)
            else:
                roles[name] = (
                    pl.lit(value) if name == "neutral" and isinstance(value, bool) else value
                )
        return roles

    def names(self) -> dict[str, str]:
        """How messages name each role's column."""
        return {role: name_of(column, role) for role, column in self.roles().items()}

    def overridden(self, other: Self) -> Self:
        """For a later table. A new form of outcome, or of venue, replaces the old one whole."""
        dropped: set[str] = set()
        if other.given.keys() & (set(OUTCOME) - {"labels"} - self.given.keys()):
            dropped |= set(OUTCOME)
        if other.given.keys() & set(GROUND):
            dropped |= set(GROUND)
        if "loser" in other:
            dropped |= {"home", "away", "neutral"}
        given = {name: value for name, value in self.given.items() if name not in dropped}
        return type(self)(given | other.given | self.aliases_with(other))

    def aliases_with(self, other: Self) -> dict[str, Any]:
        """The entry for both statements' aliases, if there are any."""
        aliases = self.get("aliases", {}) | other.get("aliases", {})
        return {"aliases": checked_aliases(aliases)} if aliases else {}

    def aliased(self, ids: pl.Series) -> pl.Series:
        """Each of these ids under its team's own name."""
        return aliased(ids, self.get("aliases"))

    def refuse_lost(self, call: str) -> Self:
        lost = [
            option(name)
            for name, value in self.given.items()
            if value is None or (isinstance(value, list) and any(item is None for item in value))
        ]
        if lost:
            others = f", and {' and '.join(lost[1:])} too" * (len(lost) > 1)
            raise OptionError(
                "A saved file keeps the names of columns, but not an expression or other object. "
                f"Pass {lost[0]} to {call} again{others}."
            )
        return self

    def as_json(self) -> dict[str, Any]:
        """Columns are saved by name, and never as expressions."""
        return {name: _as_json(self.given[name]) for name in sorted(self.given)}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        given = dict(saved)
        for name, value in saved.items():
            if name in _MAPPINGS and value is not None:
                given[name] = dict(value)
            elif name in SEVERAL and isinstance(value, str | pl.Expr | tuple):
                given[name] = list(as_columns(value))
        return cls(given)


def plain_name(column: Column | None) -> str | None:
    """The name under which a later table would hold this column, unless that would be a guess."""
    if not isinstance(column, pl.Expr):
        return column
    if column.meta.is_column():
        return column.meta.output_name()
    name = column.meta.output_name(raise_if_undetermined=False)
    aliased = not column.meta.eq(column.meta.undo_aliases())
    return name if aliased and name not in sources_of(column) else None


def _are_names(value: object) -> bool:
    return isinstance(value, list | tuple) and {type(name) for name in value} == {str}


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        pairs = [(k.item() if isinstance(k, np.generic) else k, v) for k, v in value.items()]
        return pairs if all(isinstance(k, str | int | float | None) for k, _ in pairs) else None
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [plain_name(column) for column in value]
    return plain_name(value)
