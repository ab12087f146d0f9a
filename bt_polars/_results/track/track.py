"""`Track`: strengths through time, and the frames and forecasts that they give."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, Unpack, get_args, overload

import polars as pl

from bt_polars._engine.model import TIE, Model
from bt_polars._errors import OptionError, warn
from bt_polars._intake.call.arguments import SEVERAL, Column, Cutoff, Side, check_choice, name_of
from bt_polars._intake.call.columns import ARGUMENTS, Columns
from bt_polars._intake.call.options import FixtureOptions, OnBadRows, Options, TrackColumns, parse
from bt_polars._intake.call.tables import ArrowTable, Frame, Table
from bt_polars._intake.games.fixture_columns import is_present
from bt_polars._intake.tally.groups import Groups
from bt_polars._intake.tally.scan import Scanned
from bt_polars._plot import TrackPlot
from bt_polars._results.shared import display
from bt_polars._results.shared.charted import TrackParts
from bt_polars._results.shared.result import Saved
from bt_polars._results.shared.simulate import Competitions
from bt_polars._results.track import frames, later_games, leagues, printed, stored
from bt_polars._results.track.predict import ForecastScale, added, forecast
from bt_polars._results.track.reading import check_margin, played_in
from bt_polars._results.track.state import State
from bt_polars._results.track.states import Pools
from bt_polars._results.track.tables import TrackTables
from bt_polars._spelling import call, count, option


@dataclass(frozen=True, eq=False, repr=False)
class Track(TrackTables, Competitions):
    """Each team's strength at every date. Made by `bt_polars.track` and `bt_polars.load`.

    Immutable and picklable. Every frame starts with the `by` keys and is sorted by them, and holds
    no NaN. Strengths are on the scale of `Fit.teams`, and only their differences have meaning.
    """

    _KIND = "track"

    @property
    def margin(self) -> bool:
        """Whether the track learns from scores."""
        return self._state.record.has_margins

    @property
    def settings(self) -> dict[str, Any] | list[dict[str, Any]]:
        """Plain data for `track(settings=...)`: a dict, or with `by` one for each group."""
        return self._state.book.shown(self._state.record.groups)

    @overload
    def predict(
        self,
        fixtures: pl.LazyFrame,
        home: Side | None = ...,
        away: Side | None = ...,
        *,
        context: Column | None = ...,
        scale: ForecastScale = ...,
        strict: bool = ...,
        **columns: Unpack[FixtureOptions],
    ) -> pl.LazyFrame: ...
    @overload
    def predict(
        self,
        fixtures: pl.DataFrame | ArrowTable,
        home: Side | None = ...,
        away: Side | None = ...,
        *,
        context: Column | None = ...,
        scale: ForecastScale = ...,
        strict: bool = ...,
        **columns: Unpack[FixtureOptions],
    ) -> pl.DataFrame: ...
    def predict(
        self,
        fixtures: Table,
        home: Side | None = None,
        away: Side | None = None,
        *,
        neutral: Column | bool | None = None,
        venue: Column | None = None,
        date: Column | None = None,
        by: Column | Sequence[Column] | None = None,
        covariates: Column | Sequence[Column] | None = None,
        contest: Column | Sequence[Column] | None = None,
        entrant: Side | None = None,
        aliases: Mapping[Any, Any] | Table | None = None,
        context: Column | None = None,
        scale: ForecastScale = "strength",
        strict: bool = True,
    ) -> Frame:
        """Forecast each fixture from the games on strictly earlier dates, be it past or future.

        Columns default to the track's own. A team never seen is a newcomer, with a warning. A row
        with no date, no team or an unseen key gets nulls, with a warning.

        Args:
            fixtures: A row a game; or for a track of contests, a row an entrant.
            home: The first-listed side.
            away: The other side.
            neutral: True for a game with no host.
            venue: Where the first side plays.
            date: Without it, each fixture follows the last game at once.
            by: The keys.
            covariates: A column for each of the track's.
            contest: What tells contests apart. Without it, all the entrants meet in one.
            entrant: Who takes part.
            aliases: More names of teams, beside the track's own.
            context: Each fixture's context. Null leaves the offsets out.
            scale: "elo" adds the ratings that a leaderboard would have shown before each date.
            strict: If False, a row that cannot be read gets nulls and raises nothing.

        Returns:
            The fixtures, in order and lazy if they were, with `home_strength`, `away_strength`,
            `home_sd`, `away_sd`, `p_home`, `p_tie` and `p_away`. The Elo scale adds `home_rating`,
            `away_rating`, `home_games` and `away_games`; for several players, those games are their
            mean. Entrants get `strength`, `sd`, `p_first` and `mean_place`, and on the Elo scale
            `rating` and `games`.

        Raises:
            DataError: A column is missing or already there, or a row cannot be read.
            OptionError: The arguments are wrong.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.predict(games, scale="elo").select("home_rating", "home_games").row(0)
            (1000.0, 0.0)
        """
        check_choice("scale", scale, get_args(ForecastScale))
        if context is not None:
            self._check_terms(Columns.of(context=context), "context")
        given = Columns.of(
            home=home,
            away=away,
            neutral=neutral,
            venue=venue,
            date=date,
            by=by,
            covariates=covariates,
            contest=contest,
            entrant=entrant,
            aliases=aliases,
            context=context,
        )
        return self._extended(
            fixtures,
            given,
            lambda columns: added("entrant" in columns, scale),
            partial(forecast, self._state, scale=scale),
            strict,
        )

    def update(
        self,
        games: Table,
        /,
        home: Side | None = None,
        away: Side | None = None,
        *,
        on_bad_rows: OnBadRows = "raise",
        **columns: Unpack[TrackColumns],
    ) -> "Track":
        """Add later games, under the same settings. For late or corrected results, see `refresh`.

        Args:
            games: Games that are all after the last date of their group.
            home: The first-listed side. Every column defaults to the track's own.
            away: The other side.
            on_bad_rows: "skip" leaves bad rows out, and `rejected` lists them.
            columns: The other columns, as in `bt_polars.track`.

        Returns:
            A new track, which equals one pass over all the games.

        Raises:
            DataError: A row is bad, or a game is on or before the last date of its group. So a job
                that runs twice cannot count its games twice.
            OptionError: The arguments do not suit this track.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games().sort("date"), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games.head(12), date="date", scores=scores, settings=known)
            >>> track.update(games.tail(4)).summary()["games"][0]
            16.0
        """
        options = self._options({"home": home, "away": away, "on_bad_rows": on_bad_rows, **columns})
        self._check_terms(options.columns, "measures", "covariates", "context", "entrant")
        state, scanned = later_games.updated(self._state, games, options)
        return of_table(state, options, scanned)

    def refresh(
        self,
        games: Table,
        /,
        home: Side | None = None,
        away: Side | None = None,
        *,
        force: bool = False,
        teams: Iterable[Any] | None = None,
        tune_until: Cutoff | None = None,
        pools: Pools | None = None,
        on_bad_rows: OnBadRows = "raise",
        **columns: Unpack[TrackColumns],
    ) -> "Track":
        """Follow the whole feed afresh, with its late and corrected results, under these settings.

        A group is tuned again if its settings were defaults, or its games have doubled since they
        were tuned. Settings that were given stay. Refreshing twice changes nothing.

        Args:
            games: Every game, old and new.
            home: The first-listed side. Every column defaults to the track's own.
            away: The other side.
            force: Take a feed that has shrunk or repeats itself.
            teams: In place of the track's own.
            tune_until: In place of the track's own. If it differs, every group is tuned again.
            pools: In place of the track's own.
            on_bad_rows: "skip" leaves bad rows out, and `rejected` lists them.
            columns: The other columns, as in `bt_polars.track`. Any `aliases` replace the track's.

        Returns:
            A new track, which equals one pass over the feed under its `settings`.

        Raises:
            DataError: A row is bad, or the feed has shrunk or repeats itself and is not forced.
            OptionError: The arguments do not suit this track.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games.slice(1), date="date", scores=scores, settings=known)
            >>> track.refresh(games).summary()["games"][0]
            16.0
        """
        given: dict[str, Any] = {"home": home, "away": away, "on_bad_rows": on_bad_rows, **columns}
        given["teams"] = self._groups.roster if teams is None else teams
        own = dict(self._columns.given)
        if columns.get("aliases") is not None:
            own.pop("aliases", None)
        options = replace(self, _columns=Columns(own))._options(given)
        self._check_terms(options.columns, "entrant")
        state, scanned = later_games.refreshed(
            self._state, games, options, pools, tune_until, force
        )
        return of_table(state, options, scanned)

    def columns_with(self, **given: Any) -> dict[str, Any]:
        """The `columns` by which `update` or `refresh` would read a table.

        Args:
            given: The arguments that would be passed to it.

        Returns:
            The arguments by name, with the track's own where none is given.

        Raises:
            OptionError: The arguments do not suit this track.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
            >>> track = bt.track(games, date="date", scores=scores, settings=known)
            >>> track.columns_with(date="day")["date"]
            'day'
        """
        return dict(self._options(given).columns.given)

    @property
    def plot(self) -> TrackPlot:
        """Altair charts, such as `history` and `teams`. Needs the `plot` extra."""
        state = self._state
        return TrackPlot(self, TrackParts(self._groups, state.sets, partial(frames.idle, state)))

    @property
    def _groups(self) -> Groups:
        return self._state.record.groups

    @property
    def _model(self) -> Model:
        return self._state.model

    def _options(self, given: dict[str, Any]) -> Options:
        """For a later table: the track's own, less those that are `given`."""
        named = Columns.of(**{name: given[name] for name in given if name in ARGUMENTS})
        columns = self._columns.overridden(named).refuse_lost(call("update"))
        model = {"home_effect": self.home_effect, "ties": self.ties}
        options = parse(given | columns.given | model, "track")
        check_margin(self.margin, options)
        if len(options.keys) != len(keys := list(self._state.book.keys)):
            raise OptionError(
                f"{option('by')} needs one column for each of the keys {keys}. To group the games "
                "another way, make a new track."
                if keys
                else f"The track has no groups. Drop {option('by')}, or make a new track with it."
            )
        return options

    def _check_terms(self, columns: Columns, *names: str) -> None:
        """Refuse another number of columns for any of these arguments than the track has."""
        for name in names:
            own, given = (
                len(c.get(name, ())) if name in SEVERAL else int(name in c)
                for c in (self._columns, columns)
            )
            if own != given:
                raise OptionError(
                    f"The track was made with {count(own, 'column')} for {option(name)}, and "
                    f"{given} cannot take their place. To change that, make a new track."
                )

    def _takes_dates(self, given: Columns, present: Sequence[str]) -> bool:
        own = self._columns.get("date")
        if "date" in given or own is None or is_present(own, present):
            return True
        warn(
            "no-dates",
            f"The track took dates from {name_of(own, 'date')!r}, which the fixtures lack, so each "
            "is taken to follow its last game at once. If any has been played, that forecast knows "
            f"its result. Name their dates with {option('date')}.",
        )
        return False

    @property
    def _ratings(self) -> leagues.TrackRatings:
        return leagues.TrackRatings(self._state)

    def _saved(self) -> Saved:
        return stored.saved(self._state)

    @classmethod
    def _rebuilt(cls, table: pl.DataFrame, metadata: dict[str, Any]) -> Self:
        return cls(stored.rebuild(table, metadata), _columns=Columns.from_json(metadata["input"]))

    def _printed(self) -> display.Parts:
        return printed.parts(self._state)


def of_table(state: State, options: Options, scanned: Scanned) -> Track:
    """The track, with its account of the table that was read."""
    counts, teams = scanned.games.counts, len(played_in(scanned).ids)
    games = counts.sum()
    if options.form == "contest":
        games = played_in(scanned).rows.unique("contest")["weight"].sum()
    return Track(
        state,
        _columns=options.columns,
        _row_counts=scanned.counts.shown(games, counts[TIE].sum(), teams),
        _rejected=scanned.rejected,
    )
