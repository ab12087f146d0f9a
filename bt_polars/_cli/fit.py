"""`bt-polars fit`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import polars as pl

import bt_polars
from bt_polars._cli import outputs
from bt_polars._cli.flags import ColumnFlags, FileFlags, Inputs, flag, output, switch
from bt_polars._cli.printing import Format, print_frame, ranking
from bt_polars._cli.terminal import progress
from bt_polars._errors import OptionError, warn
from bt_polars._files.reading import dates, numbers, sources
from bt_polars._files.reading.read import scan_results
from bt_polars._files.reading.request import DateOrder, option
from bt_polars._intake.options import Cutoff, checked_points, parse


@dataclass(frozen=True)
class ModelFlags:
    """What is fitted."""

    home_effect: Annotated[
        Literal["none", "single", "team"],
        flag("--home-effect", None, "No home advantage, one for all, or one a team.", "Model"),
    ] = "none"
    ties: Annotated[
        Literal["half", "single", "team"],
        flag("--ties", None, "Half a win, or an outcome with one rate or one a team.", "Model"),
    ] = "half"
    as_of: Annotated[
        list[str] | None,
        flag("--as-of", "VALUE...", "A fit up to each of these dates, or 'each'.", "Model"),
    ] = None
    team: Annotated[
        list[str] | None, flag("--team", "ID", "A team that has yet to play. Repeat.", "Model")
    ] = None
    points: Annotated[
        tuple[float, float, float],
        flag("--points", "W T L", "Points for a win, tie and loss, for rrppg.", "Model"),
    ] = (2, 1, 0)
    prior_sd: Annotated[
        float | None,
        flag("--prior-sd", "SD", "A Normal prior, so that no probability is 0 or 1.", "Model"),
    ] = None


def fit(
    inputs: Inputs,
    columns: ColumnFlags,
    model: ModelFlags,
    file_flags: FileFlags,
    out: Annotated[
        Path | None,
        output("DIR", "Write teams, pairs, classes, summary and fit here, as Parquet."),
    ] = None,
    no_pairs: Annotated[bool, switch("--no-pairs", "Leave out pairs.parquet.")] = False,
    form: Annotated[
        Format | None, flag("--format", None, "Print the teams so. Without --out: table.")
    ] = None,
    scheduler: Annotated[
        str | None, flag("--scheduler", "ADDRESS|local", "Fit Parquet files on a Dask cluster.")
    ] = None,
) -> None:
    """Rank the teams in files of results.

    Example: bt-polars fit games.csv --home host --away guest --scores goals_for goals_against
    """
    options = columns.options()
    options["home_effect"], options["ties"] = model.home_effect, model.ties
    options["as_of"], options["prior_sd"] = model.as_of or None, model.prior_sd
    parse(columns.home, columns.away, options)
    points = checked_points(model.points)
    request = columns.request(file_flags.dialect())
    files = sources.expand(inputs, skip=lambda path: outputs.is_output(path, out))
    if out is not None:
        outputs.check_folder(out, [file.path for file in files], not no_pairs)

    with (
        progress(f"Reading {files[0].path if len(files) == 1 else f'{len(files)} files'}"),
        sources.naming_damage(files),
    ):
        if scheduler is not None and sources.columnar_format(files[0].path) is None:
            raise OptionError(f"--scheduler needs Parquet files, and {files[0].path} is not one.")
        games = scan_results(files if scheduler is None else files[:1], request)
    schema = games.collect_schema()
    if model.team:
        options["teams"] = _ids(model.team, schema[columns.sides[0]])
    if model.as_of and columns.date and not schema[columns.date].is_numeric():
        options["as_of"] = [_cutoff(value, request.dialect.date_order) for value in model.as_of]
    with progress("Fitting"):
        if scheduler is None:
            with sources.naming_damage(files):
                fitted = bt_polars.fit(games, columns.home, columns.away, **options)
        else:
            paths = [file.path for file in files]
            fitted = bt_polars.distributed.fit(
                paths, columns.home, columns.away, scheduler=scheduler, **options
            )
    if not fitted.summary()["games"].sum():
        warn("No played game was found, so nothing is ranked. Check the input and any --as-of.")

    if out is not None:
        with progress(f"Writing {out}"):
            outputs.write_folder(fitted, out, points, not no_pairs)
    if out is None or form is not None:
        teams = fitted.teams(points)
        print_frame(ranking(teams) if form in (None, "table") else teams, form or "table")


def _ids(typed: list[str], dtype: pl.DataType) -> list[object]:
    """Ids from the command line, in the type of the file's."""
    text = pl.Series(typed)
    if not dtype.is_numeric():
        return text.to_list()
    ids = text.cast(dtype, strict=False)
    if ids.has_nulls():
        raise OptionError(f"--team {text.filter(ids.is_null())[0]!r} is no number, as the ids are.")
    return ids.to_list()


def _cutoff(value: str, order: DateOrder | None) -> Cutoff:
    """A cut-off in ISO form, from any spelling that a file may use."""
    text = pl.Series([value])
    if text.str.contains(r"^\d{4}-\d\d-\d\d").item():
        return value
    try:
        days = dates.compact_dates(text)
        if days is None:
            days = dates.dates(text, order)
    except (numbers.AmbiguousError, dates.NoOrderError):
        raise OptionError(
            f"--as-of {value!r} is not clearly one date. Write it like 2024-01-31, "
            f"or pass {option('date_order', 'dmy', 'mdy')}."
        ) from None
    return value if days is None else str(days.item().isoformat())
