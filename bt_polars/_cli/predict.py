"""`bt-polars predict`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import bt_polars
from bt_polars._cli import outputs
from bt_polars._cli.flags import FileFlags, SavedFit, column, flag, output, switch
from bt_polars._cli.printing import Format, print_frame
from bt_polars._cli.terminal import progress
from bt_polars._errors import OptionError
from bt_polars._files.reading import sources
from bt_polars._files.reading.read import scan_results
from bt_polars._files.reading.request import Dialect, Request, Roles
from bt_polars._files.writing import export
from bt_polars._files.writing.atomic import replacing
from bt_polars._intake.codes import is_text


@dataclass(frozen=True)
class FixtureFlags:
    """The fixtures' columns, where they are not named as the fit's were."""

    home: Annotated[str | None, column("--home", "Default: as in the fit.")] = None
    away: Annotated[str | None, column("--away", "Default: as in the fit.")] = None
    neutral: Annotated[str | None, column("--neutral", "Default: as in the fit.")] = None
    date: Annotated[str | None, column("--date", "Default: as in the fit.")] = None
    by: Annotated[list[str] | None, column("--by", "One for each key of the fit. Repeat.")] = None


def predict(
    saved: SavedFit,
    fixtures: Annotated[
        list[str], typer.Argument(metavar="FIXTURES", help="Files, globs or hive folders.")
    ],
    columns: FixtureFlags,
    file_flags: FileFlags,
    out: Annotated[
        Path | None,
        output("FILE", "Write a .parquet, .csv, .tsv, .json, .jsonl or .arrow file."),
    ] = None,
    form: Annotated[
        Format | None, flag("--format", None, "Print the rows so. Without --out: table.")
    ] = None,
    fill: Annotated[
        bool, switch("--fill", "Equal shares where the results leave a probability open.")
    ] = False,
) -> None:
    """Add the relation and the probabilities to each fixture.

    Example: bt-polars predict ratings/ fixtures.csv --out forecasts.parquet
    """
    dialect, path = file_flags.dialect(), outputs.saved_fit_path(saved)
    write = None if out is None else export.writer_for(out)
    files = sources.expand(fixtures)
    if out is not None:
        kept = [path.parent / name for name in outputs.FILES.present(path.parent)]
        outputs.spare_inputs([out], [path, *kept, *(file.path for file in files)])
    with progress("Predicting"):
        fit = bt_polars.load(path)
        with sources.naming_damage(files):
            table = scan_results(files, _request(fit, columns, dialect)).collect()
        forecasts = fit.predict(table, **vars(columns), fill=fill)
        if out is not None and write is not None:
            with outputs.writing(out), replacing(out) as temporary, temporary.open("wb") as file:
                write(forecasts, file)
    if out is None or form is not None:
        print_frame(forecasts, form or "table")


def _request(fit: bt_polars.Fit, given: FixtureFlags, dialect: Dialect) -> Request:
    """A read that types the fixtures' ids and keys as the fit's are: `7` may be text there."""

    def name(flagged: str | None, own: object) -> tuple[str, ...]:
        chosen = flagged or own
        return (chosen,) if isinstance(chosen, str) else ()

    own, groups = fit._columns, fit._groups
    if given.by and not own.by:
        raise OptionError("This fit has no groups, so --by does not apply. Leave it out.")
    if given.by and len(given.by) != len(own.by):
        raise OptionError(f"--by needs one column for each of {[key.name for key in groups.by]}.")
    sides = name(given.home, own.home) + name(given.away, own.away)
    typed = dict.fromkeys(sides, groups.ids.dtype)
    for flagged, key, values in zip(given.by or [""] * len(own.by), own.by, groups.by, strict=True):
        typed |= dict.fromkeys(name(flagged, key), values.dtype)
    dates = name(given.date, own.date) + tuple(key for key in typed if typed[key].is_temporal())
    neutral = name(given.neutral, own.neutral)
    roles = Roles(
        ids=(sides,),
        keys=tuple(key for key, dtype in typed.items() if not dtype.is_float()),
        values=neutral,
        dates=dates,
    )
    # `predict` has its own answer for these: no venue means at home, and a fit on winners and
    # losers takes fixtures with a home and an away column.
    optional = (() if given.neutral else neutral) + (sides if own.neutral is True else ())
    text = [key for key, dtype in typed.items() if is_text(dtype)]
    if own.neutral is True and not (given.home or given.away):
        optional += ("home", "away")
        text += ["home", "away"] * bool(set(sides) & set(text))
    needed = [key for key in dict.fromkeys([*typed, *dates, *neutral]) if key not in optional]
    return Request(dialect, tuple(needed), roles, tuple(text), optional=optional)
