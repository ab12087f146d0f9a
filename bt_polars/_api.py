"""The typed functions on whole tables. The `.bt` namespaces pass to these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack, overload

import polars as pl

from bt_polars._engine.model import HomeEffect, Ties
from bt_polars._intake.call.arguments import (
    Column,
    Cutoff,
    Label,
    Points,
    PriorSd,
    Side,
    checked_points,
)
from bt_polars._intake.call.options import AnyOptions, FitOptions, OnBadRows, Options, parse
from bt_polars._intake.call.tables import ArrowTable, Frame, Table, as_frame, pick, whole_frame
from bt_polars._intake.tally.scan import bad_rows
from bt_polars._results.fit.build import check_static_dtypes, fit_table
from bt_polars._results.fit.fit import Fit


def fit(
    games: Table,
    /,
    home: Column = "home",
    away: Column = "away",
    *,
    result: Column | None = None,
    labels: Mapping[Any, Label] | None = None,
    scores: Column | Sequence[Column] | None = None,
    counts: Sequence[Column] | None = None,
    winner: Column | None = None,
    loser: Column | None = None,
    home_effect: HomeEffect = "none",
    ties: Ties = "half",
    neutral: Column | bool | None = None,
    venue: Column | None = None,
    weight: Column | None = None,
    covariates: Column | Sequence[Column] | None = None,
    cluster: Column | None = None,
    by: Column | Sequence[Column] | None = None,
    teams: Iterable[Any] | None = None,
    date: Column | None = None,
    as_of: Cutoff | Iterable[Cutoff] | None = None,
    prior_sd: PriorSd = None,
    contest: Column | Sequence[Column] | None = None,
    entrant: Column | None = None,
    place: Column | None = None,
    descending: bool = False,
    game_id: Column | Sequence[Column] | None = None,
    aliases: Mapping[Any, Any] | Table | None = None,
    on_bad_rows: OnBadRows = "raise",
    check_pairs: bool = False,
) -> Fit:
    """Fit a Bradley-Terry model exactly, whether or not the usual estimate exists.

    Wherever a column is asked for, a name or an expression serves. The outcome comes in one form:
    `result` (the default, as column "result"), `scores`, `counts`, `winner`, or `winner` and
    `loser`; or for races and rankings `contest`, `entrant` and `place`. A row with no outcome is a
    fixture not yet played, counted in `summary().unplayed`.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table. A LazyFrame is read a slice at a time.
        home: The first-listed side, which matters only with a home effect.
        away: The other side.
        result: Labels from the first side's view, such as home/away/tie, W/L/T or 1/0.5/0.
        labels: Replaces that vocabulary: each value to "home", "away", "tie" or None (not played).
        scores: The home and the away score, or one column of text such as "2-1". The higher wins.
        counts: Home wins, away wins and optionally ties, for one row a pairing.
        winner: The winning team's id, or a tie label.
        loser: With `winner`, in place of `home` and `away`. Games are then neutral, unless there
            is a `venue`. With `scores`, the winner's first, equal ones are a tie.
        home_effect: None, one shared by all teams, or one for each.
        ties: Half a win each way, one shared tie parameter, or one for each team.
        neutral: True where a game had no home side.
        venue: In place of `neutral`, where the first side played: home/H/vs, away/A/@, neutral/N.
        weight: How many games the row counts as. Zero is the same as no row.
        covariates: Numbers or booleans from the first side's view, each with a coefficient.
        cluster: Games with one value here are not independent. It changes intervals only.
        by: Keys, for an independent fit of each group.
        teams: More ids, which join every group's round robin though they have not played.
        date: When each game was played, for `as_of`.
        as_of: Cut-offs, each giving a fit on the games up to and including it; or "each" date.
        prior_sd: Puts a Normal(0, sd²) prior on every log-parameter, so no probability is open.
            "auto" takes its width from each group's results.
        contest: With a row for each entrant, the column or columns that name the race or ranking.
        entrant: The entrant's id, in place of `home` and `away`.
        place: The lowest wins, and equal ones tie. Null, or a word such as DNF, is behind them all.
        descending: The highest `place` wins, as with points.
        game_id: One column or several. A played row that repeats an earlier one's id is bad.
        aliases: Other names of teams: a dict of alias and team, or a table of `alias` and `team`.
            They are saved, and apply to every table that the fit is later given.
        on_bad_rows: "skip" leaves bad rows out with a warning, and `Fit.rejected` lists them.
        check_pairs: Raise before solving, if `Fit.pairs` would be past its limit.

    Returns:
        A `Fit`, whose methods give frames: `leaderboard`, `teams`, `predict` and others.

    Raises:
        DataError: The table has bad rows, which `validate` lists, or lacks a column.
        OptionError: The arguments are wrong.
        LimitError: The job is past a stated limit.

    Examples:
        >>> import bt_polars as bt
        >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"), prior_sd=1)
        >>> fit.leaderboard()["team"][0]
        'Otters'
    """
    given = dict(locals())
    return fit_table(given.pop("games"), parse(given))


@overload
def teams(
    games: pl.LazyFrame,
    /,
    home: Column = ...,
    away: Column = ...,
    *,
    points: Points = ...,
    **options: Unpack[FitOptions],
) -> pl.LazyFrame: ...
@overload
def teams(
    games: pl.DataFrame | ArrowTable,
    /,
    home: Column = ...,
    away: Column = ...,
    *,
    points: Points = ...,
    **options: Unpack[FitOptions],
) -> pl.DataFrame: ...
def teams(
    games: Table,
    /,
    home: Column = "home",
    away: Column = "away",
    *,
    points: Points = (2, 1, 0),
    **options: Unpack[FitOptions],
) -> Frame:
    """`fit(games, ...).teams(points)` in one call, which stays lazy on a LazyFrame.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table.
        home: The first-listed side.
        away: The other side.
        points: What a win, a tie and a loss are worth in `rrppg`.
        options: Those of `fit`.

    Returns:
        One row a team, with the columns of `Fit.teams`.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> bt.teams(games).select("team", pl.col("rrwp").round(2)).rows()
        [('a', 0.75), ('b', 0.25)]
    """
    points = checked_points(points)
    return _frame_of(
        games, parse({"home": home, "away": away, **options}), lambda fitted: fitted.teams(points)
    )


@overload
def pairs(
    games: pl.LazyFrame,
    /,
    home: Column = ...,
    away: Column = ...,
    *,
    on_neutral: bool = ...,
    fill: bool = ...,
    **options: Unpack[FitOptions],
) -> pl.LazyFrame: ...
@overload
def pairs(
    games: pl.DataFrame | ArrowTable,
    /,
    home: Column = ...,
    away: Column = ...,
    *,
    on_neutral: bool = ...,
    fill: bool = ...,
    **options: Unpack[FitOptions],
) -> pl.DataFrame: ...
def pairs(
    games: Table,
    /,
    home: Column = "home",
    away: Column = "away",
    *,
    on_neutral: bool = False,
    fill: bool = False,
    **options: Unpack[FitOptions],
) -> Frame:
    """`fit(games, ...).pairs(on_neutral, fill)` in one call, which stays lazy on a LazyFrame.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table.
        home: The first-listed side.
        away: The other side.
        on_neutral: Price every pair on neutral ground. A bare `neutral=True` means this too.
        fill: Give equal shares, in place of nulls, where the results leave a probability open.
        options: Those of `fit`.

    Returns:
        One row an ordered pair, with the columns of `Fit.pairs`.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": "a", "away": "b", "result": ["H", "H", "H", "A"]})
        >>> bt.pairs(games).select("home", "away", pl.col("p_home").round(2)).rows()
        [('a', 'b', 0.75), ('b', 'a', 0.25)]
    """
    if isinstance(options.get("neutral"), bool):
        on_neutral = bool(options.pop("neutral")) or on_neutral
    return _frame_of(
        games,
        parse({"home": home, "away": away, **options}),
        lambda fitted: fitted.pairs(on_neutral, fill),
    )


def validate(
    games: Table, /, home: Side = "home", away: Side = "away", **options: Unpack[AnyOptions]
) -> pl.DataFrame:
    """List the rows that `fit` or `track` would refuse.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table.
        home: The first-listed side.
        away: The other side.
        options: Those of `fit`, and a track's `measures` and `context`.

    Returns:
        One row for each problem of each row: `row` (from 0), the `column` at fault, its `value` as
        text, and the `problem`, which is the name of the check that failed.

    Raises:
        DataError: A whole column is wrong, as when it is absent, of the wrong type or in another
            code. No set of rows can be set aside for that.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> games = pl.DataFrame({"home": ["a", "b"], "away": "b", "result": "home"})
        >>> bt.validate(games).rows()
        [(1, 'away', 'b', 'a team against itself')]
    """
    parsed = parse({"home": home, "away": away, **options}, "validate")
    return bad_rows(as_frame(games, parsed.roles()), parsed)


def _frame_of(games: Table, options: Options, frame: Callable[[Fit], pl.DataFrame]) -> Frame:
    table = as_frame(games, options.roles())
    if isinstance(table, pl.DataFrame):
        return frame(fit_table(table, options))
    picked = pick(table, options.roles())
    check_static_dtypes(picked.collect_schema(), options)
    return whole_frame(picked, lambda raw: frame(fit_table(raw, options.picked())))
