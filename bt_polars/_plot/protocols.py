"""All that charts know of a result. The frames are the public ones of `docs/reference.md`."""

from collections.abc import Iterable
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

Positions: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.float64]
Method: TypeAlias = Literal["wald", "bootstrap"]
Scale: TypeAlias = Literal["elo", "krach", "strength"]


class Index(Protocol):
    """Finds the groups and the teams that a call names."""

    @property
    def by(self) -> list[pl.Series]:
        """The `by` keys, with one value a group."""

    @property
    def as_of(self) -> pl.Series | None:
        """Each group's cut-off, if there are any. They ascend within each value of `by`."""

    def matching(self, key: Any) -> Positions:
        """The groups that `key` selects."""

    def ids(self, teams: Iterable[Any]) -> pl.Series:
        """These ids as the frames hold them. Raises `OptionError` for one that is unknown."""

    def linked_sets(self, group: int) -> pl.DataFrame:
        """`team` and `set`, which is equal where a chain of games links two teams.

        It is empty for a fit without a prior, which compares no unlinked teams.
        """

    def on_or_after(self, dates: pl.Series, since: Any) -> pl.Series:
        """Which of these dates are not before `since`. Raises `OptionError` if none is."""


class Frames(Protocol):
    def teams(self) -> pl.DataFrame: ...

    def summary(self) -> pl.DataFrame: ...


class TrackFrames(Frames, Protocol):
    def teams(self, *, context: Any = None) -> pl.DataFrame: ...

    def history(self, *, smooth: bool) -> pl.DataFrame: ...

    def leaderboard(
        self,
        scale: Scale,
        *,
        level: float,
        min_games: float,
        anchor: tuple[Any, float] | None,
        versus: Any,
        since: Any,
        context: Any,
    ) -> pl.DataFrame: ...


class TrackIndex(Index, Protocol):
    def stopped(self, group: int, since: Any) -> pl.Series:
        """The teams that `Track.leaderboard` hides for having no game `since`."""

    def as_elo(self, teams: pl.DataFrame, tie: float | None, strength: pl.Series) -> pl.Series:
        """Any strengths on the Elo scale of a group with these `teams` and this tie propensity."""


class FitFrames(Frames, Protocol):
    @property
    def home_effect(self) -> str: ...

    @property
    def ties(self) -> str: ...

    @property
    def prior_sd(self) -> float | str | None: ...

    def leaderboard(
        self,
        scale: Scale,
        *,
        level: float,
        min_games: float,
        anchor: tuple[Any, float] | None,
        versus: Any,
    ) -> pl.DataFrame: ...

    def pairs(self, neutral: bool, *, teams: Iterable[Any]) -> pl.DataFrame: ...

    def intervals(self, level: float, *, method: Method) -> pl.DataFrame: ...


class FitIndex(Index, Protocol):
    """A fit that can hand over some of its groups, so that no work is spent on the others."""

    @property
    def played(self) -> Positions:
        """The groups that have games."""

    @property
    def has_covariates(self) -> bool: ...

    def part(self, groups: slice) -> FitFrames:
        """These groups, which share their `by` keys, as a fit whose only key is any `as_of`."""
