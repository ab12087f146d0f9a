"""Play each league of a call, and lay out the frames of `simulate` and `knockout`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Ints
from bt_polars._engine.seasons.play import Outlook, play_knockout, play_league
from bt_polars._intake.tally.groups import Groups
from bt_polars._progress import progress
from bt_polars._results.competitions.knockouts import Knockout
from bt_polars._results.competitions.leagues import League
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.columns import keyed
from bt_polars._spelling import option

_NUMBERS = ("points", "mean_points", "low", "high", "p_first", "p_last")


def places(
    groups: Groups, leagues: Sequence[League], rules: Rules, level: float, named: pl.DataType | None
) -> pl.DataFrame:
    """Each league starts from the same seed, so none depends on which others are played.

    `named` is the dtype of the groups' names, if places are within groups.
    """
    limits.check(
        sum(len(league.ids) * int(_sizes(league).max()) for league in leagues),
        limits.SIMULATED_PLACES,
        "The simulation would give {} chances, one for each team and place",
        f"Play fewer groups at once, or list only the teams that compete in {option('standings')}.",
    )
    with progress("Simulating", rules.runs * len(leagues)) as advance:
        parts = [
            _table(league, play_league(league.season, rules.runs, rules.seed, level, advance))
            for league in leagues
        ]
    schema = {} if named is None else {"group": named}
    schema |= {"team": groups.ids.dtype, **dict.fromkeys(_NUMBERS, pl.Float64())}
    return _joined(groups, leagues, parts, schema | {"p_rank": pl.List(pl.Float64)})


def rounds(groups: Groups, knockouts: Sequence[Knockout], rules: Rules) -> pl.DataFrame:
    parts = []
    with progress("Simulating", rules.runs * len(knockouts)) as advance:
        for league, bracket, names in knockouts:
            reach, win = play_knockout(league.season, bracket, rules.runs, rules.seed, advance)
            number, team = np.indices(reach.shape).reshape(2, -1)
            by_id = league.ids.rank("ordinal").to_numpy()[team]
            columns = {"round": names.gather(number), "team": league.ids.gather(team)}
            frame = pl.DataFrame(columns).with_columns(p_reach=reach.ravel(), p_win=win.ravel())
            parts.append(frame[np.lexsort((by_id, -reach.ravel(), -win.ravel(), number))])
    schema = {"round": pl.String(), "team": groups.ids.dtype}
    schema |= dict.fromkeys(["p_reach", "p_win"], pl.Float64())
    return _joined(groups, [knockout.league for knockout in knockouts], parts, schema)


def _sizes(league: League) -> Ints:
    """The number of places in each team's group."""
    table = league.season.table
    return np.diff(table.group_offsets)[table.group]


def _table(league: League, outlook: Outlook) -> pl.DataFrame:
    table, sizes = league.season.table, _sizes(league)
    chances = np.clip(outlook.places, 0, 1)  # sums of shares can round to just outside
    last = chances[np.arange(len(sizes)), sizes - 1]
    values = table.so_far.points[:, 0], outlook.mean, outlook.low, outlook.high, chances[:, 0], last
    frame = pl.DataFrame(
        ({} if league.names is None else {"group": league.names.gather(table.group)})
        | {"team": league.ids, **dict(zip(_NUMBERS, values, strict=True))}
        | {"p_rank": pl.Series(chances).cast(pl.List(pl.Float64))}
    ).with_columns(pl.col("p_rank").list.head(pl.lit(pl.Series(sizes))))
    mean_place = (chances @ np.arange(chances.shape[1])).round(9) * bool(table.tiebreak)
    return frame[np.lexsort((mean_place, -outlook.mean, table.group))]


def _joined(
    groups: Groups,
    leagues: Sequence[League],
    parts: list[pl.DataFrame],
    empty: dict[str, pl.DataType],
) -> pl.DataFrame:
    frame = pl.concat(parts or [pl.DataFrame(schema=empty)], how="vertical_relaxed")
    numbers = np.array([league.group for league in leagues], dtype=np.intp)
    return keyed(groups, numbers.repeat([part.height for part in parts]), frame.to_dict())
