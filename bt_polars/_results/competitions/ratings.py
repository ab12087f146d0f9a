"""What playing out a competition asks of a fit or a track."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.seasons.chances import Source
from bt_polars._intake.call.arguments import Points
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.columns.members import Members
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.lineups import members_of
from bt_polars._results.competitions.listings import Listing, as_names
from bt_polars._results.shared.fixtures import Located


class Ratings(ABC):
    """Each `group` is the number of one of the result's."""

    drifts: ClassVar[bool]  # strengths move with time, and there is no record of points so far

    @property
    @abstractmethod
    def groups(self) -> Groups: ...

    @property
    @abstractmethod
    def linked_sets(self) -> Ints | None: ...

    @abstractmethod
    def check_points(self, points: Points) -> None: ...

    @abstractmethod
    def source(self, group: int, sides: pl.Series, context: pl.Series | None) -> Source: ...

    @abstractmethod
    def leads(self, group: int, games: Located) -> Floats:
        """How much each of these past games favoured its host, in log-odds."""

    @property
    def has_members(self) -> bool:
        """Whether a side is several players, and so goes by the name that `lineups` gives it."""
        return False

    def warn_of_strangers(self, fixtures: Located) -> None:  # noqa: B027
        """Where a team that is not rated would play as a newcomer."""

    def record(self, group: int, points: Points) -> Listing | None:
        """The points so far, where no standings are given."""
        return None

    def recorded(self, group: int) -> Floats:
        """The counts of the games in that record."""
        return np.zeros((3, 0))

    def has_seen(self, group: int, sides: Ints, counts: Floats) -> bool:
        """Whether that record holds these games, or they hold all of it."""
        return False

    def refuse_past(self, fixtures: Located) -> None:  # noqa: B027
        """Raise `DataError` for a fixture whose result the ratings may know."""

    def now(self, group: int) -> float:
        """The time of the group's last game."""
        return 0.0

    def times(self, dates: Times) -> Floats:
        """NaN for a date that is missing or does not matter."""
        return np.full(len(dates.values), np.nan)

    def teams_in(self, group: int) -> pl.Series:
        groups = self.groups
        ends = np.searchsorted(groups.slots, np.array([group, group + 1]) * len(groups.ids))
        return groups.id_of(np.arange(*ends), "team")

    def find(self, group: int, sides: pl.Series) -> Ints:
        """Each side's number among the result's teams, or that of its first member; or -1."""
        if self.has_members:
            members = self.members(sides)
            sides = members.ids.gather(members.offsets[:-1])
        return self.groups.find(np.full(len(sides), group), sides)

    def members(self, sides: pl.Series) -> Members:
        members, dtype = members_of(sides), self.groups.ids.dtype
        return (
            members if is_text(dtype) else members.with_ids(members.ids.cast(dtype, strict=False))
        )

    def rated_among(self, group: int, names: pl.Series) -> pl.Series:
        """The ids of those sides, written as text, that are rated or whose members all are."""
        if not self.has_members:
            rated = self.teams_in(group)
            return rated.filter(as_names(rated).is_in(names.implode()))
        members = self.members(names)
        unknown = self.groups.find(np.full(len(members.ids), group), members.ids) < 0
        return names.filter(np.bincount(members.side, unknown, len(names)) == 0)
