"""The settings of a track, how they move a belief through time, and their defaults."""

import math
from typing import NamedTuple

import numpy as np

from bt_polars._engine.arrays import Floats, Ints, sums
from bt_polars._engine.model import TIE
from bt_polars._engine.tracking.timeline import Results, Timeline

_SETTLING_GAMES, _SEASONED_GAMES = 10, 100


class Settings(NamedTuple):
    """Each is (groups,), or (groups, candidates) in a pass. NaN stands for one not yet chosen."""

    drift: Floats  # the sd of a strength's change over one unit of time
    reversion: Floats  # the rate at which it returns to the level of teams with as many games
    newcomer_sd: Floats
    newcomer_level: Floats  # against a team of 100 games
    experience: Floats  # what each doubling of a team's games adds in the long run
    tie_rate: Floats  # the share of ties between equals, before any game
    margin_scale: Floats  # the margin that one unit of strength is worth
    margin_sd: Floats
    margin_cap: Floats

    def of(self, group: Ints) -> "Settings":
        """The settings of each of these groups, in a shape that broadcasts against them."""
        return self if len(self.drift) == 1 else Settings(*(values[group] for values in self))

    def otherwise(self, other: "Settings") -> "Settings":
        """These settings, with the other's where none is chosen."""
        return Settings(*np.where(np.isnan(self), other, self))

    def level(self, games: Floats) -> Floats:
        """The strength expected of a team from its number of games alone, but for a constant.

        One part fades, by half in the first ten games, and one grows with their logarithm.
        """
        settled, seasoned = 1 + games / _SETTLING_GAMES, 1 + _SEASONED_GAMES / _SETTLING_GAMES
        fading = (self.newcomer_level + self.experience * math.log2(seasoned)) / (1 - 1 / seasoned)
        return fading / settled + self.experience * np.log2(settled)

    def passage(self, gap: Floats) -> tuple[Floats, Floats]:
        """Over a gap in time: the share of its lead on that level that a team keeps, and the
        variance that is added to it. This is the Ornstein-Uhlenbeck process."""
        rate = np.maximum(self.reversion, 1e-100)
        lost = np.expm1(-rate * gap)
        return 1 + lost, lost * (2 + lost) * (self.drift**2 / (-2 * rate))


def measured(results: Results) -> Settings:
    """The settings that are read off the results, with the defaults of the margin's others."""
    unknown = np.full(results.n_groups, np.nan)
    tie_rate = (results.total(results.counts[TIE]) + 0.25) / (results.total(results.games) + 1)
    typical = np.ones(results.n_groups)
    if results.margin is not None:
        # The geometric mean of the winning margins, which one rout hardly moves.
        size = np.abs(results.margin)
        decided = results.games * (size > 0)
        logs = results.total(decided * np.log(np.where(size > 0, size, 1)))
        typical = np.exp(logs / np.maximum(results.total(decided), 1e-300))
    return Settings(*[unknown] * len(Settings._fields))._replace(
        tie_rate=np.minimum(tie_rate, 0.999),
        margin_scale=0.4 * typical,
        margin_sd=0.9 * typical,
        margin_cap=3 * typical,
    )


def defaults(timeline: Timeline, read_off: Settings, usual_gap: float) -> Settings:
    """Time is measured in a team's mean gap between dates, or `usual_gap` if none has had one."""
    outings, groups = timeline.outings, timeline.n_groups
    total, gaps = (sums(outings.group, part, groups) for part in (outings.gap, ~outings.debut))
    gap = np.where(total > 0, total / np.maximum(gaps, 1), usual_gap)
    return read_off._replace(
        drift=0.08 / np.sqrt(gap),
        reversion=0.002 / gap,
        newcomer_sd=np.full(groups, 0.8),
        newcomer_level=np.zeros(groups),
        experience=np.zeros(groups),
    )
