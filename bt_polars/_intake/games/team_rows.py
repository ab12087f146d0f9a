"""From a log with one row for each team in each game, to one row a game."""

from collections.abc import Sequence
from typing import TypeVar

import polars as pl

from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Column, as_columns, name_of
from bt_polars._intake.call.tables import pick, whole_frame
from bt_polars._intake.columns.values import HOST_WORDS, as_flags
from bt_polars._intake.rules.problems import Problem, Report
from bt_polars._intake.rules.rules import FLAG
from bt_polars._spelling import option

_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)


def from_team_rows(
    log: _Frame,
    /,
    *,
    game: Column | Sequence[Column],
    team: Column,
    score: Column,
    is_home: Column | None = None,
) -> _Frame:
    """Pair up the two rows of each game.

    Returns the `game` keys, then `home`, `away`, `home_score`, `away_score` and `neutral`, in the
    order in which games first appear, and lazy if `log` was. List in `game` any column that should
    be kept, such as the season. A game is neutral if neither row `is_home`, or without `is_home`;
    the lower id is then listed first.

    Raises `DataError` for a game that has not exactly two rows, or that has two home sides.
    """
    keys = {f"game{k}": key for k, key in enumerate(as_columns(game))}
    roles = (
        keys | {"team": team, "score": score} | ({} if is_home is None else {"is_home": is_home})
    )
    names = {role: name_of(column, role) for role, column in roles.items()}
    kept: list[str] = [names[key] for key in keys]
    if (
        not kept
        or len({*kept, "home", "away", "home_score", "away_score", "neutral"}) < len(kept) + 5
    ):
        raise OptionError(
            f"{option('game')} needs one or more columns, named apart from each other and "
            "the output."
        )

    def pair_up(rows: pl.DataFrame) -> pl.DataFrame:
        problems = []
        hosts = pl.repeat(False, rows.height, dtype=pl.Boolean, eager=True)
        if is_home is not None:
            hosts = as_flags(rows["is_home"], names["is_home"], HOST_WORDS)
            remedy = "Use true or false (yes or no, 1 or 0), or home, away and neutral."
            problems.append(
                Problem(names["is_home"], FLAG.what, remedy, rows["is_home"], hosts.is_null())
            )
        rows = rows.with_columns(is_home=hosts).with_row_index()
        rows = rows.with_columns(
            first=pl.col("index").min().over(list(keys)),
            sides=pl.len().over(list(keys)),
            hosts=pl.col("is_home").sum().over(list(keys)),
        )
        last = list(keys)[-1]
        for what, remedy, bad in (
            (
                "a game without exactly two rows",
                f"Add the missing side, or add to {option('game')} the columns that tell games "
                "apart.",
                rows["sides"] != 2,
            ),
            (
                "a game with two home sides",
                "Mark one side at home, or neither.",
                (rows["hosts"] > 1) & (rows["sides"] == 2),
            ),
        ):
            problems.append(Problem(names[last], what, remedy, rows[last], bad))
        if report := Report().add(problems):
            raise report.error()
        rows = rows.sort("first", ~pl.col("is_home"), "team")
        home, away = rows.gather_every(2), rows.gather_every(2, offset=1)
        return home.select(
            *(pl.col(key).alias(names[key]) for key in keys),
            home="team",
            away=away["team"],
            home_score="score",
            away_score=away["score"],
            neutral=~pl.col("is_home"),
        )

    paired = whole_frame(pick(log, roles), pair_up)
    return paired if isinstance(log, pl.LazyFrame) else paired.collect(engine="in-memory")
