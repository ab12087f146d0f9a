"""From a log with one row for each team in each game, to one row a game."""

from collections.abc import Sequence
from typing import TypeVar

import polars as pl

from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Column, as_columns, name_of
from bt_polars._intake.call.tables import offset_role, pick, whole_frame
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
    """Turn a log with a row for each team in each game into one row a game.

    Args:
        log: A Polars DataFrame or LazyFrame.
        game: The columns that tell games apart. List any other to be kept too, such as the season.
        team: The team's id.
        score: That team's score.
        is_home: Whether it was at home. A game with no home side is neutral, and then has the lower
            id first.

    Returns:
        The `game` columns, then `home`, `away`, `home_score`, `away_score` and `neutral`, in the
        order in which games first appear, and lazy if `log` was.

    Raises:
        DataError: A game has not exactly two rows, or has two home sides.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> log = pl.DataFrame({"id": 7, "club": ["a", "b"], "goals": [0, 2], "at": ["A", "H"]})
        >>> bt.from_team_rows(log, game="id", team="club", score="goals", is_home="at").rows()
        [(7, 'b', 'a', 2, 0, False)]
    """
    keys = {f"game{k}": key for k, key in enumerate(as_columns(game))}
    roles = (
        keys | {"team": team, "score": score} | ({} if is_home is None else {"is_home": is_home})
    )
    names = {role: name_of(column, role) for role, column in roles.items()}
    present = log.collect_schema().names()
    for key in list(keys.values()):  # a time keeps the offset that it was written with
        for name in set(offset_role({"date": key}, present).values()) - set(names.values()):
            role = f"game{len(keys)}"
            keys[role] = roles[role] = names[role] = name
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
        last = f"game{len(as_columns(game)) - 1}"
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
