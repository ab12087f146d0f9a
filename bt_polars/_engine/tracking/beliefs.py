"""What one pass found: every belief after every date, carried forward to any later time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, run_starts, sums
from bt_polars._engine.model import Model
from bt_polars._engine.tracking.filter import Shared, chances, epochs, first_shared
from bt_polars._engine.tracking.settings import Settings
from bt_polars._engine.tracking.timeline import Pairings, Timeline
from bt_polars._engine.tracking.tuning import result_loss
from bt_polars._progress import progress


class Moments(NamedTuple):
    """Times in some groups, each with the last cell whose games are known by then, or -1."""

    group: Ints
    cell: Ints
    time: Floats


class Standing(NamedTuple):
    """A team's strength is `level` + `edge`, with this `variance`."""

    level: Floats
    edge: Floats
    variance: Floats
    games: Floats
    last_cell: Ints  # -1 for a newcomer

    @property
    def strength(self) -> Floats:
        return self.level + self.edge

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)


@dataclass(frozen=True)
class Beliefs:
    """Outings are sorted by team and date. Each array by outing or by cell has one more entry at
    its end, which an index of -1 finds."""

    settings: Settings
    model: Model
    time: Floats  # by cell
    typical: Floats  # by cell: the level of the sides that played lately, which is shown as 0
    shared: Shared  # each (2, cells + 1): for the group's next date
    team: Ints  # by outing
    cell: Ints
    games: Floats
    edge: Floats
    variance: Floats
    pairings: Pairings
    lead: Floats  # u before each of them
    log_loss: Floats  # (groups,): the total over the forecasts of all games

    @cached_property
    def _slots(self) -> Ints:
        return self.team[:-1] * len(self.time) + self.cell[:-1]

    def standing(self, team: Ints, at: Moments) -> Standing:
        """A `team` of -1 is a newcomer."""
        # In order, each search begins near the last, which keeps a long history in the cache.
        wanted, back = np.unique(team * len(self.time) + at.cell, return_inverse=True)
        outing = np.searchsorted(self._slots, wanted, "right")[back] - 1
        outing = np.where(self.team[outing] == team, outing, -1)
        own, cell, games = self.settings.of(at.group), self.cell[outing], self.games[outing]
        gap = np.where(outing < 0, 0.0, np.maximum(at.time - self.time[cell], 0.0))
        kept, added = own.passage(gap)
        variance = np.where(outing < 0, own.newcomer_sd**2, self.variance[outing] * kept**2 + added)
        level = np.where(at.cell < 0, 0.0, own.level(games) - self.typical[at.cell])
        return Standing(level, self.edge[outing] * kept, variance, games, cell)

    def shared_at(self, at: Moments) -> Shared:
        first = first_shared(self.settings, self.model)
        return Shared(
            *(
                np.where(at.cell < 0, start[:, at.group], known[:, at.cell])
                for start, known in zip(first, self.shared, strict=True)
            )
        )

    def forecast(self, home: Standing, away: Standing, neutral: Bools, at: Moments) -> Floats:
        """Each outcome's probability, of shape (3, fixtures)."""
        (advantage, propensity), (doubt, _) = self.shared_at(at)
        lead = home.strength - away.strength + ~neutral * advantage
        return chances(lead, home.variance + away.variance + ~neutral * doubt, propensity)

    def past(self, group: int) -> tuple[Floats, Floats]:
        """u before each of a group's pairings, and their counts."""
        own = self.pairings.group == group
        return self.lead[own], self.pairings.counts[:, own]

    def futures(
        self,
        teams: Ints,
        sides: Ints,
        neutral: Bools,
        time: Floats,
        now: Moments,
        rng: np.random.Generator,
        runs: int,
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Draw strengths, and let them drift: for each date its fixtures, with their u and w.

        The fixtures are of one group, whose one moment is `now`. `sides` index `teams`.
        """
        own, start = self.settings.of(now.group), self.standing(teams, now)
        mean, variance = self.shared_at(now)
        advantage, propensity = rng.normal(0, np.sqrt(variance), (2, runs)) + mean
        edge = rng.normal(start.edge[:, None], start.sd[:, None], (len(teams), runs))
        # A newcomer's spread is that of its first date.
        since = np.where(start.last_cell < 0, np.inf, now.time)
        order = np.argsort(time, kind="stable")
        for rows in np.split(order, run_starts(time[order])[1:]):
            home, away = sides[:, rows]
            playing = np.union1d(home, away)
            kept, added = own.passage(np.maximum(time[rows[0]] - since[playing], 0.0))
            steps = rng.standard_normal((len(playing), runs))
            edge[playing] = edge[playing] * kept[:, None] + steps * np.sqrt(added)[:, None]
            since[playing] = time[rows[0]]
            lead = edge[home] - edge[away] + (start.level[home] - start.level[away])[:, None]
            yield rows, (lead + ~neutral[rows, None] * advantage).T, 2 * propensity[:, None]


def believe(timeline: Timeline, time: Floats, settings: Settings, model: Model) -> Beliefs:
    """One pass. `time` is each cell's."""
    outings, pairings = timeline.outings, timeline.pairings
    edge, variance = np.zeros((2, len(outings.team) + 1))
    lead, loss = np.empty((2, len(pairings.group)))
    shared = np.zeros((2, 2, len(time) + 1))
    one = Settings(*(values[:, None] for values in settings))
    with progress("Tracking", len(lead)) as advance, np.errstate(all="ignore"):
        for epoch in epochs(timeline, one, model):
            edge[epoch.outings], variance[epoch.outings] = epoch.edge[:, 0], epoch.variance[:, 0]
            rows = epoch.pairings
            lead[rows] = epoch.lead[:, 0]
            loss[rows] = result_loss(pairings.counts[:, rows], epoch.chances, model)[:, 0]
            cell, group = outings.cell[pairings.sides[0, rows]], pairings.group[rows]
            before, after = (
                np.array(state)[..., group, 0] for state in (epoch.before, epoch.after)
            )
            shared[..., cell] = np.where(timeline.closes[cell], after, before)
            advance(len(group))
    games = outings.earlier + outings.games
    order = np.append(np.argsort(outings.team, kind="stable"), -1)
    return Beliefs(
        settings,
        model,
        np.append(time, 0.0),
        np.append(_typical(timeline, settings.of(outings.group).level(games)), 0.0),
        Shared(*shared),
        np.append(outings.team, -2)[order],
        np.append(outings.cell, -1)[order],
        np.append(games, 0.0)[order],
        edge[order],
        variance[order],
        pairings,
        lead,
        sums(pairings.group, loss, timeline.n_groups),
    )


def _typical(timeline: Timeline, level: Floats) -> Floats:
    """After each cell, the mean level over the latest eighth or so of its group's outings."""
    outings, cells = timeline.outings, len(timeline.closes)
    counted = offsets_of(np.bincount(outings.cell, minlength=cells))
    total = np.append(0.0, np.cumsum(sums(outings.cell, level, cells)))
    group = np.zeros(cells, dtype=np.intp)
    group[outings.cell] = outings.group
    in_group = counted[1:] - counted[np.searchsorted(group, group)]
    start = np.searchsorted(counted, counted[1:] - in_group / 8, "right") - 1
    return np.asarray((total[1:] - total[start]) / (counted[1:] - counted[start]))
