"""The frame of a simulation, for leagues whose chances come from a fit or from a track."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints, quiet_underflow
from bt_polars._engine.seasons.chances import Source
from bt_polars._engine.seasons.play import Outlook, Season, play
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Column, Points, checked_points
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.call.tables import Table, as_frame, missing_column
from bt_polars._intake.columns.ids import aligned, factorize, factorize_keys, match
from bt_polars._intake.columns.time import Times
from bt_polars._intake.columns.values import as_numbers
from bt_polars._intake.games.sides import is_missing
from bt_polars._intake.tally.groups import Groups
from bt_polars._progress import progress
from bt_polars._results.shared.checks import check_level, check_whole
from bt_polars._results.shared.columns import keyed
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._results.shared.result import Result
from bt_polars._spelling import option

Standings: TypeAlias = Table | Literal[0] | None
_Start: TypeAlias = tuple[pl.Series, Floats]  # teams, and their points so far

_NUMBERS = ("points", "mean_points", "low", "high", "p_first", "p_last")
_MOST_POINTS = 1e100


@dataclass(frozen=True)
class Plan:
    """The arguments of `simulate`."""

    points: Points
    runs: int
    seed: int
    level: float

    @classmethod
    def checked(cls, points: Points, runs: int, seed: int, level: float) -> Self:
        check_whole("runs", runs, 1)
        check_whole("seed", seed, 0)
        check_level(level)
        points = checked_points(points)
        if max(map(abs, points)) > _MOST_POINTS:
            raise OptionError(f"{option('points')} are too large to add up. Divide them.")
        return cls(points, int(runs), int(seed), float(level))


@dataclass(frozen=True, eq=False)
class League:
    """One group's fixtures, in the order in which `source` numbers them."""

    group: int
    home: pl.Series
    away: pl.Series
    source: Source
    record: _Start | None = None  # stands in for absent standings; without it, all start at 0


class Competitions(Result):
    """The methods of a `Fit` and a `Track` that play out fixtures."""

    @abstractmethod
    def _leagues(self, located: Located, standings: Standings, plan: Plan) -> list[League]: ...

    def simulate(
        self,
        fixtures: Table,
        home: Column | None = None,
        away: Column | None = None,
        *,
        points: Points = (2, 1, 0),
        standings: Standings = None,
        runs: int = 10_000,
        seed: int = 0,
        level: float = 0.9,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        covariates: Column | Sequence[Column] | None = None,
    ) -> pl.DataFrame:
        """Play out the fixtures: one row a team, with its final points and chance of each place.

        Each run draws its own strengths; a track's drift between the fixtures' dates. `standings`
        is a table of `team` and `points` so far, or 0 for a new season; the default is a fit's own
        record, or 0 for a track. Teams level on points are ordered by lot. Columns are found as in
        `predict`. Each group that has fixtures is a league, and each cut-off plays those after it.

        Raises:
            OptionError: A fixture's probabilities are forced or open, which a prior would mend.
            DataError: A fixture names a team or a group that the fit has not seen, or is dated on
                or before a track's last date.
        """
        plan = Plan.checked(points, runs, seed, level)
        given = Columns.of(
            home=home,
            away=away,
            neutral=neutral,
            venue=venue,
            date=date,
            by=by,
            covariates=covariates,
        )
        leagues = self._leagues(self._to_play(fixtures, given), standings, plan)
        return play_out(self._groups, leagues, standings, plan)


@quiet_underflow()
def play_out(
    groups: Groups, leagues: Sequence[League], standings: Standings, plan: Plan
) -> pl.DataFrame:
    """Each league starts from the same seed, so none depends on which others are played."""
    starts = _starts(groups, leagues, standings)
    tables = [_season(groups, *pair, plan) for pair in zip(leagues, starts, strict=True)]
    sizes = [len(ids) for ids, _ in tables]
    limits.check(
        sum(size**2 for size in sizes),
        limits.SIMULATED_PLACES,
        "The simulation would give {} chances, one for each team and place",
        f"Play fewer groups at once, or list only the teams that compete in {option('standings')}.",
    )
    with progress("Simulating", plan.runs * len(leagues)) as advance:
        parts = [
            _rows(
                ids, season, play(season, league.source, plan.runs, plan.seed, plan.level, advance)
            )
            for league, (ids, season) in zip(leagues, tables, strict=True)
            if len(ids)
        ]
    schema = {"team": groups.ids.dtype, **dict.fromkeys(_NUMBERS, pl.Float64())}
    empty = pl.DataFrame(schema={**schema, "p_rank": pl.List(pl.Float64)})
    frame = pl.concat(parts or [empty], how="vertical_relaxed")
    group = np.repeat(np.array([league.group for league in leagues], dtype=np.intp), sizes)
    return keyed(groups, group, frame.to_dict())


