"""What `simulate` and `knockout` share: the flags of a league, and the files that they name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Annotated, Any

import polars as pl

from bt_polars._cli import inputs, outputs, saved
from bt_polars._cli.fixtures import FixtureFlags, fixtures_request
from bt_polars._cli.flags import TrackColumnFlags, column, flag
from bt_polars._cli.rejects import RejectFlags
from bt_polars._cli.terminal import say
from bt_polars._cli.tracking import StartFlags, TrackFlags, TrackModelFlags
from bt_polars._errors import OptionError
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Dialect, Request, Roles
from bt_polars._files.stores import Location
from bt_polars._files.writing import export
from bt_polars._plot.export import chart_format, write_chart
from bt_polars._progress import progress
from bt_polars._spelling import count

_OUTCOMES = ("result", "scores", "counts", "winner")
_AS_FITTED = "The played games' {}. Default: as in the fit."


def season(name: str, metavar: str | None, text: str) -> Any:
    return flag(name, metavar, text, "Season")


@dataclass(frozen=True)
class SeasonFlags:
    """The rules of a league, and how often it is played."""

    keep_played: Annotated[
        bool, season("--keep-played", None, "Let rows with a result stand, and play the rest.")
    ] = False
    points: Annotated[
        tuple[float, float, float], season("--points", "W T L", "Points for a win, tie and loss.")
    ] = (2, 1, 0)
    tiebreak: Annotated[
        list[str] | None,
        season(
            "--tiebreak",
            "NAME",
            "difference, scored, wins, head_to_head or head_to_head_difference. Repeat, in order.",
        ),
    ] = None
    scores_from: Annotated[
        str | None,
        season("--scores-from", "FILE", "Past games that lend scores. Default: the played rows."),
    ] = None
    overtime: Annotated[
        str | None, season("--overtime", "COLUMN", "True for a game that went past normal time.")
    ] = None
    overtime_points: Annotated[
        tuple[float, float], season("--overtime-points", "W L", "Points for such a win and loss.")
    ] = (2, 1)
    groups: Annotated[
        str | None, season("--groups", "FILE", "Each 'team' and the 'group' that it is placed in.")
    ] = None
    standings: Annotated[
        str | None,
        season(
            "--standings",
            "FILE|0",
            "Each 'team' and its 'points' so far, or 0. Default: a fit's record; 0 for a track.",
        ),
    ] = None
    runs: Annotated[int, season("--runs", "N", "How many times to play it.")] = 10_000
    seed: Annotated[int, season("--seed", "N", "The same seed gives the same table.")] = 0
    scores: Annotated[
        tuple[str, str] | None, column("--scores", _AS_FITTED.format("scores"), "HOME AWAY")
    ] = None
    score: Annotated[str | None, column("--score", _AS_FITTED.format("scores, as 2-1"))] = None
    result: Annotated[str | None, column("--result", _AS_FITTED.format("results"))] = None

    def options(self) -> dict[str, Any]:
        """The library's arguments, with the names of files in place of their tables."""
        if self.scores and self.score:
            raise OptionError("Give the scores once: with --scores, or with --score.")
        options = vars(self) | {"scores": self.scores or self.score}
        return {name: value for name, value in options.items() if name != "score"}


@dataclass(frozen=True)
class Job:
    """A saved result, the library's arguments for it, and where the answer goes."""

    result: saved.Result
    table: inputs.Table | None  # the fixtures'
    options: dict[str, Any]
    out: Location | None
    chart: Location | None

    @contextmanager
    def playing(self) -> Iterator[None]:
        with progress("Simulating"), self.table.reading() if self.table else nullcontext():
            yield

    def account(self, *more: str) -> None:
        """Say in one line what was played."""
        used = ", ".join([*more, count(self.options["runs"], "run")])
        if self.table is None:
            say(f"{used}.")
        else:
            rows = self.options["fixtures"].height
            kind = "game" if self.options["keep_played"] else "fixture"
            self.table.account({"rows": rows}, f"{count(rows, kind)}, {used}")

    def write(self, frame: pl.DataFrame, draw: Callable[[], Any]) -> None:
        if self.chart is not None:
            with progress("Drawing"), outputs.writing(self.chart):
                write_chart(draw(), str(self.chart))
        if self.out is not None:
            outputs.write_frame(frame, self.out)


