"""From a table to a `Fit`."""

from collections.abc import Callable

import polars as pl

from bt_polars._engine.model import Games
from bt_polars._engine.solution import Solution, solve
from bt_polars._errors import OptionError
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import Table, as_frame
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.tally.as_of import accumulate
from bt_polars._intake.tally.groups import Groups, number_teams
from bt_polars._intake.tally.scan import Seen, tally_of
from bt_polars._intake.tally.tally import Tally
from bt_polars._progress import progress
from bt_polars._results.fit.fit import Fit
from bt_polars._results.shared import guards
from bt_polars._spelling import call, option


def fit_table(
    table: Table,
    options: Options,
    counted: Callable[[Games], None] | None = None,
    seen: Seen | None = None,
) -> Fit:
    """`seen` is told how the rows were accounted for."""
    with progress("Fitting"):
        frame = as_frame(table, options.roles())
        return fit_tally(tally_of(frame, options, seen=seen), options, counted)


def fit_tally(
    tally: Tally, options: Options, counted: Callable[[Games], None] | None = None
) -> Fit:
    """`counted` sees the games before they are solved, and may refuse them."""
    groups, games = for_engine(tally, options)
    del tally
    if counted is not None:
        counted(games)
    return as_fit(groups, solve(games, options.model, earlier=groups.earlier()), options)


def for_engine(tally: Tally, options: Options) -> tuple[Groups, Games]:
    if options.as_of is not None:
        tally = accumulate(tally, options.as_of)
    return number_teams(tally, options.teams, timed=options.as_of is not None)


def as_fit(groups: Groups, solution: Solution, options: Options) -> Fit:
    guards.warn_about_input(groups, solution)
    guards.warn_if_unconverged(groups, ~solution.estimate.converged)
    return Fit(groups, solution, options.columns)


def fit_picked(raw: pl.DataFrame, options: Options) -> Fit:
    """Fit columns that are already evaluated and named by their roles."""
    return fit_tally(tally_of(raw, options.picked()), options)


def check_static_dtypes(schema: pl.Schema, options: Options) -> None:
    """A lazy frame's dtypes are fixed before any row is read, and text may be dates or numbers."""
    if options.as_of == "each" and is_text(schema["date"]):
        raise OptionError(
            f"Here {option('as_of', 'each')} needs dates or numbers, and {options.names['date']!r} "
            f"is text. Parse it first, as with {call('str.to_date')}, or call {call('fit')}."
        )
