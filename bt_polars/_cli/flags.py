"""The options that several commands share. A field is named as the library's argument is."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

import typer

from bt_polars._errors import OptionError
from bt_polars._files.reading.request import DateOrder, Dialect
from bt_polars._files.stores import Location, location

_FILES = "Files (detected unless given)"
_MEANINGS = {"home": "home", "away": "away", "tie": "tie", "unplayed": None}


def flag(name: str, metavar: str | None, text: str, panel: str | None = None, **more: Any) -> Any:
    """An option with its help text, listed under `panel`. With no `metavar` it takes no value."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, **more)


def output(name: str, metavar: str, text: str, panel: str | None = None) -> Any:
    """An option that names a file or folder to write."""

    def place(typed: str) -> Location:
        try:
            return location(typed)
        except OptionError as error:
            raise typer.BadParameter(str(error)) from None

    return flag(name, metavar, text, panel, parser=place)


def column(name: str, text: str, metavar: str = "COLUMN") -> Any:
    """An option that names a column."""
    return flag(name, metavar, text, "Columns")


def given(*groups: Any) -> list[str]:
    """The fields of these groups of flags that are not at their defaults."""
    return [f.name for flags in groups for f in fields(flags) if vars(flags)[f.name] != f.default]


def _file(name: str, metavar: str | None, text: str) -> Any:
    return flag(name, metavar, text, _FILES)


def _prior_sd(typed: str) -> float | str:
    try:
        return typed if typed == "auto" else float(typed)
    except ValueError:
        raise typer.BadParameter(f"{typed!r} is neither a number nor 'auto'.") from None


Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT",
        help="Files, globs or folders, here or in an object store: Parquet, CSV and more.",
    ),
]
Saved = Annotated[
    str,
    typer.Argument(
        metavar="FIT", help="A folder that 'fit' or 'track' wrote, or a saved fit or track."
    ),
]
Where = Annotated[
    str | None, flag("--where", "SQL", 'Keep only such rows, as in "season >= 2020".', "Rows")
]
FrameOut = Annotated[
    Location | None,
    output("--out", "FILE", "Write a .parquet, .csv, .tsv, .json, .jsonl or .arrow file."),
]
Scheduler = Annotated[
    str | None,
    flag("--scheduler", "ADDRESS", "Fit Parquet files on this Dask cluster, or 'local'."),
]
Aliases = Annotated[
    str | None, column("--aliases", "A table of each 'alias' and its 'team'.", "FILE")
]
Teams = Annotated[
    list[str] | None, flag("--team", "ID", "A team that has yet to play. Repeat.", "Model")
]


@dataclass(frozen=True)
class FileFlags:
    """How the input files are spelled."""

    encoding: Annotated[str | None, _file("--encoding", "NAME", "Such as cp1251 or gbk.")] = None
    separator: Annotated[str | None, _file("--separator", "CHAR", "One character, or 'tab'.")] = (
        None
    )
    decimal: Annotated[str | None, _file("--decimal", "MARK", "A point or a comma.")] = None
    date_order: Annotated[
        DateOrder | None, _file("--date-order", "ORDER", "dmy, mdy or ymd, for such as 01/02/2024.")
    ] = None
    header_row: Annotated[
        int | None, _file("--header-row", "N", "The header's line, counted from 1.")
    ] = None
    no_header: Annotated[
        bool, _file("--no-header", None, "The columns are column_1, column_2 and so on.")
    ] = False
    sheet: Annotated[str | None, _file("--sheet", "NAME", "The sheet of a workbook.")] = None
    ragged: Annotated[
        bool, _file("--ragged", None, "Read rows of the wrong length from the left, unchecked.")
    ] = False

    def dialect(self) -> Dialect:
        options = dict(vars(self))
        options["header"] = not options.pop("no_header")
        if self.separator in ("tab", r"\t"):
            options["separator"] = "\t"
        return Dialect(**options)


