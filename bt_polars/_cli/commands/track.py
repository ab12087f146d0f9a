"""`bt-polars track`."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl

import bt_polars
from bt_polars._cli import inputs, outputs, rejects, saved
from bt_polars._cli.fitting import describe, keys_of
from bt_polars._cli.flags import ColumnFlags, FileFlags, Inputs, Rejects, Teams, Where, flag, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._engine.model import TIE
from bt_polars._errors import OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Request
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import evaluated
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.tally import scan
from bt_polars._progress import progress
from bt_polars._results.track import predict
from bt_polars._results.track.source import overridden, parsed
from bt_polars._results.track.track import Track
from bt_polars._spelling import option

_SHARED = ("home_advantage", "tie_propensity")
_DECIMALS = dict.fromkeys(("strength", "sd", *_SHARED), 3)


@dataclass(frozen=True)
class TrackFlags:
    """What is tracked, and from what start."""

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
    teams: Teams = None
    tune_until: Annotated[
        str | None,
        flag("--tune-until", "VALUE", "Tune on the games up to this date. Default: all.", "Model"),
    ] = None
    settings: Annotated[
        str | None,
        flag("--settings", "FIT", "Start afresh, with this track's model and settings.", "Model"),
    ] = None
    from_: Annotated[
        str | None,
        flag("--from", "FIT", "Add later games to this track, whose columns are the default."),
    ] = None

    def earlier(self) -> Track | None:
        """The track to update, or to take the settings of."""
        if self.from_ is None:
            return None if self.settings is None else saved.load_track(self.settings, "--settings")
        for name in ("settings", "tune_until", "teams"):
            if vars(self)[name]:
                raise OptionError(f"--from only adds games, so {option(name)} does not apply.")
        return saved.load_track(self.from_, "--from")

    def model(self, earlier: Track | None) -> dict[str, Any]:
        """The model's arguments. A job may repeat an earlier track's, but not change them."""
        asked = {"margin": self.margin, "home_effect": self.home_effect, "ties": self.ties}
        if earlier is None:
            return asked | {"home_effect": self.home_effect or "single"}
        own = {name: getattr(earlier, name) for name in asked}
        for name, value in asked.items():
            if value and value != own[name]:
                raise OptionError(
                    f"{self.from_ or self.settings} was not tracked with {option(name, value)}. "
                    "Leave that out, or tune a new track."
                )
        return own


def track(
    paths: Inputs,
    columns: ColumnFlags,
    flags: TrackFlags,
    where: Where = None,
    rejects_: Rejects = None,
    *,
    file_flags: FileFlags,
    printing: PrintFlags,
    out: Annotated[
        Path | None,
        output("--out", "DIR", "Write forecasts, teams, summary and track here, as Parquet."),
    ] = None,
) -> None:
    """Follow ratings through time, and forecast each game.

    Example: bt-polars track games.csv --scores home_score away_score --date date --out ratings/
    """
    source, dialect = columns.options(), file_flags.dialect()
    files = sources.expand(paths, skip=lambda path: outputs.is_output(path, out))
    read: list[str | Path] = [file.path for file in files]
    if out is not None:
        outputs.TRACK.check(out, outputs.TRACK.frames, read)
    if rejects_ is not None:
        for name in filter(None, (flags.from_, flags.settings)):
            read += outputs.with_its_folder(saved.path_of(name))
        rejects.check(rejects_, read, out)

    # The earlier track is read within the turn, or two updates at once would lose one's games.
    with contextlib.nullcontext() if out is None else outputs.TRACK.locked(out) as publish:
        earlier = flags.earlier()
        model = flags.model(earlier)
        if earlier is not None:
            source = overridden(earlier._source, source)
        options = parsed(source, **model)
        request = _request(inputs.request_for(source, dialect), earlier)
        games = _Games.read(files, request, where, options, aside=rejects_ is not None)
        with progress("Tracking"), games.table.reading():
            result = _tracked(games.rows, source, model, flags, earlier, file_flags)
            frames = {"teams": result.teams(), "summary": result.summary()}
            if publish is not None:
                frames["forecasts"] = _with_forecasts(games.rows, result, options)
        if not games.census.played:
            warn("no-games", "No played game was found. Check the input, and any --where.")
        if rejects_ is not None:
            rejects.write(games.bad, rejects_, out)
        if publish is not None:
            publish(frames, result.save)
    if printing.wanted(out):
        _show(frames["teams"], frames["summary"], printing)
        if printing.for_people:
            games.table.account(games.census, games.used)
    if out is None and flags.from_ is not None:
        say(f"The update is not saved. To keep it, pass --out {flags.from_}.")


@dataclass(frozen=True)
class _Games:
    """The good rows of a table, whole, and what became of the others."""

    table: inputs.Table
    rows: pl.DataFrame
    bad: pl.DataFrame
    census: RowCounts
    used: str

    @classmethod
    def read(
        cls,
        files: Sequence[sources.Source],
        request: Request,
        where: str | None,
        options: Options,
        aside: bool,
    ) -> "_Games":
        table, bad = inputs.read(files, request, where), pl.DataFrame()
        seen: list[RowCounts] = []
        with progress("Checking"), table.reading():
            rows = table.rows.collect()
            if aside:
                tally, problems = scan.set_aside(rows, options, seen.append)
                as_written = inputs.read(files, rejects.whole_rows(request), where, placed=True)
                bad = rejects.bad_rows(as_written, problems)
                number = pl.int_range(pl.len(), dtype=pl.Int64)
                rows = rows.remove(number.is_in(problems["row"].implode()))
            else:
                tally = scan.tally_of(rows, options, seen=seen.append)
        used = describe(tally.counts.sum(), len(tally.ids), tally.counts[TIE].sum())
        return cls(table, rows, bad, seen[0], used)


def _request(request: Request, earlier: Track | None) -> Request:
    """A read of whole rows, in which `7` is text if the earlier track's ids or keys are."""
    text = list(request.text)
    if earlier is not None and request.roles is not None:
        groups = saved.groups_of(earlier)
        text += request.roles.id_columns * is_text(groups.ids.dtype)
        keys = zip(request.roles.keys, groups.by, strict=False)
        text += [name for name, values in keys if is_text(values.dtype)]
    return replace(request, keep_others=True, text=tuple(text))


