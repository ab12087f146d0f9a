"""A fit's strengths and record, for playing out a competition."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bt_polars._engine import batches
from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.fitted import Fitted, leads
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import in_one_cluster
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.arguments import Points
from bt_polars._intake.call.tables import nearest
from bt_polars._intake.columns.ids import match
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions.listings import Listing
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.fit.frames import points_for
from bt_polars._results.shared import links
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._spelling import option

_MOSTLY = 0.9


@dataclass(frozen=True, eq=False)
class FitRatings(Ratings):
    _groups: Groups
    _solution: Solution

    drifts = False

    @property
    def groups(self) -> Groups:
        return self._groups

    @property
    def linked_sets(self) -> Ints | None:
        return links.of_fit(self._solution)

    def check_points(self, points: Points) -> None:
        points_for(self._solution, points)

    def source(self, group: int, sides: pl.Series, context: pl.Series | None = None) -> Fitted:
        ids, part, where = self.teams_in(group), self._part(group), describe(self._groups, group)
        teams = match([sides], [ids])
        if (teams < 0).any():
            raise _strangers(sides.filter(teams < 0), ids, where)
        if len(teams) and in_one_cluster(part).any():
            raise OptionError(
                f"In {where}, the games are all in one cluster, so the fit's uncertainty cannot "
                f"be measured. Choose a finer {option('cluster')}, or leave it out."
            )

        def refusal(home: Ints, away: Ints) -> OptionError:
            return OptionError(
                f"In {where}, the results force a probability or leave it open in {len(home):,} of "
                f"the fixtures, such as {ids[int(home[0])]!r} against {ids[int(away[0])]!r}. A "
                f"simulation needs finite odds: fit with a prior, as in "
                f"{option('prior_sd', 'auto')}."
            )

        return Fitted(part, teams, refusal)

    def leads(self, group: int, games: Located) -> Floats:
        rows, ids = games.rows, self.teams_in(group)
        home, away = (match([side], [ids]) for side in (rows.home, rows.away))
        return leads(self._part(group), home, away, rows.neutral, rows.covariates)

    def record(self, group: int, points: Points) -> Listing:
        games = self._solution.games.group(group)
        so_far = np.array(points) @ games.record[[HOME, TIE, AWAY]]
        return Listing(self.teams_in(group), pl.Series(so_far))

    def recorded(self, group: int) -> Floats:
        games = self._solution.games
        return games.counts[:, games.rows_of(group)]

    def has_seen(self, group: int, sides: Ints, counts: Floats) -> bool:
        games = self._solution.games
        own, known = games.rows_of(group), (sides >= 0).all(axis=0)
        ours = _by_result(np.stack([games.home[own], games.away[own]]), games.counts[:, own])
        theirs = _by_result(sides[:, known], counts[:, known])
        both = ours.join(theirs, on=["first", "second", "outcome"])
        shared = both.select(pl.min_horizontal("games", "games_right").sum()).item()
        return bool(0 < shared >= _MOSTLY * min(games.counts[:, own].sum(), counts.sum()))

    def _part(self, group: int) -> Solution:
        return batches.part(self._solution, slice(group, group + 1))


def _by_result(sides: Ints, counts: Floats) -> pl.DataFrame:
    """The games of each pairing, the host first, by their outcome."""
    first, second = np.tile(sides, 3)
    outcome = np.repeat(np.arange(3), sides.shape[1])
    games = pl.DataFrame({"first": first, "second": second, "outcome": outcome}).cast(pl.Int64)
    return games.with_columns(games=counts.ravel()).group_by("first", "second", "outcome").sum()


def _strangers(unseen: pl.Series, known: pl.Series, where: str) -> DataError:
    close = nearest(str(unseen[0]), known.cast(pl.String).to_list())
    hint = f" The nearest ids are {', '.join(map(repr, close))}." if close else ""
    return DataError(
        f"The fixtures name {some_ids(unseen)}, with no game in {where}.{hint} To play a newcomer, "
        f"fit with it in {option('teams')} and with a prior, as in {option('prior_sd', 'auto')}."
    )
