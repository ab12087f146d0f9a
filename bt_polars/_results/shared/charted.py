"""A result as charts see it: the protocols of `_plot/protocols.py`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine import batches
from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.solution import Solution
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import as_ids
from bt_polars._intake.columns.cutoffs import as_cutoffs, count_before
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups
from bt_polars._plot.protocols import FitFrames
from bt_polars._results.shared import leaderboard, links
from bt_polars._results.shared.lookup import groups_matching, known_ids
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class GroupIndex:
    groups: Groups

    @property
    def by(self) -> list[pl.Series]:
        return self.groups.by

    @property
    def as_of(self) -> pl.Series | None:
        return self.groups.keys[-1] if self.groups.timed else None

    def matching(self, key: Any) -> Ints:
        return groups_matching(self.groups, key)

    def ids(self, teams: Iterable[Any]) -> pl.Series:
        """Numbers may come as text, as in `key`, which is all that a command line can give."""
        ids, known = as_ids(teams), self.groups.ids
        if known.dtype.is_numeric() and all(isinstance(team, str) for team in ids):
            numbers = pl.Series(ids, dtype=pl.String).cast(known.dtype, strict=False)
            ids = ids if numbers.has_nulls() else numbers.to_list()
        return known.gather(known_ids(self.groups, ids, "teams"))

    def on_or_after(self, dates: pl.Series, since: Any) -> pl.Series:
        if since is None:
            return dates.is_not_null()
        ends, first = dates.unique().sort(), as_cutoffs([since], dates, "since")
        later = ends[int(count_before(ends, Times(first))[0]) :]
        if later.is_empty():
            raise OptionError(
                f"There is nothing to draw after {ends[-1]}. Give an earlier {option('since')}."
            )
        return dates >= later.head(1)

    def _teams_of(self, group: int) -> Ints:
        width = len(self.groups.ids)
        return np.arange(*self.groups.slots.searchsorted([group * width, (group + 1) * width]))

    def _as_sets(self, teams: Ints, sets: Ints) -> pl.DataFrame:
        frame = pl.DataFrame({"team": self.groups.id_of(teams, "team"), "set": sets})
        return frame.filter(sets != links.NO_GAMES)


@dataclass(frozen=True, eq=False)
class TrackParts(GroupIndex):
    sets: Ints  # each team's linked set
    has_stopped: Callable[[Any], Bools]  # whether each team has no game since a date, or None

    def linked_sets(self, group: int) -> pl.DataFrame:
        teams = self._teams_of(group)
        return self._as_sets(teams, self.sets[teams])

    def stopped(self, group: int, since: Any) -> pl.Series:
        teams = self._teams_of(group)
        return self.groups.id_of(teams[self.has_stopped(since)[teams]], "team")

    def as_elo(self, teams: pl.DataFrame, tie: float | None, strength: pl.Series) -> pl.Series:
        lead = strength.to_numpy() - np.average(teams["strength"], weights=teams["games"])
        return pl.Series(leaderboard.on_elo_scale(lead, -np.inf if tie is None else tie))


@dataclass(frozen=True, eq=False)
class FitParts(GroupIndex):
    solution: Solution
    as_fit: Callable[[Groups, Solution], FitFrames]

    @property
    def played(self) -> Ints:
        return np.flatnonzero(np.diff(self.solution.games.row_offsets))

    @property
    def has_covariates(self) -> bool:
        return bool(self.groups.covariates)

    def linked_sets(self, group: int) -> pl.DataFrame:
        teams, games = self._teams_of(group), self.solution.games.group(group)
        if self.solution.model.prior_sd is None:
            return self._as_sets(teams[:0], teams[:0])
        return self._as_sets(teams, links.linked_sets(games.home, games.away, len(teams)))

    def part(self, groups: slice) -> FitFrames:
        whole, offsets = self.groups, self.solution.games.team_offsets
        slots = whole.slots[offsets[groups.start] : offsets[groups.stop]]
        own = replace(
            whole,
            keys=[key[groups] for key in whole.keys[len(whole.by) :]],
            unplayed=whole.unplayed[groups],
            slots=slots - groups.start * len(whole.ids),
            latest=None,
        )
        return self.as_fit(own, batches.part(self.solution, groups))
