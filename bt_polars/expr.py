"""The typed functions behind `pl.col("home").bt`.

Each fits on all the rows that Polars gives it: the whole column, or one group under `over` or
`agg`. The options are those of `bt_polars.fit`. Every row gets values, played or not; with `as_of`
they come from the last cut-off strictly before the row's date, as in `Fit.predict`.
"""

from collections.abc import Callable
from typing import Literal, Unpack

import numpy as np
import polars as pl

from bt_polars._errors import OptionError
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
from bt_polars._spelling import call

__all__ = ["forecast", "probabilities", "relation", "result", "rrppg", "rrwp", "teams"]


def rrwp(
    home: Column,
    away: Column = "away",
    *,
    side: Literal["home", "away"] = "home",
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """Round-robin winning percentage: the share of points from playing everyone home and away.

    Args:
        home: The first-listed side; or the winner with `loser`, or the entrant with `contest`.
        away: The other side.
        side: Whose value each row gets.
        options: Those of `bt_polars.fit`.

    Returns:
        A Float64 expression named `rrwp`, from 0 to 1. Null for a team that the fit has not seen.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> games.select(bt.expr.rrwp("home").round(2))["rrwp"].to_list()
        [0.75, 0.75, 0.75, 0.75]
    """
    return _points(parse(sided(home, away, options)), side, (1, 0.5, 0)).alias("rrwp")


def rrppg(
    home: Column,
    away: Column = "away",
    *,
    side: Literal["home", "away"] = "home",
    points: Points = (2, 1, 0),
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """Round-robin points per game: the mean from playing everyone home and away.

    Args:
        home: The first-listed side; or the winner with `loser`, or the entrant with `contest`.
        away: The other side.
        side: Whose value each row gets.
        points: What a win, a tie and a loss are worth.
        options: Those of `bt_polars.fit`.

    Returns:
        A Float64 expression named `rrppg`. Null for a team that the fit has not seen.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> games.select(bt.expr.rrppg("home", side="away").round(2))["rrppg"][0]
        0.5
    """
    return _points(parse(sided(home, away, options)), side, checked_points(points)).alias("rrppg")


def relation(home: Column, away: Column = "away", **options: Unpack[FitOptions]) -> pl.Expr:
    """What the results establish about each row's first side against its second, at that venue.

    Args:
        home: The first-listed side; or the winner with `loser`.
        away: The other side.
        options: Those of `bt_polars.fit`.

    Returns:
        An Enum expression named `relation`: `dominates`, `dominated`, `equivalent` (the odds are
        finite) or `incomparable`.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> games.select(bt.expr.relation("home"))["relation"][0]
        'equivalent'
    """
    parsed = parse(sided(home, away, options))
    if parsed.form == "contest":
        raise OptionError(
            f"A relation is between two sides, and an entrant's row has one. See {call('pairs')}."
        )

    def value(fit: Fit, rows: Located) -> pl.Series:
        return predict.forecast(fit._groups, fit._solution, rows, False)["relation"]

    return _by_row(parsed, value, RELATION).alias("relation")


def probabilities(
    home: Column, away: Column = "away", *, fill: bool = False, **options: Unpack[FitOptions]
) -> pl.Expr:
    """The fit's probabilities for each row.

    Args:
        home: The first-listed side; or the winner with `loser`, or the entrant with `contest`.
        away: The other side.
        fill: Give equal shares, in place of nulls, where the results leave a probability open.
        options: Those of `bt_polars.fit`.

    Returns:
        A struct named `probabilities`, of `p_home`, `p_tie` and `p_away`; for contests, of
        `p_first` and `mean_place`.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> round(games.select(bt.expr.probabilities("home"))[0, 0]["p_home"], 2)
        0.75
    """
    parsed = parse(sided(home, away, options))
    names = [
        name for name in predict.added(parsed.columns) if name not in ("relation", "determined")
    ]

    def value(fit: Fit, rows: Located) -> pl.Series:
        found = predict.forecast(fit._groups, fit._solution, rows, fill)
        return pl.DataFrame(found).select(names).to_struct()

    return _by_row(parsed, value, pl.Struct(dict.fromkeys(names, pl.Float64))).alias(
        "probabilities"
    )


def teams(
    home: Column,
    away: Column = "away",
    *,
    points: Points = (2, 1, 0),
    **options: Unpack[FitOptions],
) -> pl.Expr:
    """The table of teams as an expression, made for `group_by().agg`.

    Args:
        home: The first-listed side; or the winner with `loser`, or the entrant with `contest`.
        away: The other side.
        points: What a win, a tie and a loss are worth in `rrppg`.
        options: Those of `bt_polars.fit`.

    Returns:
        A struct named `teams` for each team, with the columns of `Fit.teams`.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> games.select(bt.expr.teams("home")).unnest("teams")["team"].to_list()
        ['a', 'b']
    """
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
    """The result of each game from its scores, as a native expression.

    Args:
        home_score: The first side's score.
        away_score: The other side's.

    Returns:
        A String expression named `result`: `home`, `away` or `tie`. Null unless both are numbers.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> scores = pl.DataFrame({"h": [2, 1, None], "a": [0, 1, None]})
        >>> scores.select(bt.expr.result("h", "a"))["result"].to_list()
        ['home', 'tie', None]
    """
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