def open_job(
    name: str,
    paths: Sequence[str],
    rules: SeasonFlags,
    flags: FixtureFlags,
    out: Location | None,
    chart: Location | None,
    bracket: str | None = None,
    tracked: bool = False,
) -> Job:
    """Read every input. No file to be written may be one of them.

    If `tracked`, the result is a track of all the fixtures' rows, and not a saved one.
    """
    options, dialect, path = rules.options(), flags.files.dialect(), saved.path_of(name)
    if out is not None:
        export.writer_for(out)
    if chart is not None:
        chart_format(chart.name)
    if flags.where is not None and not paths:
        raise OptionError("--where picks rows of --fixtures, and there are none. Drop it.")
    named = {"bracket": bracket, "groups": rules.groups, "scores_from": rules.scores_from}
    if rules.standings == "0":
        options["standings"] = 0
    else:
        named["standings"] = rules.standings
    files = {role: inputs.expand([file]) for role, file in named.items() if file is not None}
    fixtures = inputs.expand(paths) if paths else []
    read = [
        *outputs.with_its_folder(path),
        *(f.path for own in (fixtures, *files.values()) for f in own),
    ]
    outputs.spare_inputs([out], read)
    outputs.spare_inputs([chart], read, "--chart")

    result, table = _track(fixtures, options, flags) if tracked else saved.load(path), None
    options |= flags.columns.options(result)
    columns = flags.columns.named(result)

    def request(columns: Mapping[str, Any], results: bool = rules.keep_played) -> Request:
        plain = fixtures_request(columns, result, flags.columns, dialect)
        return _with_results(plain, result, options) if results else plain

    if fixtures:
        table = inputs.read_named(fixtures, columns, request, flags.where)
        with table.reading():
            options |= {"fixtures": table.rows.collect(), **table.members}
        table.note({"rows": options["fixtures"].height})
        columns |= table.members
    past = request(columns, results=True)
    requests = {
        "standings": _listing(
            result, ("team", "points"), Roles(ids=(("team",),), values=("points",))
        ),
        "groups": _listing(result, ("team", "group"), Roles(ids=(("team",),), keys=("group",))),
        "bracket": _bracket(result, dialect),
        "scores_from": replace(past, needed=(), optional=(*past.needed, *past.optional)),
    }
    options |= {role: _whole(own, requests[role]) for role, own in files.items()}
    return Job(result, table, options, out, chart)


def _track(
    files: list[sources.Source], options: dict[str, Any], flags: FixtureFlags
) -> saved.Result:
    scores = options["scores"]
    outcome = {
        "result": options["result"],
        "score" if isinstance(scores, str) else "scores": scores,
    }
    columns = TrackColumnFlags(**vars(flags.columns), **outcome)
    tracking = TrackFlags(
        columns, TrackModelFlags(), StartFlags(), rejects=RejectFlags(), files=flags.files
    )
    return tracking.track(files, None, None).track


def _whole(files: list[sources.Source], request: Request) -> pl.DataFrame:
    table = inputs.read(files, request, None)
    with table.reading():
        return table.rows.collect()


def _with_results(request: Request, result: saved.Result, options: dict[str, Any]) -> Request:
    """With the columns of the outcome typed as `fit` types them."""
    given = {name: options[name] for name in ("scores", "result") if options[name]}
    own = {name: value for name, value in result.columns.items() if name in (*_OUTCOMES, "labels")}
    played = inputs.request_for(given or own, request.dialect)
    assert request.roles is not None
    assert played.roles is not None
    values = (*played.roles.values, *inputs.columns_of(options, "overtime"))
    winner = None if "loser" in result.columns else played.roles.winner
    text = () if "loser" in result.columns else played.text
    roles = replace(request.roles, values=(*request.roles.values, *values), winner=winner)
    optional = (*request.optional, *values, *text)
    return replace(request, roles=roles, text=(*request.text, *text), optional=optional)


def _listing(result: saved.Result, needed: tuple[str, ...], roles: Roles) -> Request:
    """With its ids and keys typed as the result's are."""
    by = result.keys.get_columns()[: len(result.columns.get("by", ()))]
    keys = tuple(key.name for key in by)
    text = tuple(c.name for c in (result.ids.alias("team"), *by) if inputs.is_text(c.dtype))
    roles = replace(roles, keys=(*roles.keys, *keys))
    return Request(needed=needed, roles=roles, text=text, optional=keys)


def _bracket(result: saved.Result, dialect: Dialect) -> Request:
    """Its names stay as they are written. Its dates are in the order of the fixtures'."""
    names, values = ("slot", "first", "second", "winner"), ("best_of", "neutral")
    roles = Roles(keys=("round",), values=values, dates=("date",))
    request = _listing(result, ("slot", "round", "first", "second"), roles)
    return replace(
        request,
        dialect=Dialect(date_order=dialect.date_order),
        text=(*request.text, *names),
        optional=(*request.optional, *values, "date", "winner"),
    )