def _season(
    groups: Groups, league: League, start: _Start | None, plan: Plan
) -> tuple[pl.Series, Season]:
    """The table holds the teams that have fixtures or points."""
    listed, points = start or (league.home.clear(), np.zeros(0))
    names = ["the fixtures", "the fixtures", "the standings"]
    ids, (code,) = factorize(pl.concat(aligned([league.home, league.away, listed], names)))
    home, away, team = np.split(code.astype(np.intp), len(league.home) * np.array([1, 2]))
    if len(twice := np.flatnonzero(np.bincount(team) > 1)):
        raise DataError(
            f"The standings list {some_ids(ids.gather(twice))} more than once in "
            f"{describe(groups, league.group)}. Give each team one row."
        )
    if start is not None and len(absent := np.setdiff1d(np.arange(len(ids)), team)):
        warn(
            "missing-standings",
            f"In {describe(groups, league.group)}, the standings lack "
            f"{some_ids(ids.gather(absent))}, so each starts on 0 points. Check the spelling, or "
            "give each a row.",
        )
    so_far = np.zeros(len(ids))
    so_far[team] = points
    # Ids keep the fit's dtype wherever it holds them all.
    narrow = ids.cast(groups.ids.dtype, strict=False)
    ids = narrow if narrow.to_list() == ids.to_list() else ids
    return ids, Season(home, away, so_far, plan.points)


def _rows(ids: pl.Series, season: Season, outlook: Outlook) -> pl.DataFrame:
    places = np.clip(outlook.places, 0, 1)  # sums of shares can round to just outside
    values = season.start, outlook.mean, outlook.low, outlook.high, places[:, 0], places[:, -1]
    columns = {
        "team": ids,
        **dict(zip(_NUMBERS, values, strict=True)),
        "p_rank": pl.Series(places).cast(pl.List(pl.Float64)),
    }
    return pl.DataFrame(columns)[np.argsort(-outlook.mean, kind="stable")]


def _starts(groups: Groups, leagues: Sequence[League], given: Standings) -> list[_Start | None]:
    if given is None:
        return [league.record for league in leagues]
    if isinstance(given, int | float | str | dict | list):
        if given != 0:
            raise OptionError(
                f"{option('standings')} must be a table with the columns 'team' and 'points', or 0 "
                f"to start every team level; got a value of type {type(given).__name__}."
            )
        return [None] * len(leagues)
    frame = as_frame(given).lazy().collect()
    for name in ("team", "points"):
        if name not in frame.columns:
            raise DataError(
                f"The standings need the columns 'team' and 'points'. "
                f"{missing_column(name, frame.columns)}"
            )
    teams, points = frame["team"], as_numbers(frame["points"], "points").cast(pl.Float64).to_numpy()
    if len(bad := np.flatnonzero(is_missing(teams).to_numpy() | ~(np.abs(points) <= _MOST_POINTS))):
        row = int(bad[0])
        raise DataError(
            f"Each row of the standings needs a team and a finite number of points, but row {row} "
            f"has {teams[row]!r} and {frame['points'][row]!r}. Correct it, or drop it."
        )
    return [(teams.gather(rows), points[rows]) for rows in _rows_of(groups, leagues, frame)]


def _rows_of(groups: Groups, leagues: Sequence[League], standings: pl.DataFrame) -> list[Ints]:
    """Each league's rows of the standings, which need the keys that tell the leagues apart."""
    keys = [key.gather([league.group for league in leagues]) for key in groups.keys]
    for key in keys:
        if key.name not in standings.columns and key.n_unique() > 1:
            raise DataError(
                f"The fixtures are played for several values of {key.name!r}, so the standings "
                "need that column too."
            )
    keys = [key for key in keys if key.name in standings.columns]
    if not keys or not leagues:
        return [np.arange(standings.height)] * len(leagues)
    own = [standings[key.name] for key in keys]
    for k, key in enumerate(keys):
        if key.dtype.is_temporal() and own[k].dtype == pl.String:
            own[k] = Times.parse(own[k], key.name).values.alias(key.name)
    values, place, _ = factorize_keys(keys, len(leagues))
    found = match(own, values)
    return [np.flatnonzero(found == number) for number in place]
