"""What playing out a competition asks of a fit or a track."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.seasons.chances import Source
from bt_polars._intake.call.arguments import Points
from bt_polars._intake.columns.time import Times
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.listings import Listing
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
    def source(self, group: int, sides: pl.Series) -> Source: ...

    @abstractmethod
    def leads(self, group: int, games: Located) -> Floats:
        """How much each of these past games favoured its host, in log-odds."""

    def record(self, group: int, points: Points) -> Listing | None:
        """The points so far, where no standings are given."""
        return None

    def is_weighted(self, group: int) -> bool:
        """Whether that record counts parts of games."""
        return False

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
