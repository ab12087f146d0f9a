"""The link between the engine's numbered groups and teams, and the user's keys and ids."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, distinct
from bt_polars._engine.model import Games
from bt_polars._errors import OptionError
from bt_polars._intake.columns.ids import factorize_keys, is_text, match, merged_ids
from bt_polars._intake.games.sides import is_missing
from bt_polars._intake.tally.tally import Tally
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class Groups:
    keys: list[pl.Series]  # one value a group, sorted: the `by` keys, then `as_of` if `timed`
    timed: bool
    unplayed: Ints  # (groups,)
    ids: pl.Series
    roster: pl.Series  # the ids that join every group
    slots: Ints  # (teams,): group × len(ids) + id, ascending
    covariates: tuple[str, ...] = ()
    clusters: pl.Series | None = None  # the values that `Games.cluster` indexes
    latest: pl.Series | None = None  # as in `Tally`
    contests: tuple[pl.Series, ...] = ()  # the columns that name each contest, by its code

    @property
    def by(self) -> list[pl.Series]:
        return self.keys[: len(self.keys) - self.timed]

    def id_of(self, teams: Ints, name: str) -> pl.Series:
        return self.ids.gather(self.slots[teams] % max(len(self.ids), 1)).alias(name)

    def earlier(self) -> Ints | None:
        """Under `as_of`, each team's number at its group's cut-off before, or -1."""
        if not (self.timed and len(self.slots)):
            return None
        family, width = factorize_keys(self.by, len(self.unplayed))[1], len(self.ids)
        follows = np.diff(family, prepend=-1) == 0
        team = np.searchsorted(self.slots, self.slots - width)
        found = follows[self.slots // width] & (self.slots[team] == self.slots - width)
        return np.where(found, team, -1)

    def find(self, group: Ints, ids: pl.Series) -> Ints:
        """The engine's number for each id in each group, or -1. A group of -1 has no teams."""
        return self.team_of(
            group, match([ids], [self.ids if len(self.slots) else self.ids.clear()])
        )

    def team_of(self, group: Ints, code: Ints) -> Ints:
        """`find`, for indices into `ids`, of which -1 is none."""
        if not len(self.slots):
            return np.full(len(code), -1)
        if len(self.unplayed) == 1 and len(self.slots) == len(self.ids):
            return np.where(group >= 0, code, -1)
        slot = group * len(self.ids) + code
        team = np.minimum(np.searchsorted(self.slots, slot), len(self.slots) - 1)
        return np.where((code >= 0) & (group >= 0) & (self.slots[team] == slot), team, -1)


def as_id_series(values: list[Any], like: pl.DataType, name: str) -> pl.Series:
    """Ids given as an argument, in the dtype `like` if that holds them."""
    if not values:
        return pl.Series(name, dtype=like)
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    ids = pl.Series(name, plain, strict=False)
    if (
        ids.dtype.is_nested()
        or ids.dtype == pl.Object
        or is_missing(ids).any()
        or ids.to_list() != plain
    ):
        raise OptionError(
            f"{option(name)} must hold ids of one type, none of them null; got {plain[:5]!r}."
        )
    if is_text(ids.dtype) == is_text(like) and ids.dtype.is_numeric() == like.is_numeric():
        narrow = ids.cast(like, strict=False)
        if narrow.to_list() == plain:
            return narrow
    return ids


def with_roster(ids: pl.Series, teams: list[Any]) -> tuple[pl.Series, Ints | None, Ints]:
    """The ids with the `teams` among them, each old id's new code, and the codes of the `teams`."""
    if not teams:
        return ids, None, np.zeros(0, dtype=np.intp)
    roster = as_id_series(teams, ids.dtype, "teams")
    ids, (code, extra) = merged_ids([ids, roster], ["the games", "teams"])
    return ids, code, np.unique(extra)


def team_slots(codes: list[Ints], roster: Ints, groups: int, width: int) -> tuple[Ints, Ints]:
    """`Groups.slots`, and the team of each of `codes`, which are group × `width` + id."""
    everywhere = (np.arange(groups)[:, None] * width + roster).ravel()
    slots, team = distinct(np.concatenate([*codes, everywhere]), groups * width)
    return slots, team[: len(team) - len(everywhere)]


def number_teams(tally: Tally, teams: list[Any], timed: bool) -> tuple[Groups, Games]:
    """Give each cell of the tally its own teams: those that played in it, and the `teams`."""
    ids, code, extra = with_roster(tally.ids, teams)
    if code is not None:
        tally = _recoded(tally, ids, code)
    count, width, rows = len(tally.unplayed), len(ids), len(tally.home)
    base = tally.cell * width
    slots, team = team_slots([base + tally.home, base + tally.away], extra, count, width)
    games = Games(
        np.searchsorted(slots, np.arange(count + 1) * width),
        np.searchsorted(tally.cell, np.arange(count + 1)),
        team[:rows],
        team[rows:],
        tally.neutral,
        tally.counts,
        tally.details.covariates,
        tally.details.cluster,
    )
    return Groups(
        tally.keys,
        timed,
        tally.unplayed,
        tally.ids,
        tally.ids.gather(extra),
        slots,
        tally.details.names,
        tally.details.clusters,
        tally.latest,
    ), games


def _recoded(tally: Tally, ids: pl.Series, code: Ints) -> Tally:
    """Enum ids that became String may sort another way, so the rows are sorted again."""
    home, away = code[tally.home], code[tally.away]
    rows = np.lexsort((tally.neutral, away, home, tally.cell))
    return replace(
        tally,
        ids=ids,
        cell=tally.cell[rows],
        home=home[rows],
        away=away[rows],
        neutral=tally.neutral[rows],
        counts=tally.counts.take(rows, axis=1),
        details=tally.details.take(rows),
    )
