"""Which group of a result a chart shows, which of its teams, and the notes that say so."""

from dataclasses import dataclass
from numbers import Integral
from string import ascii_uppercase
from typing import Any

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._errors import OptionError
from bt_polars._plot.protocols import Index, Positions
from bt_polars._plot.text import as_dates
from bt_polars._spelling import in_python, option


@dataclass(frozen=True, eq=False)
class Selection:
    """One group, and of its teams either those `named` or the `top`."""

    group: int
    keys: list[pl.Series]  # the group's `by` keys and cut-off, one value each
    notes: list[str]
    top: int
    named: pl.Series | None
    sets: pl.DataFrame  # as in `Index.linked_sets`

    def own(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The group's rows of a frame."""
        for key in self.keys:
            if key.name in frame.columns:
                frame = frame.filter(frame[key.name].eq_missing(key))
        return frame

    def is_named(self, teams: pl.Series) -> pl.Series:
        """Whether each of the group's teams was named. Raises `OptionError` if one is lacking."""
        if self.named is None:
            return pl.repeat(False, len(teams), eager=True)
        if absent := self.named.filter(~self.named.is_in(teams.implode())).to_list():
            raise OptionError(
                f"{option('teams')} names {absent[0]!r}, which is not in the group that would be "
                f"drawn. {' '.join(self.notes)}".strip()
            )
        return teams.is_in(self.named.implode())

    def shown(self, ranked: pl.DataFrame, limit: int, noun: str) -> tuple[pl.DataFrame, list[str]]:
        """The rows to draw, and the notes so far."""
        if self.named is None:
            rows, which = ranked.head(self.top), "the top "
        else:
            rows, which = ranked.filter(pl.col("team").is_in(self.named.implode())), ""
        self.check(rows.height, limit, noun)
        note = f"Showing {which}{rows.height:,} of {ranked.height:,} {noun}."
        notes = self.notes + [note] * (rows.height < ranked.height)
        if letters := self.letters(rows["team"]):
            first, second = (rows["team"][letters.index(letter)] for letter in "AB")
            notes.append(
                f"No chain of games links {first} and {second}. How their sets of teams compare "
                "is assumed, not measured."
            )
        return rows, notes

    def letters(self, teams: pl.Series) -> list[str]:
        """A letter for each team's linked set, and "" if it has not played. Empty for one set."""
        found = teams.to_frame("team").join(self.sets, "team", how="left", maintain_order="left")
        names = {
            label: ascii_uppercase[k % 26] + str(k // 26 or "")
            for k, label in enumerate(found["set"].drop_nulls().unique(maintain_order=True))
        }
        return [names.get(label, "") for label in found["set"]] * (len(names) > 1)

    def teams(self, ranked: pl.DataFrame, limit: int) -> tuple[pl.DataFrame, list[str]]:
        """`shown`, for a frame with a row for each team of the group."""
        self.is_named(ranked["team"])
        return self.shown(ranked, limit, "teams")

    def check(self, count: int, limit: int, noun: str) -> None:
        fewer = f"a smaller {option('top')}" if self.named is None else f"fewer {option('teams')}"
        limits.check(count, limit, f"The chart would draw {{}} {noun}", f"Pass {fewer}.")


def select(index: Index, played: Positions, key: Any, top: int, teams: Any) -> Selection:
    """The last group that `key` matches among those `played`."""
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise OptionError(f"{option('top')} must be a whole number, 1 or more; got {top!r}.")
    if not len(played):
        raise OptionError("The fit has no games, so there is nothing to draw.")
    named = None if teams is None else index.ids(teams)
    if named is not None and named.is_empty():
        raise OptionError(f"{option('teams')} is empty. Name a team, or leave it out.")
    keys = index.by + ([] if index.as_of is None else [index.as_of])
    matching = index.matching(key)
    found = np.intersect1d(matching, played)
    if not len(found):
        raise OptionError(
            f"{_spelt(key)} selects no group{' with games' if len(matching) else ''}. Pick one "
            f"that the summary lists, as in {_spelt(_example(keys, _last(index, played)))}."
        )
    group = _last(index, found)
    values = [f"{column.name}={column[group]}" for column in index.by]
    notes = [f"Group: {', '.join(values)}."] if values else []
    if not all(_same(column, group).gather(found).all() for column in index.by):
        notes[0] += " It is the last of several."
    if index.as_of is not None:
        cutoffs = as_dates(index.as_of)
        unit = "" if cutoffs.dtype.is_temporal() else "cut-off "
        notes.append(f"Games up to {unit}{cutoffs[group]}.")
    own = [column.slice(group, 1) for column in keys]
    return Selection(group, own, notes, int(top), named, index.linked_sets(group))


def first_cutoff(index: Index, group: int) -> int:
    """The first of the groups that have the same `by` keys as this one."""
    same = np.ones(group + 1, dtype=bool)
    for column in index.by:
        same &= _same(column, group).to_numpy()[: group + 1]
    return int(same.argmax())


def _last(index: Index, among: Positions) -> int:
    """Null keys sort last, but such a group is seldom the one that is meant."""
    named = among
    for column in index.by:
        named = named[column.gather(named).is_not_null().to_numpy()]
    return int((named if len(named) else among)[-1])


def _same(column: pl.Series, group: int) -> pl.Series:
    return column.eq_missing(column.slice(group, 1))


def _example(keys: list[pl.Series], group: int) -> dict[str, Any]:
    return {c.name: str(c[group]) if c.dtype.is_temporal() else c[group] for c in keys}


def _spelt(key: Any) -> str:
    """The command line gives a flag for each item of a dict."""
    items = key.items() if isinstance(key, dict) else []
    flags = " ".join(option("key", f"{name}={value}") for name, value in items)
    return in_python(option("key", key), flags)