@dataclass(frozen=True)
class ColumnFlags:
    """Which columns hold the games."""

    home: Annotated[
        str | None,
        column("--home", "The first side, or in a track its members, as p1,p2. Default: home."),
    ] = None
    away: Annotated[str | None, column("--away", "The other side. Default: away.")] = None
    result: Annotated[
        str | None,
        column("--result", "Labels such as H/A/D or 1/0.5/0. The default outcome, from 'result'."),
    ] = None
    labels: Annotated[
        list[str] | None,
        column(
            "--label", "A label's meaning: home, away, tie or unplayed. Repeat.", "VALUE=MEANING"
        ),
    ] = None
    scores: Annotated[
        tuple[str, str] | None,
        column("--scores", "Two scores; the higher wins. With --loser, the winner's first.", "H A"),
    ] = None
    score: Annotated[str | None, column("--score", "Both scores in one column, as 2-1.")] = None
    counts: Annotated[
        str | None,
        column("--counts", "Home wins, away wins and any ties of a pairing.", "H,A[,T]"),
    ] = None
    winner: Annotated[str | None, column("--winner", "The winning team, or a tie label.")] = None
    loser: Annotated[
        str | None, column("--loser", "With --winner, in place of --home and --away.")
    ] = None
    contest: Annotated[
        list[str] | None, column("--contest", "The race, for one row an entrant. Repeat.")
    ] = None
    entrant: Annotated[str | None, column("--entrant", "Who took part in the contest.")] = None
    place: Annotated[str | None, column("--place", "The lowest wins. Blank or DNF is last.")] = None
    descending: Annotated[
        bool, flag("--descending", None, "The highest --place wins, as points do.", "Columns")
    ] = False
    neutral: Annotated[str | None, column("--neutral", "True where no side was at home.")] = None
    venue: Annotated[
        str | None, column("--venue", "Where the first side, or the winner, played: H, A or N.")
    ] = None
    weight: Annotated[str | None, column("--weight", "How many games the row counts as.")] = None
    by: Annotated[list[str] | None, column("--by", "Each group stands alone. Repeat.")] = None
    date: Annotated[str | None, column("--date", "Dates or round numbers.")] = None
    covariates: Annotated[
        list[str] | None,
        column("--covariate", "A number or flag, from the first side's view. Repeat."),
    ] = None
    game_id: Annotated[
        list[str] | None, column("--game-id", "A game with an earlier one's id is bad. Repeat.")
    ] = None
    aliases: Aliases = None

    def options(self) -> dict[str, Any]:
        """The library's arguments for the flags that were given, less those that name files."""
        options = {
            name: value
            for name, value in vars(self).items()
            if value not in (None, [], False) and name not in ("aliases", "pools")
        }
        if self.score is not None:
            if self.scores is not None:
                raise OptionError("Give --score for one column or --scores for two, not both.")
            options["scores"] = options.pop("score")
        if self.counts is not None:
            options["counts"] = [name.strip() for name in self.counts.split(",")]
        if self.labels:
            options["labels"] = _labels(self.labels)
        return options


@dataclass(frozen=True)
class FitColumnFlags(ColumnFlags):
    """With the columns that only a fit takes."""

    cluster: Annotated[
        str | None, column("--cluster", "Games that share a value here are not independent.")
    ] = None


@dataclass(frozen=True)
class TrackColumnFlags(ColumnFlags):
    """With what only a track learns from."""

    measures: Annotated[
        list[str] | None,
        column("--measure", "A lead known after the game, or both sides' numbers as h,a. Repeat."),
    ] = None
    context: Annotated[
        str | None, column("--context", "Each team has an offset for each value, such as clay.")
    ] = None
    pools: Annotated[
        str | None, column("--pools", "A table of each 'team' and its 'pool', or league.", "FILE")
    ] = None


@dataclass(frozen=True)
class ModelFlags:
    """What is fitted."""

    home_effect: Annotated[
        Literal["none", "single", "team"],
        flag("--home-effect", "MODEL", "none, single (one for all) or team (one each).", "Model"),
    ] = "none"
    ties: Annotated[
        Literal["half", "single", "team"],
        flag("--ties", "MODEL", "half (a win), or an outcome with a single or team rate.", "Model"),
    ] = "half"
    as_of: Annotated[
        list[str] | None,
        flag("--as-of", "VALUE...", "A fit up to each such --date, or 'each' for all.", "Model"),
    ] = None
    teams: Teams = None
    prior_sd: Annotated[
        Any,
        flag(
            "--prior-sd",
            "SD|auto",
            "A Normal prior, so that every team is rated and no probability is 0 or 1.",
            "Model",
            parser=_prior_sd,
        ),
    ] = None


def _labels(typed: list[str]) -> dict[str, str | None]:
    labels: dict[str, str | None] = {}
    for item in typed:
        value, sign, meaning = item.rpartition("=")
        if not sign or meaning not in _MEANINGS:
            raise OptionError(f"--label takes VALUE=home|away|tie|unplayed, not {item!r}.")
        if labels.setdefault(value, _MEANINGS[meaning]) != _MEANINGS[meaning]:
            raise OptionError(f"--label gives {value!r} two meanings. Keep one.")
    return labels
