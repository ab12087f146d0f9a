"""The fit behind `fit` and `leaderboard`, and what both say about it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

import bt_polars
from bt_polars import Fit
from bt_polars._cli import inputs, saved, team_tables
from bt_polars._cli.flags import FileFlags, FitColumnFlags, ModelFlags, Scheduler, Where, given
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.rejects import RejectFlags
from bt_polars._cluster.fit import fit_files
from bt_polars._errors import OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Request
from bt_polars._files.stores import Location
from bt_polars._progress import progress
from bt_polars._spelling import count, option

_ESTIMATES = ("estimate", "std_error", "low", "high")


@dataclass(frozen=True)
class RunFlags:
    """Which rows are fitted, and where."""

    where: Where = None
    scheduler: Scheduler = None


@dataclass(frozen=True)
class Fitted:
    """A fit, with the rows that it came from."""

    fit: Fit
    table: inputs.Table
    options: dict[str, Any]

    def account(self) -> None:
        """Say how many games, teams and ties the rows held, and which rows were left out."""
        counts, timed = saved.row_counts(self.fit), self.options["as_of"] is not None
        used = describe(self.fit)
        if {"counts", "weight", "entrant"} & self.options.keys():  # a row is not one game
            self.table.account(counts, used + " up to the last cut-off" * timed)
        else:
            self.table.account(counts, used, later=counts["played"] - counts["games"])


@dataclass(frozen=True)
class FitFlags:
    """Every flag that decides a fit."""

    columns: FitColumnFlags
    model: ModelFlags
    run: RunFlags
    rejects: RejectFlags
    files: FileFlags

    def options(self) -> dict[str, Any]:
        """The arguments of `fit`, checked before any file is opened."""
        options = self.columns.options() | vars(self.model)
        options["as_of"] = self.model.as_of or None
        inputs.check_options(bt_polars.fit, options)
        self.files.dialect()
        if self.run.scheduler is not None and (idle := given(self.rejects)):
            raise OptionError(
                f"{option(idle[0])} needs the rows here, and with --scheduler they are not."
            )
        return options

    def fit(
        self, files: Sequence[sources.Source], out: Location | None, check_pairs: bool = False
    ) -> Fitted:
        """Read and fit the files."""
        options = self.options()
        options["check_pairs"] = check_pairs
        where, scheduler = self.run.where, self.run.scheduler
        self.rejects.check([file.path for file in files], out)
        if scheduler is not None and sources.columnar_format(files[0].local) is None:
            raise OptionError(f"--scheduler needs Parquet files, and {files[0].path} is not one.")
        table = inputs.read_named(files, options, self._request, where, self.rejects.needs_rows)
        options |= table.members | team_tables.arguments(self.columns, table)
        schema = table.rows.collect_schema()
        if self.model.teams:
            options["teams"] = inputs.ids(self.model.teams, table.id_dtype)
        if self.model.as_of and self.columns.date:
            dtype, order = schema[self.columns.date], self.files.date_order
            options["as_of"] = [inputs.cutoff("--as-of", v, dtype, order) for v in self.model.as_of]
        with progress("Fitting"), table.reading():
            if scheduler is not None:
                kept = partial(inputs.keep, where=where)
                fit = fit_files(files, options, scheduler, request=table.request, where=kept)
            else:
                fit = bt_polars.fit(table.rows, **options, on_bad_rows=self.rejects.on_bad_rows)
        saved.note_model(fit)
        table.note(saved.row_counts(fit))
        self.rejects.judge(fit)
        if not saved.row_counts(fit)["games"]:
            warn(
                "no-games",
                "No played game was found, so nothing is ranked. Check the input, and any --where "
                "or --as-of.",
            )
        return Fitted(fit, table, options)

    def _request(self, options: Mapping[str, Any]) -> Request:
        request, whole = inputs.request_for(options, self.files.dialect()), self.rejects.needs_rows
        return replace(request, keep_others=whole, others_as_written=whole)


def describe(result: saved.Result) -> str:
    """What the used rows held."""
    counts = saved.row_counts(result)
    if "entrant" in result.columns:
        return f"{count(counts['games'], 'contest')}, {count(counts['teams'], 'entrant')}"
    return ", ".join(count(counts[f"{noun}s"], noun) for noun in ("game", "team", "tie"))


def show_coefficients(frame: pl.DataFrame, above: pl.DataFrame, printing: PrintFlags) -> None:
    """Beneath a table. A covariate is used as given, so its coefficient may need more digits."""
    sizes = frame["std_error"].filter(frame["std_error"] > 0)
    least: Any = sizes.min() or 1
    decimals = min(max(1 - math.floor(math.log10(least)), 3), 12)
    layout = Layout(dict.fromkeys(_ESTIMATES, decimals), ["std_error"], keys=keys_of(frame, "name"))
    if not frame["std_error"].count():
        frame = frame.drop("std_error", "low", "high")
    if frame.height:
        printing.show_beneath(frame, layout, above)


def keys_of(frame: pl.DataFrame, first: str) -> list[str]:
    """The columns before `first`, which is the first of a frame's own."""
    return frame.columns[: frame.columns.index(first)]
