"""The fit behind `fit` and `leaderboard`, and what both say about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from bt_polars._cli import inputs, rejects
from bt_polars._cli.flags import FileFlags, FitColumnFlags, ModelFlags, Rejects, Scheduler, Where
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cluster.fit import fit_files
from bt_polars._engine.model import TIE, Games
from bt_polars._errors import OptionError, warn
from bt_polars._files.reading import sources
from bt_polars._intake.call.options import Options, parse
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.tally import scan
from bt_polars._progress import progress
from bt_polars._results.fit import build
from bt_polars._results.fit.fit import Fit
from bt_polars._results.shared.display import count

_ESTIMATES = ("estimate", "std_error", "low", "high")


@dataclass(frozen=True)
class RunFlags:
    """Which rows are fitted, and where."""

    where: Where = None
    rejects: Rejects = None
    scheduler: Scheduler = None


@dataclass(frozen=True)
class Fitted:
    """A fit, with the rows that it came from."""

    fit: Fit
    table: inputs.Table
    options: Options
    census: RowCounts
    bad: pl.DataFrame

    def account(self) -> None:
        """Say how many games, teams and ties the rows held, and which rows were left out."""
        summary, tally, keys = self.fit.summary(), self.fit._solution.games, self.options.keys
        timed, ties = self.options.as_of is not None, tally.counts[TIE]
        if timed:  # each cut-off counts the earlier games again
            last = pl.col("as_of") == pl.col("as_of").max()
            is_last = summary.select(last.over(keys) if keys else last).to_series()
            summary = summary.filter(is_last)
            ties = ties[is_last.to_numpy()[tally.team_group[tally.home]]]
        games = float(summary["games"].sum())
        used = describe(games, len(self.fit._groups.ids), float(ties.sum()))
        if self.options.form == "counts" or "weight" in self.options.values:
            self.table.account(self.census, used + " up to the last cut-off" * timed)
        else:
            self.table.account(self.census, used, later=self.census.played - games)


@dataclass(frozen=True)
class FitFlags:
    """Every flag that decides a fit."""

    columns: FitColumnFlags
    model: ModelFlags
    run: RunFlags
    files: FileFlags

    def options(self) -> dict[str, Any]:
        """The arguments of `fit`, checked before any file is opened."""
        options = self.columns.options() | vars(self.model)
        options["as_of"] = self.model.as_of or None
        parsed(options)
        self.files.dialect()
        if self.run.rejects is not None and self.run.scheduler is not None:
            raise OptionError("--rejects needs the rows here, and with --scheduler they are not.")
        return options

    def fit(
        self,
        files: Sequence[sources.Source],
        out: Path | None,
        check: Callable[[Games], None] | None = None,
    ) -> Fitted:
        """Read and fit the files. `check` sees the games before they are solved."""
        options = self.options()
        where, aside, scheduler = self.run.where, self.run.rejects, self.run.scheduler
        request = inputs.request_for(options, self.files.dialect())
        if aside is not None:
            rejects.check(aside, [file.path for file in files], out)
            request = rejects.whole_rows(request)
        if scheduler is not None and sources.columnar_format(files[0].path) is None:
            raise OptionError(f"--scheduler needs Parquet files, and {files[0].path} is not one.")
        table = inputs.read(files, request, where, placed=aside is not None)

        schema, bad = table.rows.collect_schema(), pl.DataFrame()
        if self.model.teams:
            options["teams"] = inputs.ids(self.model.teams, schema[request.needed[0]])
        if self.model.as_of and self.columns.date:
            dtype, order = schema[self.columns.date], self.files.date_order
            options["as_of"] = [inputs.cutoff("--as-of", v, dtype, order) for v in self.model.as_of]
        settled = parsed(options)
        seen: list[RowCounts] = []
        with progress("Fitting"), table.reading():
            if scheduler is not None:
                fit = fit_files(
                    list(files),
                    settled,
                    scheduler,
                    request=inputs.with_filter(request, where),
                    where=partial(inputs.keep, where=where),
                    counted=check,
                    seen=seen.append,
                )
            elif aside is not None:
                tally, problems = scan.set_aside(table.rows, settled, seen.append)
                bad = rejects.bad_rows(table, problems)
                fit = build.fit_tally(tally, settled, check)
            else:
                fit = build.fit_table(table.rows, settled, check, seen.append)
        if not fit.summary()["games"].sum():
            warn(
                "no-games",
                "No played game was found, so nothing is ranked. Check the input, and any --where "
                "or --as-of.",
            )
        return Fitted(fit, table, settled, seen[0], bad)


def parsed(options: dict[str, Any], fitting: bool = True) -> Options:
    """The library's reading of the arguments, whose sides have defaults."""
    rest: Any = {name: value for name, value in options.items() if name not in ("home", "away")}
    return parse(options.get("home", "home"), options.get("away", "away"), rest, fitting=fitting)


def describe(games: float, teams: int, ties: float) -> str:
    """What the used rows held."""
    return f"{count(games, 'game')}, {count(teams, 'team')}, {count(ties, 'tie')}"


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
