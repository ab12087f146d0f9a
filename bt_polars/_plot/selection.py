"""Which group of a fit a chart shows, how many of its teams, and the notes that say so."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Ints
from bt_polars._engine.solution import solve
from bt_polars._errors import OptionError
from bt_polars._plot.text import as_text
from bt_polars._results.fit import Fit
from bt_polars._results.lookup import groups_matching


@dataclass(frozen=True)
class Selection:
    fit: Fit
    groups: Ints  # the groups of `fit` to draw
    notes: list[str]

    def names(self, teams: Ints) -> list[str]:
        return [as_text(team) for team in self.fit._groups.id_of(teams, "team")]


def one_table(fit: Fit, key: Any) -> Selection:
    """The chosen group as a fit of its own with no keys, so that no work touches the others."""
    groups, solution = fit._groups, fit._solution
    group, notes = _choose(fit, key)
    alone = replace(
        groups,
        keys=[],
        timed=False,
        unplayed=groups.unplayed[[group]],
        slots=groups.slots[solution.games.teams_of(group)] - group * len(groups.ids),
    )
    if solution.games.n_groups > 1:
        solution = solve(solution.games.group(group), solution.model)
    return Selection(Fit(alone, solution, fit._columns), np.zeros(1, dtype=np.intp), notes)


def timeline(fit: Fit, key: Any) -> Selection:
    """The cut-offs of the chosen `by` group, up to the chosen one."""
    if not fit._groups.timed:
        raise OptionError(
            "`history` draws RRWP across cut-offs, and this fit has none. Fit with `date` and "
            '`as_of`, such as as_of="each" (on the command line, --date and --as-of).'
        )
    last, notes = _choose(fit, key)
    return Selection(fit, np.flatnonzero(_same_by(fit, last).head(last + 1)), notes)


def how_many(top: int, available: int, limit: int, noun: str) -> int:
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise OptionError(f"`top` must be a whole number, 1 or more; got {top!r}.")
    count = min(int(top), available)
    limits.check(count, limit, f"The chart would draw {{}} {noun}", "Pass a smaller `top`.")
    return count


def top_note(count: int, available: int, noun: str) -> list[str]:
    return [f"Showing the top {count:,} of {available:,} {noun}."] * (count < available)


def _choose(fit: Fit, key: Any) -> tuple[int, list[str]]:
    groups, solution = fit._groups, fit._solution
    if not len(solution.games.home):
        raise OptionError("The fit has no games, so there is nothing to draw.")
    played = np.flatnonzero(np.diff(solution.games.row_offsets))
    matching = groups_matching(groups, key)
    found = np.intersect1d(matching, played)
    if not len(found):
        raise OptionError(
            f"key={key!r} selects no group{' with games' if len(matching) else ''}. Pick one that "
            f"`summary()` lists, as in key={_example(groups.keys, _last(fit, played))}."
        )
    group = _last(fit, found)
    keys = [f"{column.name}={column[group]}" for column in groups.by]
    notes = [f"Group: {', '.join(keys)}."] if keys else []
    if not _same_by(fit, group).gather(found).all():
        notes[0] += " It is the last of several; `key` picks another."
    if groups.timed:
        unit = "" if groups.keys[-1].dtype.is_temporal() else "cut-off "
        notes.append(f"Games up to {unit}{groups.keys[-1][group]}.")
    if fit.prior_sd is not None:
        notes.append(f"Fitted with prior_sd={fit.prior_sd:g}.")
    if not solution.estimate.converged[group]:
        notes.append("The fit did not converge.")
    return group, notes


def _last(fit: Fit, among: Ints) -> int:
    """Null keys sort last, but such a group is seldom the one that is meant."""
    named = among
    for column in fit._groups.by:
        named = named[column.gather(named).is_not_null().to_numpy()]
    return int((named if len(named) else among)[-1])


def _same_by(fit: Fit, group: int) -> pl.Series:
    """Whether each group has the same `by` keys as this one."""
    same = pl.repeat(True, len(fit._groups.unplayed), eager=True)
    for column in fit._groups.by:
        same &= column.eq_missing(column.slice(group, 1))
    return same


def _example(keys: list[pl.Series], group: int) -> str:
    values = {c.name: str(c[group]) if c.dtype.is_temporal() else c[group] for c in keys}
    return repr(values)
