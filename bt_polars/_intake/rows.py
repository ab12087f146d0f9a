"""One slice of the user's table, read into games."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._errors import DataError
from bt_polars._intake import outcomes
from bt_polars._intake.codes import aligned, factorize
from bt_polars._intake.dates import as_dates
from bt_polars._intake.options import COUNTS, Options
from bt_polars._intake.outcomes import Sides, amount_problems
from bt_polars._intake.problems import Problem
from bt_polars._intake.values import (
    AT_HOME,
    NEUTRAL,
    VISITING,
    as_flags,
    as_numbers,
    as_venues,
    trimmed,
)


class Rows:
    """`raw` has the columns under the names of their roles.

    A row is played, or unplayed (it has no outcome), or neither (it counts as zero games). Only
    played rows must be valid, so a fixture whose teams are still to be decided is no error.
    """

    def __init__(self, raw: pl.DataFrame, options: Options, has_x: Callable[[], bool]) -> None:
        self._raw, self._names = raw, options.names
        self.sides = _sides(raw, options.names)
        self._outcomes = outcomes.read(raw, self.sides, options, has_x)
        columns = {"home": self.sides.home, "away": self.sides.away, **self._outcomes.columns}
        void = np.zeros(raw.height, dtype=bool)
        if counts := [columns[role] for role in COUNTS if role in columns]:
            void |= np.all([_is_zero(count) for count in counts], axis=0)
        if "weight" in raw.columns:
            columns["weight"] = as_numbers(raw["weight"], options.names["weight"]).cast(pl.Float64)
            void |= _is_zero(columns["weight"])
        for role, read in (("neutral", as_flags), ("date", as_dates)):
            if role in raw.columns:
                columns[role] = read(raw[role], options.names[role])
        if "venue" in raw.columns:
            venue = as_venues(raw["venue"], options.names["venue"])
            venue = venue.set(trimmed(raw["venue"]).is_null(), AT_HOME)
            columns |= {"neutral": venue == NEUTRAL, "visiting": venue == VISITING}
        self.covariates, self.cluster = options.covariates, options.cluster
        for k, name in enumerate(self.covariates):
            x = as_numbers(raw[f"x{k}"], name).cast(pl.Float64)
            columns[f"x{k}"] = x.set(~x.is_finite().fill_null(True), None) + 0.0
        if self.cluster is not None:
            columns["cluster"] = raw["cluster"]

        self.frame = pl.DataFrame(columns)
        self.unplayed = self._outcomes.unplayed & ~void
        self.played = ~(self._outcomes.unplayed | void)
        self.games = self.frame if self.played.all() else self.frame.filter(self.played)
        if "venue" in raw.columns:
            self.games = hosts_first(self.games)
        self.keys = [raw[f"by{k}"].alias(name) for k, name in enumerate(options.keys)]

    def problems(self) -> list[Problem]:
        """Why the played rows fail the schema, in the user's own columns and values."""
        played = pl.Series(self.played)
        return [replace(problem, rows=problem.rows & played) for problem in self._problems()]

    def _problems(self) -> Iterator[Problem]:
        raw, frame, names = self._raw, self.frame, self._names
        for role in ("home", "away"):
            remedy = "Fill in the team, or drop the row."
            yield Problem(names[role], "a null team", remedy, raw[role], frame[role].is_null())
        same, remedy = (
            frame["home"] == frame["away"],
            "Correct one of the two ids, or drop the row.",
        )
        yield Problem(names["away"], "a team against itself", remedy, raw["away"], same)
        yield from self._outcomes.problems()
        if "weight" in raw.columns:
            yield from amount_problems(raw["weight"], names["weight"], "weight")
        if "neutral" in raw.columns:
            yield flag_problem(raw["neutral"], frame["neutral"], names["neutral"])
        for role in frame.columns:
            if role == "cluster" or role[0] == "x":
                yield Problem(
                    names[role], "a missing value", "Fill it in.", raw[role], frame[role].is_null()
                )
        if "venue" in raw.columns:
            yield Problem(
                names["venue"],
                "an unknown venue",
                "Use home, away or neutral.",
                raw["venue"],
                frame["neutral"].is_null(),
            )
        if "date" in raw.columns:
            yield date_problem(raw["date"], frame["date"].is_null(), names["date"])


def hosts_first(games: pl.DataFrame) -> pl.DataFrame:
    """Where the first side was `visiting`, turn the game round."""
    turned = {"home": pl.col("away"), "away": pl.col("home")}
    turned |= {"home_wins": pl.col("away_wins"), "away_wins": pl.col("home_wins")}
    turned["result"] = pl.col("result").replace({0: 1, 1: 0})
    turned |= {role: 0.0 - pl.col(role) for role in games.columns if role[0] == "x"}
    return games.with_columns(
        pl.when("visiting").then(value).otherwise(role).alias(role)
        for role, value in turned.items()
        if role in games.columns
    ).drop("visiting")


def flag_problem(raw: pl.Series, flags: pl.Series, name: str) -> Problem:
    remedy = "Use true or false (yes or no, 1 or 0), or pass an expression that gives them."
    return Problem(name, "a flag that is null or unknown", remedy, raw, flags.is_null())


def date_problem(raw: pl.Series, rows: pl.Series, name: str) -> Problem:
    remedy = (
        "Give dates, round numbers or text like 2024-08-31; parse other text with `str.to_date`."
    )
    return Problem(name, "a date that is null or unreadable", remedy, raw, rows)


def is_missing(ids: pl.Series) -> pl.Series:
    """Null, blank and NaN name no team."""
    return ids.is_nan().fill_null(True) if ids.dtype.is_float() else trimmed(ids).is_null()


def _is_zero(amounts: pl.Series) -> Ints:
    return (amounts == 0).fill_null(False).to_numpy()


def _sides(raw: pl.DataFrame, names: dict[str, str]) -> Sides:
    for role in ("home", "away"):
        if raw[role].dtype.is_nested() or raw[role].dtype == pl.Object:
            raise DataError(
                f"Column {names[role]!r} holds {raw[role].dtype}. Ids must be text or numbers."
            )
    ids, codes = factorize(*aligned([raw["home"], raw["away"]], [names["home"], names["away"]]))
    missing = is_missing(ids)
    if not missing.any():
        return Sides(ids, *map(pl.Series, codes))
    number = ((~missing).cum_sum().cast(pl.Int32) - 1).set(missing, None)
    return Sides(ids.filter(~missing), *(number.gather(code) for code in codes))