def _tracked(
    rows: pl.DataFrame,
    source: dict[str, Any],
    model: dict[str, Any],
    flags: TrackFlags,
    earlier: Track | None,
    files: FileFlags,
) -> Track:
    if earlier is not None and flags.from_ is not None:
        return earlier.update(rows, **source)
    more: dict[str, Any] = {"settings": None if earlier is None else earlier.settings}
    if flags.teams:
        side = source["winner"] if "loser" in source else source.get("home", "home")
        more["teams"] = inputs.ids(flags.teams, rows.schema[side])
    if flags.tune_until is not None:
        dates = rows.schema[source["date"]]
        more["tune_until"] = inputs.cutoff(
            "--tune-until", flags.tune_until, dates, files.date_order
        )
    return bt_polars.track(rows, **source, **model, **more)


def _with_forecasts(rows: pl.DataFrame, result: Track, options: Options) -> pl.DataFrame:
    """Unlike `predict`, this lets a fixture that is not yet settled pass, with nulls."""
    raw = evaluated(rows, options.columns.roles())
    placed = predict.place(result._state, raw, options.names, strict=False)
    added = predict.forecast(result._state, placed)
    if clash := [name for name in added.columns if name in rows.columns]:
        warn(
            "renamed-columns",
            f"In the forecasts, the input's own {', '.join(clash)} gain the suffix _input.",
        )
    return rows.rename({name: f"{name}_input" for name in clash}).hstack(added)


def _show(teams: pl.DataFrame, summary: pl.DataFrame, printing: PrintFlags) -> None:
    keys = keys_of(teams, "team")
    layout = Layout(_DECIMALS, ["last_played", "games"], keys=keys)
    if not printing.for_people:
        printing.show(teams, layout)
        return
    shown = printing.show(teams.select(*keys, "rank", pl.exclude(*keys, "rank")), layout)
    if shared := [name for name in _SHARED if summary[name].count()]:
        printing.show_beneath(summary[[*keys, *shared]], layout, shown)
