"""From a table to a `Track`, or to a column of forecasts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Never, Unpack, get_args

import polars as pl

from bt_polars._intake.call.arguments import Column, Cutoff, Label, Side, check_choice
from bt_polars._intake.call.options import OnBadRows, TrackColumns
from bt_polars._intake.call.struct_input import packed, sided, unpacked
from bt_polars._intake.call.tables import Table
from bt_polars._results.shared.fixtures import locate
from bt_polars._results.track import predict
from bt_polars._results.track.guards import warn_if_doubled
from bt_polars._results.track.reading import TrackOptions
from bt_polars._results.track.settings import Plain
from bt_polars._results.track.states import Pools
from bt_polars._results.track.track import Track, of_table


def track(
    games: Table,
    /,
    home: Side = "home",
    away: Side = "away",
    *,
    date: Column,
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    result: Column | None = None,
    labels: Mapping[Any, Label] | None = None,
    scores: Column | Sequence[Column] | None = None,
    counts: Sequence[Column] | None = None,
    winner: Side | None = None,
    loser: Side | None = None,
    neutral: Column | bool | None = None,
    venue: Column | None = None,
    weight: Column | None = None,
    by: Column | Sequence[Column] | None = None,
    measures: Column | Sequence[Column] | None = None,
    covariates: Column | Sequence[Column] | None = None,
    context: Column | None = None,
    pools: Pools | None = None,
    contest: Column | Sequence[Column] | None = None,
    entrant: Side | None = None,
    place: Column | None = None,
    descending: bool = False,
    game_id: Column | Sequence[Column] | None = None,
    aliases: Mapping[Any, Any] | Table | None = None,
    on_bad_rows: OnBadRows = "raise",
    **unknown: Never,
) -> Track:
    """Follow strengths that move, and forecast each game from those on earlier dates.

    Unlike `fit` this is an approximation: a Normal belief about each team, updated after each date.
    How fast strengths move, and how much each kind of evidence counts, is tuned on the games.

    Args:
        games: A Polars, pandas, pyarrow or DuckDB table, in any order.
        home: The first-listed side. For sides of several players, a List column or a list of
            column names. A member may be a struct of an id and a weight. A side's strength is the
            weighted sum of its members', and the track's frames list the members.
        away: The other side.
        date: Dates, datetimes, days such as 20240131, or round numbers.
        margin: Learn from the difference in `scores` as well as from who won.
        tune_until: Tune the settings only on games up to and including this date. Forecasts of
            later games then use only earlier games. The default is every game.
        settings: Another track's `settings`, or some of them. Only the rest are tuned.
        home_effect: None, or one shared by all teams.
        ties: Half a win each way, or one shared tie parameter. The default is "single", or "half"
            where `winner` and `loser` without `scores` rule ties out.
        teams: More ids, which are listed as newcomers until they play.
        result: The outcome, as in `fit`.
        labels: What the values of `result` or `winner` mean, as in `fit`.
        scores: Both sides' scores, or one column of text such as 2-1.
        counts: The numbers of home wins, away wins and perhaps ties.
        winner: The winning side.
        loser: The losing side, in place of `home` and `away`.
        neutral: True for a game with no host.
        venue: Where the first side played: at home, away or on neutral ground.
        weight: How many games each row counts as.
        by: Keys. Each group is tuned and tracked on its own.
        measures: Numbers known after the game, from the first side's view, such as its lead in
            shots or that game's market log-odds. Null is unknown. They teach later forecasts, and
            never touch their own game's.
        covariates: Numbers known before the game, from the first side's view, such as its extra
            days of rest. `Track.coefficients` says what each is worth.
        context: A column such as the surface or the map. Each team has an offset for each value.
        pools: A table of `team` and `pool`, or a dict. The teams of a pool, such as a league, share
            a part of their strength. An unlisted team has no pool.
        contest: For races and rankings, with a row for each entrant: what tells contests apart.
        entrant: Who took part. It may be several members, such as a driver and a car.
        place: The lowest wins, equal places tie, and null or a word such as DNF is unplaced.
        descending: The highest `place` wins.
        game_id: Within a group, a played row that repeats an id is a bad row.
        aliases: Other names of teams: a dict, or a table of `alias` and `team`. They are saved, and
            apply to every table that the track is later given.
        on_bad_rows: "skip" leaves bad rows out, and `Track.rejected` lists them.

    Returns:
        A `Track`.

    Raises:
        DataError: The table has bad rows, which `validate` lists, or lacks a column.
        OptionError: The arguments are wrong.

    Examples:
        >>> import bt_polars as bt
        >>> games, scores = bt.example_games(), ("home_score", "away_score")
        >>> settings = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
        >>> bt.track(games, date="date", scores=scores, settings=settings).teams()["team"][0]
        'Otters'
    """
    given = dict(locals())
    del given["games"], given["unknown"]
    options = TrackOptions.checked(given | unknown)
    record, scanned = options.record(games)
    if game_id is None and not record.has_contests:
        warn_if_doubled(record)
    return of_table(options.state(record), options.read, scanned)


def forecast(
    home: Column,
    away: Column = "away",
    *,
    scale: predict.ForecastScale = "strength",
    margin: bool = False,
    tune_until: Cutoff | None = None,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    pools: Pools | None = None,
    **options: Unpack[TrackColumns],
) -> pl.Expr:
    """Track the whole table, and forecast each row from the games on earlier dates.

    Args:
        home: The first-listed side; with `loser`, the winner; with `place`, the entrant.
        away: The other side.
        scale: "elo" adds each side's rating and games, as in `Track.predict`.
        margin: As in `bt_polars.track`, like the other options.
        tune_until: The last date that tuning may use. Give it if a model will be trained on these.
        settings: Settings that need no tuning.
        home_effect: None, or one shared by all teams.
        ties: Half a win each way, or one shared tie parameter.
        teams: More ids, which are no strangers when they first appear in a fixture.
        pools: A table of `team` and `pool`.
        options: The other columns, as in `bt_polars.track`. `date` is required.

    Returns:
        A struct of the columns that `Track.predict` adds.

    Raises:
        OptionError: The arguments are wrong.

    Examples:
        >>> import bt_polars as bt, polars as pl
        >>> settings = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
        >>> scores = ("home_score", "away_score")
        >>> forecast = pl.col("home").bt.forecast(date="date", scores=scores, settings=settings)
        >>> bt.example_games().select(forecast.struct.field("home_sd")).item(0, 0)
        1.0
    """
    check_choice("scale", scale, get_args(predict.ForecastScale))
    given: dict[str, Any] = {
        "margin": margin,
        "tune_until": tune_until,
        "settings": settings,
        "teams": teams,
    }
    given |= {"home_effect": home_effect, "ties": ties, "pools": pools}
    parsed = TrackOptions.checked(sided(home, away, options) | given)
    read = parsed.read

    def whole_column(rows: pl.Series) -> pl.Series:
        raw = unpacked(rows)
        state = parsed.state(replace(parsed, read=read.picked()).record(raw)[0])
        aliases = read.columns.get("aliases")
        located = locate(state.record.groups, raw, read.names, aliases, "track", strict=False)
        return pl.DataFrame(predict.forecast(state, located, scale)).to_struct()

    dtype = pl.Struct(dict.fromkeys(predict.added(read.form == "contest", scale), pl.Float64))
    return packed(read).map_batches(whole_column, dtype, is_elementwise=False).alias("forecast")
