"""The typed functions behind `pl.col("home").bt`.

Each fits on all the rows that Polars gives it: the whole column, or one group under `over` or
`agg`. The options are those of `bt_polars.fit`. Every row gets values, played or not; with `as_of`
they come from the last cut-off strictly before the row's date, as in `Fit.predict`.
"""

from collections.abc import Callable
from typing import Literal, Unpack

import numpy as np
import polars as pl

from bt_polars._intake.call.arguments import Column, Points, check_choice, checked_points
from bt_polars._intake.call.options import FitOptions, Options, parse
from bt_polars._intake.call.struct_input import GROUP, by_group, packed, sided, unpacked
from bt_polars._intake.call.tables import as_expr
from bt_polars._results.fit import predict
from bt_polars._results.fit.build import check_static_dtypes, fit_table
from bt_polars._results.fit.fit import Fit
from bt_polars._results.fit.frames import points_for
from bt_polars._results.shared.columns import RELATION, nullable
from bt_polars._results.shared.fixtures import Located, locate
from bt_polars._results.track.build import forecast

__all__ = ["forecast", "probabilities", "relation", "result", "rrppg", "rrwp", "teams"]

_PROBABILITIES = pl.Struct(dict.fromkeys(["p_home", "p_tie", "p_away"], pl.Float64))


def rrwp(
    home: Column,
    away: Column = "away",
    *,
    side: Literal["home", "away"] = "home",
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """The RRWP of each row's home or away side."""
    return _points(parse(sided(home, away, options)), side, (1, 0.5, 0)).alias("rrwp")


def rrppg(
    home: Column,
    away: Column = "away",
    *,
    side: Literal["home", "away"] = "home",
    points: Points = (2, 1, 0),
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """The RRPPG of each row's home or away side, under `points` (win, tie, loss)."""
    return _points(parse(sided(home, away, options)), side, checked_points(points)).alias("rrppg")


def relation(home: Column, away: Column = "away", **options: Unpack[FitOptions]) -> pl.Expr:
    """The relation of each row's home side to its away side, at that row's venue."""

    def value(fit: Fit, rows: Located) -> pl.Series:
        return predict.forecast(fit._groups, fit._solution, rows, False)["relation"]

    return _by_row(parse(sided(home, away, options)), value, RELATION).alias("relation")


def probabilities(
    home: Column, away: Column = "away", *, fill: bool = False, **options: Unpack[FitOptions]
) -> pl.Expr:
    """A struct of `p_home`, `p_tie` and `p_away` for each row, null where open unless `fill`."""

    def value(fit: Fit, rows: Located) -> pl.Series:
        return (
            pl.DataFrame(predict.forecast(fit._groups, fit._solution, rows, fill))
            .select(list(_PROBABILITIES.to_schema()))
            .to_struct()
        )

    return _by_row(parse(sided(home, away, options)), value, _PROBABILITIES).alias("probabilities")


def teams(
    home: Column,
    away: Column = "away",
    *,
    points: Points = (2, 1, 0),
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """One struct for each team, with the columns of `Fit.teams`. Made for `group_by().agg`."""
    parsed, points = parse(sided(home, away, options)), checked_points(points)

    def table(raw: pl.DataFrame, options: Options) -> tuple[pl.Series, pl.Series | None]:
        found = fit_table(raw, options.picked()).teams(points)
        return found.drop(GROUP, strict=False).to_struct(), found.get_column(GROUP, default=None)

    def empty_table(rows: pl.Series) -> pl.Series:
        check_static_dtypes(unpacked(rows).schema, parsed)
        return table(unpacked(rows.clear()), parsed)[0].clear(len(rows))

    # The struct's dtype follows the ids'. Polars infers it by a trial on made-up rows, which must
    # not be fitted.
    dtype = pl.dtype_of(packed(parsed).map_batches(empty_table))
    return by_group(parsed, table, dtype).alias("teams")


def result(home_score: Column, away_score: Column) -> pl.Expr:
    """`home`, `away` or `tie`, as a native expression. Null unless both scores are numbers."""
    home, away = (
        as_expr(score).cast(pl.Float64).fill_nan(None) for score in (home_score, away_score)
    )
    return (
        pl.when(home > away)
        .then(pl.lit("home"))
        .when(home < away)
        .then(pl.lit("away"))
        .when(home == away)
        .then(pl.lit("tie"))
        .alias("result")
    )


def _by_row(
    options: Options, value: Callable[[Fit, Located], pl.Series], dtype: pl.DataType
) -> pl.Expr:
    def values(raw: pl.DataFrame, options: Options) -> tuple[pl.Series, None]:
        fit = fit_table(raw, options.picked())
        return value(
            fit,
            locate(
                fit._groups, raw, options.names, options.columns.get("aliases"), "fit", strict=False
            ),
        ), None

    return by_group(options, values, dtype)


def _points(options: Options, side: str, points: Points) -> pl.Expr:
    check_choice("side", side, ["home", "away"])

    def value(fit: Fit, rows: Located) -> pl.Series:
        unseen_last = np.append(fit._solution.points(*points_for(fit._solution, points)), np.nan)
        return nullable(unseen_last[predict.listed_team(fit._groups, rows, side == "home")])

    return _by_row(options, value, pl.Float64())
