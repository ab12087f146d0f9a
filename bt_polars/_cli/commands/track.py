"""`bt-polars track`."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl

import bt_polars
from bt_polars import Track
from bt_polars._cli import inputs, outputs, rejects, saved
from bt_polars._cli.fitting import describe, keys_of
from bt_polars._cli.flags import ColumnFlags, FileFlags, Inputs, Rejects, Teams, Where, flag, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._errors import OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Request
from bt_polars._progress import progress
from bt_polars._spelling import option

_BEFORE_A_GAME = ("home", "away", "winner", "loser", "neutral", "venue", "date", "by")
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
            source = earlier.columns_with(**source)
        inputs.check_options(bt_polars.track, {"date": None} | source | model)
        request = _request(inputs.request_for(source, dialect), earlier)
        table = inputs.read(files, request, where, placed=rejects_ is not None)
        with progress("Tracking"), table.reading():
            rows = table.rows.collect()
            read_as = source | {"on_bad_rows": "raise" if rejects_ is None else "skip"}
            with rejects.counted_later():
                result = _tracked(rows, read_as, model, flags, earlier, file_flags)
            bad = pl.DataFrame() if rejects_ is None else rejects.bad_rows(table, result)
            frames = {"teams": result.teams(), "summary": result.summary()}
            if publish is not None:
                frames["forecasts"] = _with_forecasts(rows, result)
        counts = saved.row_counts(result)
        if not counts["played"]:
            warn("no-games", "No played game was found. Check the input, and any --where.")
        if rejects_ is not None:
            rejects.write(bad, rejects_, out)
        if publish is not None:
            publish(frames, result.save)
    if printing.wanted(out):
        _show(frames["teams"], frames["summary"], printing)
        if printing.for_people:
            table.account(counts, describe(counts))
    if out is None and flags.from_ is not None:
        say(f"The update is not saved. To keep it, pass --out {flags.from_}.")


def _request(request: Request, earlier: Track | None) -> Request:
    """A read of whole rows, in which `7` is text if the earlier track's ids or keys are."""
    text = list(request.text)
    if earlier is not None and request.roles is not None:
        text += request.roles.id_columns * inputs.is_text(earlier.ids.dtype)
        keys = zip(request.roles.keys, earlier.keys.dtypes, strict=False)
        text += [name for name, dtype in keys if inputs.is_text(dtype)]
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


def _with_forecasts(rows: pl.DataFrame, result: Track) -> pl.DataFrame:
    """The good rows. A fixture that is not yet settled passes, with nulls."""
    rows = rows.remove(pl.int_range(pl.len()).is_in(result.rejected()["row"].implode()))
    known = inputs.columns_of({"home": "home", "away": "away"} | result.columns, *_BEFORE_A_GAME)
    fixtures = rows[[name for name in rows.columns if name in known]]
    added = result.predict(fixtures, strict=False)[:, fixtures.width :]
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
