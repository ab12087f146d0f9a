"""`Track`: strengths through time, and the frames and forecasts that they give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, Unpack, overload

import numpy as np
import polars as pl

from bt_polars._engine.model import TIE, Model
from bt_polars._engine.ratings.board import Scale
from bt_polars._errors import OptionError, warn
from bt_polars._intake.call.arguments import Column, Cutoff, Side, name_of
from bt_polars._intake.call.columns import ARGUMENTS, Columns
from bt_polars._intake.call.options import FixtureOptions, GameOptions, OnBadRows, Options, parse
from bt_polars._intake.call.tables import ArrowTable, Frame, Table
from bt_polars._intake.games.fixture_columns import is_present
from bt_polars._intake.tally.groups import Groups
from bt_polars._intake.tally.scan import Scanned, scan
from bt_polars._plot import TrackPlot
from bt_polars._results.shared import display, leaderboard
from bt_polars._results.shared.charted import GroupIndex
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.guards import warn_of_ids
from bt_polars._results.shared.result import Saved
from bt_polars._results.shared.simulate import Competitions, League, Plan, Standings
from bt_polars._results.track import frames, leagues, predict, printed, stored
from bt_polars._results.track.record import kept_columns
from bt_polars._results.track.state import State
from bt_polars._spelling import call, option


@dataclass(frozen=True, eq=False, repr=False)
class Track(Competitions):
    """Each team's strength at every date. Made by `bt_polars.track` and `bt_polars.load`.

    Immutable and picklable. Every frame starts with the `by` keys and is sorted by them, and holds
    no NaN. Strengths are on the scale of `Fit.teams`, and only their differences have meaning.
    """

    _KIND = "track"

    _state: State

    @property
    def margin(self) -> bool:
        """Whether the track learns from scores."""
        return self._state.record.has_margins

    @property
    def settings(self) -> dict[str, Any] | list[dict[str, Any]]:
        """Plain data for `track(settings=...)`: a dict, or with `by` one for each group."""
        return self._state.book.shown(self._state.record.groups)

    def teams(self) -> pl.DataFrame:
        """One row a team, as of its group's last date, by rank and then id."""
        return frames.teams(self._state)

    def history(self) -> pl.DataFrame:
        """One row for each date on which a team played: its strength after that date's games."""
        return frames.history(self._state)

    def summary(self) -> pl.DataFrame:
        """One row a group: its size and dates, its shared parameters now, and its log loss."""
        return frames.summary(self._state)

    def leaderboard(
        self,
        scale: Scale = "elo",
        *,
        level: float = 0.95,
        min_games: float = 0,
        anchor: tuple[Any, float] | None = None,
        since: Cutoff | None = None,
        versus: Any = None,
    ) -> pl.DataFrame:
        """The ratings now, as in `Fit.leaderboard`.

        A team with no game on or after `since` is listed without a rank. By default that is one
        with none in the last two years, or nobody if time is counted in rounds.
        """
        options = leaderboard.BoardOptions.checked(scale, level, min_games, anchor, versus)
        return frames.leaderboard(self._state, options, since)

    @overload
    def predict(
        self,
        fixtures: pl.LazyFrame,
        home: Side | None = ...,
        away: Side | None = ...,
        *,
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
        strict: bool = True,
    ) -> Frame:
        """The fixtures, in order and lazy if they were, with both strengths and the probabilities.

        Each row's values come from the games on strictly earlier dates, be it past or future. A
        team never seen is a newcomer. Columns default to the track's own. A row with no date, no
        team or an unseen key gets nulls, with one warning.
        """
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
        )
        forecast = partial(predict.forecast, self._state)
        return self._extended(fixtures, given, predict.ADDED, forecast, strict)

    def update(
        self,
        games: Table,
        /,
        home: Side | None = None,
        away: Side | None = None,
        *,
        on_bad_rows: OnBadRows = "raise",
        **columns: Unpack[GameOptions],
    ) -> "Track":
        """A new track with these later games added, under the same settings.

        Columns default to the track's own. Raises `DataError` for a game on or before the last date
        of its group, so a job that runs twice cannot count its games twice.
        """
        options = self._options({"home": home, "away": away, "on_bad_rows": on_bad_rows, **columns})
        state, scanned = self._state, scan(games, options)
        assert scanned.played is not None
        later = kept_columns(scanned.played, list(state.book.keys), self.margin)
        rows = scanned.played.rows["row"].to_numpy()
        record = state.record.followed_by(later, rows, options.names["date"])
        if len(record.groups.ids) > len(state.record.groups.ids):
            warn_of_ids(record.groups)
        return of_table(State.tracked(record, state.model, state.book), options, scanned)

    def columns_with(self, **given: Any) -> dict[str, Any]:
        """The `columns` by which `update` would read a table, given these arguments."""
        return dict(self._options(given).columns.given)

    @property
    def plot(self) -> TrackPlot:
        """Altair charts, such as `history` and `teams`. Needs the `plot` extra."""
        return TrackPlot(self, GroupIndex(self._state.record.groups))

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
            raise OptionError(f"{option('by')} needs one column for each of the keys {keys}.")
        return options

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

    def _leagues(self, located: Located, standings: Standings, plan: Plan) -> list[League]:
        return leagues.leagues(self._state, located, plan)

    def _saved(self) -> Saved:
        return stored.saved(self._state)

    @classmethod
    def _rebuilt(cls, table: pl.DataFrame, metadata: dict[str, Any]) -> Self:
        return cls(stored.rebuild(table, metadata), _columns=Columns.from_json(metadata["input"]))

    def _printed(self) -> display.Parts:
        return printed.parts(self._state)


def of_table(state: State, options: Options, scanned: Scanned) -> Track:
    """The track, with its account of the table that was read."""
    counts, teams = scanned.games.counts, len(scanned.games.ids)
    return Track(
        state,
        _columns=options.columns,
        _row_counts=scanned.counts.shown(counts.sum(), counts[TIE].sum(), teams),
        _rejected=scanned.rejected,
    )


def check_margin(margin: bool, options: Options) -> None:
    if not isinstance(margin, bool | np.bool_):
        raise OptionError(f"{option('margin')} is True or False; it reads {option('scores')}.")
    if margin and "scores" not in options.columns:
        raise OptionError(
            f"{option('margin', True)} learns from the scores. Name them with {option('scores')}."
        )
