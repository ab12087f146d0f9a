"""Read fixtures for a saved fit or track, in the terms of the games that it saw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import polars as pl
import typer

from bt_polars import Fit
from bt_polars._cli import inputs, outputs, saved, team_tables
from bt_polars._cli.flags import Aliases, FileFlags, Where, column
from bt_polars._errors import OptionError
from bt_polars._files.reading.request import Dialect, Request, Roles
from bt_polars._files.stores import Location
from bt_polars._spelling import count

Fixtures = Annotated[
    list[str], typer.Argument(metavar="FIXTURES", help="Files, globs or hive folders.")
]
_AS_FITTED = "Default: as in the fit."


@dataclass(frozen=True)
class FixtureColumns:
    """The fixtures' columns, where they are not named as the fit's were."""

    home: Annotated[str | None, column("--home", _AS_FITTED)] = None
    away: Annotated[str | None, column("--away", _AS_FITTED)] = None
    neutral: Annotated[str | None, column("--neutral", _AS_FITTED)] = None
    venue: Annotated[str | None, column("--venue", _AS_FITTED)] = None
    date: Annotated[str | None, column("--date", _AS_FITTED)] = None
    by: Annotated[list[str] | None, column("--by", "One for each key of the fit. Repeat.")] = None
    covariates: Annotated[
        list[str] | None, column("--covariate", "One for each of the fit's. Repeat.")
    ] = None
    context: Annotated[str | None, column("--context", "Default: as in the track.")] = None
    aliases: Aliases = None

    def options(self, result: saved.Result) -> dict[str, Any]:
        """The library's arguments for the flags that were given."""
        if self.covariates and not (isinstance(result, Fit) or "covariates" in result.columns):
            raise OptionError("This track has no covariates, so --covariate does not apply.")
        if self.context and isinstance(result, Fit):
            raise OptionError("A fit has no contexts, so --context does not apply.")
        return self._given() | team_tables.aliases(self.aliases)

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    def named(self, result: saved.Result) -> dict[str, Any]:
        """The columns that the result will look for, by argument."""
        own = dict(result.columns)
        if "loser" in own:
            own |= {"home": own["winner"], "away": own["loser"]}
        return {"home": "home", "away": "away"} | own | self._given()


@dataclass(frozen=True)
class FixtureFlags:
    """Which fixtures, and how they are written."""

    columns: FixtureColumns
    files: FileFlags
    where: Where = None

    def open(
        self,
        name: str,
        paths: list[str],
        written: dict[str, Location | None],
    ) -> tuple[saved.Result, inputs.Table, pl.DataFrame]:
        """The saved result and the fixtures. No file to be `written`, by flag, may be an input."""
        dialect, path = self.files.dialect(), saved.path_of(name)
        files = inputs.expand(paths)
        read: list[object] = [
            *outputs.with_its_folder(path),
            *(file.path for file in files),
        ]
        for flag, target in written.items():
            outputs.spare_inputs([target], read, flag)
        result = saved.load(path)
        request = partial(fixtures_request, result=result, given=self.columns, dialect=dialect)
        table = inputs.read_named(files, self.columns.named(result), request, self.where)
        with table.reading():
            rows = table.rows.collect()
        table.note({"rows": rows.height})
        return result, table, rows


def account(table: inputs.Table, fixtures: int) -> None:
    """Say how many rows were taken as fixtures."""
    table.account({"rows": fixtures}, count(fixtures, "fixture"))


def fixtures_request(
    named: Mapping[str, Any], result: saved.Result, given: FixtureColumns, dialect: Dialect
) -> Request:
    """A read that types the fixtures' ids and keys as the fit's are: `7` may be text there."""
    own, ids = result.columns, result.ids.dtype
    by = result.keys.get_columns()[: len(own.get("by", ()))]
    asked_by: dict[str, str] = {}

    def names(option: str) -> tuple[str, ...]:
        found = inputs.columns_of(named, option)
        asked_by.update(dict.fromkeys(found, option))
        return found

    if given.by and not by:
        raise OptionError("This fit has no groups, so --by does not apply. Leave it out.")
    if given.by and len(given.by) != len(by):
        raise OptionError(f"--by needs one column for each of {[key.name for key in by]}.")
    # A result of contests prices entries, or pairs, by which columns the fixtures have.
    paired, raced = given.home or given.away, "entrant" in named
    entries = names("entrant") * (not paired)
    sides, keys = names("home") + names("away"), names("by")
    typed = dict.fromkeys(sides + entries, ids)
    for key, values in zip(named.get("by", ()), by, strict=True):
        if key in keys:
            typed[key] = values.dtype
    place = names("neutral") + names("venue")
    roles = Roles(
        ids=(sides, entries) if entries else (sides,),
        keys=tuple(key for key, dtype in typed.items() if not dtype.is_float())
        + names("contest")
        + names("context"),
        values=place + names("covariates"),
        dates=names("date") + tuple(key for key, dtype in typed.items() if dtype.is_temporal()),
    )
    # The library has its own answer where these are absent: no venue means at home, one cut-off
    # or a track needs no date, and a fit on winners and losers takes a home and an away column.
    optional = [name for name in place if name not in (given.neutral, given.venue)]
    one_fit = result.keys.width > len(by) and result.keys["as_of"].n_unique() == 1
    if not given.date and (one_fit or not isinstance(result, Fit)):
        optional += names("date")
    text = [key for key, dtype in typed.items() if inputs.is_text(dtype)]
    if raced:
        optional += [*sides] * (not paired)
        optional += inputs.columns_of(own, "entrant", "contest")
    elif ("loser" in own or own.get("neutral") is True or "venue" in own) and not paired:
        optional += [*sides, "home", "away"]
        text += ["home", "away"] * inputs.is_text(ids)
    needed = tuple(name for name in asked_by if name not in optional)
    return Request(dialect, needed, roles, tuple(text), optional=tuple(optional), options=asked_by)
