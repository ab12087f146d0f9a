"""The track behind `track`: its flags, the earlier track that it builds on, and its games."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

import polars as pl

import bt_polars
from bt_polars import Track
from bt_polars._cli import inputs, outputs, runs, saved, team_tables
from bt_polars._cli.flags import FileFlags, Teams, TrackColumnFlags, Where, flag
from bt_polars._cli.rejects import RejectFlags
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Dialect, Request
from bt_polars._files.stores import Location
from bt_polars._progress import progress
from bt_polars._spelling import option

_PANEL = "Earlier track"


@dataclass(frozen=True)
class TrackModelFlags:
    """What is tracked."""

    margin: Annotated[
        bool, flag("--margin", None, "Learn from the scores as well as from who won.", "Model")
    ] = False
    home_effect: Annotated[
        Literal["none", "single"] | None,
        flag("--home-effect", "MODEL", "none or single. Default: single.", "Model"),
    ] = None
    ties: Annotated[
        Literal["half", "single"] | None,
        flag("--ties", "MODEL", "half (a win) or single. Default: single, if possible.", "Model"),
    ] = None

    def options(self, earlier: Track | None = None, name: object = None) -> dict[str, Any]:
        """The library's arguments. A job may repeat an `earlier` track's, but not change them."""
        asked = vars(self)
        if earlier is None:
            return {argument: value for argument, value in asked.items() if value}
        own = {argument: getattr(earlier, argument) for argument in asked}
        for argument, value in asked.items():
            if value and value != own[argument]:
                raise OptionError(
                    f"{name} was not tracked with {option(argument, value)}. Leave that out, or "
                    "tune a new track."
                )
        return own


@dataclass(frozen=True)
class StartFlags:
    """Where a track starts from."""

    teams: Teams = None
    tune_until: Annotated[
        str | None,
        flag("--tune-until", "VALUE", "Tune on the games up to this date. Default: all.", "Model"),
    ] = None
    resume: Annotated[
        bool,
        flag(
            "--resume", None, "The input is the whole feed of the track in --out, if any.", _PANEL
        ),
    ] = False
    force: Annotated[
        bool, flag("--force", None, "Resume though the feed has shrunk or repeats itself.", _PANEL)
    ] = False
    settings: Annotated[
        str | None,
        flag("--settings", "FIT", "Start afresh, with this track's model and settings.", _PANEL),
    ] = None
    from_: Annotated[
        str | None,
        flag("--from", "FIT", "Add later games to this track, read by its columns.", _PANEL),
    ] = None

    def check(self, out: Location | None) -> None:
        if self.resume and (out is None or self.from_ or self.settings):
            raise OptionError(
                "--resume carries on the track in --out. Give --out, and no --from or --settings."
            )
        if self.force and not self.resume:
            raise OptionError("--force applies only to --resume.")
        for name in ("settings", "tune_until", "teams"):
            if self.from_ is not None and vars(self)[name]:
                raise OptionError(f"--from only adds games, so {option(name)} does not apply.")

    def earlier(self, out: Location | None) -> Track | None:
        """The track to refresh, to update or to take the settings of."""
        if self.resume and out is not None:
            with contextlib.suppress(FileNotFoundError):  # and no other error is a first night
                return Track.load(out / outputs.TRACK.saved)
        if self.from_ is not None:
            return saved.load_track(self.from_, "--from")
        return None if self.settings is None else saved.load_track(self.settings, "--settings")


@dataclass(frozen=True)
class Tracked:
    """A track, with the rows that it came from."""

    track: Track
    table: inputs.Table
    rows: pl.DataFrame


@dataclass(frozen=True)
class TrackFlags:
    """Every flag that decides a track."""

    columns: TrackColumnFlags
    model: TrackModelFlags
    start: StartFlags
    _: KW_ONLY
    where: Where = None
    rejects: RejectFlags
    files: FileFlags

    def track(
        self, files: Sequence[sources.Source], earlier: Track | None, out: Location | None
    ) -> Tracked:
        """Read the files once, and follow their games."""
        start, columns = self.start, self.columns.options()
        model = self.model.options(earlier, start.from_ or start.settings or out)
        if earlier is not None:
            columns = earlier.columns_with(**columns)
        inputs.check_options(bt_polars.track, {"date": None} | columns | model)
        request = partial(whole_rows, dialect=self.files.dialect(), earlier=earlier)
        table = inputs.read_named(files, columns, request, self.where, self.rejects.needs_rows)
        columns |= table.members | team_tables.arguments(self.columns, table)
        with progress("Tracking"), table.reading():
            rows = table.rows.collect()
            options: dict[str, Any] = {**columns, "on_bad_rows": self.rejects.on_bad_rows}
            if start.teams:
                options["teams"] = inputs.ids(start.teams, table.id_dtype)
            if start.tune_until is not None:
                dates, order = rows.schema[columns["date"]], self.files.date_order
                options["tune_until"] = inputs.cutoff(
                    "--tune-until", start.tune_until, dates, order
                )
            if earlier is None:
                track = bt_polars.track(rows, **options, **model)
            elif start.resume:
                track = self._refreshed(earlier, rows, options)
            elif start.from_ is not None:
                track = earlier.update(rows, **options)
            else:
                track = bt_polars.track(rows, **options, **model, settings=earlier.settings)
        counts = saved.row_counts(track)
        saved.note_model(track)
        table.note(counts)
        self.rejects.judge(track)
        if not counts["played"]:
            warn("no-games", "No played game was found. Check the input, and any --where.")
        if start.resume and earlier is None:
            self._judge_first_feed()
        return Tracked(track, table, rows)

    def _refreshed(self, earlier: Track, rows: pl.DataFrame, options: dict[str, Any]) -> Track:
        try:
            return earlier.refresh(rows, **options, force=self.start.force)
        except DataError:
            if self.rejects.on_bad_rows == "skip":  # bad rows may be why the feed has shrunk
                self.rejects.judge(earlier.refresh(rows, **options, force=True))
            raise

    def _judge_first_feed(self) -> None:
        """A new track only warns of repeats. Once saved, it would refuse the mended feed."""
        run = runs.current()
        if self.start.force:
            run.allowed = [*run.allowed, "repeated-feed"]
        elif any(warning["code"] == "repeated-feed" for warning in run.report.warnings):
            raise DataError(
                "--resume refuses a feed that repeats itself. If it is right, add --force."
            )


def whole_rows(columns: Mapping[str, Any], dialect: Dialect, earlier: Track | None) -> Request:
    """A read of every column, in which `7` is text if the earlier track's ids or keys are."""
    request = inputs.request_for(columns, dialect)
    text = list(request.text)
    if earlier is not None and request.roles is not None:
        text += request.roles.id_columns * inputs.is_text(earlier.ids.dtype)
        keys = zip(request.roles.keys, earlier.keys.dtypes, strict=False)
        text += [name for name, dtype in keys if inputs.is_text(dtype)]
    return replace(request, keep_others=True, text=tuple(text))
