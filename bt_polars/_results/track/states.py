"""The numbering of all that a track rates, and each side as a weighted sum of those states.

The teams or members come first, as `Groups` numbers them. Then come their offsets for the contexts
in which they have played, each group's pools, and in each group what any member adds to a side.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, run_starts
from bt_polars._engine.tracking.layout import MEMBER, OFFSET, POOL, PRESENCE
from bt_polars._engine.tracking.results import Terms
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.call.tables import Table, as_frame
from bt_polars._intake.columns.ids import factorize, match
from bt_polars._intake.columns.members import Members, is_listed
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import some_ids
from bt_polars._spelling import option

Pools = Mapping[Any, Any] | Table


class Lineups(NamedTuple):
    """Some sides, each in a group and perhaps a context."""

    group: Ints
    members: Members  # whose ids index `names`; a null is nobody
    names: pl.Series
    context: pl.Series | None = None
    are_lists: bool = False

    @classmethod
    def of(cls, group: Ints, sides: pl.Series, context: pl.Series | None = None) -> Self:
        """From a column of ids, or of lists of members."""
        members = Members.of(sides, sides.name)
        names, (code,) = factorize(members.ids)
        return cls(group, members.with_ids(pl.Series(code)), names, context, is_listed(sides))


def checked_pools(pools: Pools | None, columns: Columns) -> pl.DataFrame | None:
    """The frame of `team` and `pool`, sorted, with one row for each team that has a pool."""
    if pools is None:
        return None
    if isinstance(pools, Mapping):
        pools = pl.DataFrame({"team": list(pools), "pool": list(pools.values())})
    form = f"{option('pools')} must be a table of team and pool"
    if isinstance(pools, str | pl.Expr):
        raise OptionError(f"{form}, with a row for each team; a column of the games cannot serve.")
    frame = as_frame(pools).lazy().collect()
    if not {"team", "pool"} <= set(frame.columns):
        raise OptionError(f"{form}; it has the columns {frame.columns}. Rename them.")
    frame = frame.select("team", "pool").with_columns(
        pl.col(pl.Categorical, pl.Enum).cast(pl.String)
    )
    frame = frame.with_columns(columns.aliased(frame["team"]))
    frame = frame.drop_nulls().unique().sort("team", "pool")
    if len(twice := frame["team"].filter(frame["team"].is_duplicated())):
        raise DataError(
            f"{option('pools')} puts {some_ids(twice)} in more than one pool. Keep one for each "
            "team, such as its first league."
        )
    return frame


@dataclass(frozen=True, eq=False)
class States:
    groups: Groups
    has_members: bool
    pools: pl.DataFrame | None
    contexts: pl.Series | None  # the values that occur, sorted
    offsets: Ints  # team × len(contexts) + context, ascending

    @property
    def are_teams(self) -> bool:
        """Whether each side is one state."""
        return not self.has_members and self.pools is None and self.contexts is None

    @cached_property
    def kind(self) -> Ints:
        groups, pools = len(self.groups.unplayed), self._pool_codes.max() + 1
        sizes = [len(self.groups.slots), len(self.offsets), groups * pools, groups]
        return np.repeat(np.array([MEMBER, OFFSET, POOL, PRESENCE], np.uint8), sizes)

    def presence(self, group: Ints) -> Ints:
        return len(self.kind) - len(self.groups.unplayed) + group

    def context_named(self, value: Any) -> pl.Series:
        """One context, which may be given as text."""
        if self.contexts is None:
            raise OptionError(
                f"The track has no contexts. Make it with {option('context')}, the column that "
                "holds each game's."
            )
        texts = self.contexts.cast(pl.String)
        found = [k for k, own in enumerate(self.contexts) if value in (own, texts[k])]
        if not found:
            raise OptionError(
                f"No game has {option('context', value)}. The contexts are "
                f"{some_ids(self.contexts) or 'all null'}."
            )
        return self.contexts.gather(found[:1])

    def offset_of(self, team: Ints, context: pl.Series) -> Ints:
        """The state of each team's offset for each context, or -1."""
        assert self.contexts is not None
        code = match([context], [self.contexts], "the track")
        key = team * len(self.contexts) + code
        found = np.searchsorted(self.offsets, key)
        seen = (team >= 0) & (code >= 0) & (np.append(self.offsets, -1)[found] == key)
        return np.where(seen, len(self.groups.slots) + found, -1)

    def terms(self, lineups: Lineups) -> Terms:
        """Those that the track has never seen get negative numbers, the same for the same one."""
        members, names, context = lineups.members, lineups.names, lineups.context
        side, weight = members.side, members.weights
        name, group = members.ids.fill_null(-1).to_numpy().astype(np.int64), lineups.group[side]
        team = self.groups.team_of(group, _index(names, self.groups.ids, "the track")[name])
        parts = [(side, np.where(team < 0, -2 - name, team), weight)]
        kinds = [MEMBER]

        if self.contexts is not None and context is not None:
            has = np.flatnonzero(context.is_not_null().to_numpy()[side])
            offset = self.offset_of(team[has], own := context.gather(side[has]))
            if len(new := np.flatnonzero(offset < 0)):
                nth = factorize(own.gather(new))[1][0].astype(np.int64)
                offset[new] = -2 - name[has][new] - (nth + 1) * (len(names) + 1)
            parts.append((side[has], offset, weight[has]))
            kinds.append(OFFSET)
        if self.pools is not None:
            pool = self._pool_codes[_index(names, self.pools["team"], "the pools")][name]
            first = (
                len(self.groups.slots) + len(self.offsets) + group * (self._pool_codes.max() + 1)
            )
            parts.append((side[pool >= 0], (first + pool)[pool >= 0], weight[pool >= 0]))
            kinds.append(POOL)
        if self.has_members or lineups.are_lists:
            parts.append((side, self.presence(group), weight))
            kinds.append(PRESENCE)

        owner, state, weight = map(np.concatenate, zip(*parts, strict=True))
        kind = np.repeat(kinds, [len(part[0]) for part in parts])
        low = state.min(initial=0)
        key = owner * (len(self.kind) - low) + state - low
        order = np.argsort(key, kind="stable")
        starts = run_starts(key[order])
        first = order[starts]
        return Terms(
            owner[first], state[first], kind[first], np.add.reduceat(weight[order], starts)
        )

    @cached_property
    def _pool_codes(self) -> Ints:
        """The number of each row's pool in `pools`, and then -1."""
        return np.append(
            [] if self.pools is None else factorize(self.pools["pool"])[1][0], -1
        ).astype(np.intp)


def _index(names: pl.Series, known: pl.Series, whose: str) -> Ints:
    """Each name's index in `known`, or -1; and a last -1, for a name of -1."""
    found = np.arange(len(names)) if names is known else match([names], [known], whose)
    return np.append(found, -1)
