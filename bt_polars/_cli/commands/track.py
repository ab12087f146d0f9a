"""`bt-polars track`."""

from typing import Annotated

import polars as pl

from bt_polars import Track
from bt_polars._cli import boards, inputs, outputs, saved
from bt_polars._cli.boards import BoardFlags
from bt_polars._cli.fitting import describe, keys_of
from bt_polars._cli.flags import Inputs, flag, given, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._cli.tracking import Tracked, TrackFlags
from bt_polars._errors import warn
from bt_polars._files.stores import Location
from bt_polars._progress import progress

_BEFORE_A_GAME = (
    *inputs.SIDES,
    "contest",
    "neutral",
    "venue",
    "date",
    "by",
    "covariates",
    "context",
)
_SHARED = ("home_advantage", "tie_propensity")
_DECIMALS = dict.fromkeys(("strength", "sd", *_SHARED), 3)


def track(
    paths: Inputs,
    flags: TrackFlags,
    leaderboard: Annotated[
        bool,
        flag(
            "--leaderboard", None, "Print the active teams' ratings and intervals.", "Leaderboard"
        ),
    ] = False,
    in_context: Annotated[
        str | None,
        flag("--in-context", "VALUE", "Print the leaderboard of this --context.", "Leaderboard"),
    ] = None,
    *,
    rating: BoardFlags,
    printing: PrintFlags,
    out: Annotated[
        Location | None,
        output("--out", "DIR", "Write forecasts, teams, summary and track here, as Parquet."),
    ] = None,
) -> None:
    """Follow ratings through time, and forecast each game.

    Example: bt-polars track games.csv --scores home_score away_score --date date --out ratings/
    """
    flags.start.check(out)
    flags.columns.options()
    flags.files.dialect()
    if leaderboard := leaderboard or in_context is not None or bool(given(rating)):
        rating.check()

    # The feed and the earlier track are read within the turn, or a run that had to wait could put
    # older games in place of newer ones.
    def follow(publish: outputs.Publish | None) -> tuple[Tracked, pl.DataFrame | None]:
        files = inputs.expand(paths, out)
        earlier = flags.start.earlier(out)
        read: list[object] = [file.path for file in files]
        if out is not None:
            outputs.TRACK.check(out, outputs.TRACK.frames, read)
        for name in filter(None, (flags.start.from_, flags.start.settings)):
            read += outputs.with_its_folder(saved.path_of(name, outputs.TRACK))
        flags.rejects.check(read, out)
        tracked = flags.track(files, earlier, out)
        result, frames = tracked.track, {}
        if out is not None and (replaced := out / outputs.TRACK.saved).is_file():
            saved.note_changes(result, replaced, quietly=flags.start.resume)
        elif earlier is not None and _same_teams(result, earlier):
            saved.note_changes(result, earlier)
        if out is not None:
            with progress("Forecasting"):
                frames = {"teams": result.teams(), "summary": result.summary()}
                frames["forecasts"] = _with_forecasts(tracked)
        board = None
        if leaderboard:
            with progress("Rating"):
                board = result.leaderboard(**rating.options(result.ids.dtype), context=in_context)
        flags.rejects.write(tracked.table, result, out)
        if publish is not None:
            publish(frames, result.save)
        return tracked, board

    tracked, board = follow(None) if out is None else outputs.TRACK.in_turn(out, follow)
    if board is not None or printing.wanted(out):
        if board is None:
            _show(tracked.track.teams(), tracked.track.summary(), printing)
        else:
            boards.show(tracked.track, board, rating, printing)
        if printing.for_people:
            tracked.table.account(saved.row_counts(tracked.track), describe(tracked.track))
            for note in tracked.track.notes() if board is None else ():
                say(note)
        boards.say_caveats(rating, printing)
    if out is None and flags.start.from_ is not None:
        say(f"The update is not saved. To keep it, pass --out {flags.start.from_}.")


def _same_teams(result: Track, earlier: Track) -> bool:
    """A track may lend its settings to another league, whose feed is then none the smaller."""
    ids, known = (track.ids.cast(pl.String) for track in (result, earlier))
    return 2 * ids.is_in(known.implode()).sum() > len(ids)


def _with_forecasts(tracked: Tracked) -> pl.DataFrame:
    """The good rows. A fixture that is not yet settled passes, with nulls."""
    result, derived = tracked.track, tracked.table.derived
    rows = tracked.rows.remove(pl.int_range(pl.len()).is_in(result.rejected()["row"].implode()))
    known = inputs.columns_of({"home": "home", "away": "away"} | result.columns, *_BEFORE_A_GAME)
    of_date = f"{result.columns['date']}_"  # its offsets from UTC
    fixtures = rows[[name for name in rows.columns if name in known or name.startswith(of_date)]]
    added = result.predict(fixtures, strict=False)[:, fixtures.width :]
    rows = rows.drop(derived)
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
