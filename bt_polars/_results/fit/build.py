"""From a table to a `Fit`."""

import numpy as np
import polars as pl

from bt_polars._engine.model import TIE, Games
from bt_polars._engine.solution import Solution, solve
from bt_polars._errors import OptionError
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import Table
from bt_polars._intake.columns.ids import factorize_keys, is_text
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.rules import problems
from bt_polars._intake.tally.as_of import accumulate
from bt_polars._intake.tally.contests import number_entrants
from bt_polars._intake.tally.groups import Groups, number_teams
from bt_polars._intake.tally.played import Played
from bt_polars._intake.tally.scan import scan
from bt_polars._intake.tally.tally import Tally
from bt_polars._progress import progress
from bt_polars._results.fit import coefficients, pairs
from bt_polars._results.fit.fit import Fit
from bt_polars._results.shared import guards
from bt_polars._spelling import call, option


def fit_table(table: Table, options: Options) -> Fit:
    with progress("Fitting"):
        scanned = scan(table, options)
        groups, games = for_engine(scanned.games, options, scanned.played)
        counts, rejected = scanned.counts, scanned.rejected
        del scanned
        solution = solve(games, options.model, earlier=groups.earlier())
        return as_fit(groups, solution, options, counts, rejected)


def for_engine(
    tally: Tally, options: Options, entries: Played | None = None
) -> tuple[Groups, Games]:
    games: Games
    if entries is not None:
        groups, games = number_entrants(tally, entries, options)
    else:
        tally = tally if options.as_of is None else accumulate(tally, options.as_of)
        groups, games = number_teams(tally, options.teams, timed=options.as_of is not None)
    if options.check_pairs:
        pairs.check_size(games.sizes)
    return groups, games


def as_fit(
    groups: Groups,
    solution: Solution,
    options: Options,
    counts: RowCounts,
    rejected: pl.DataFrame | None = None,
) -> Fit:
    guards.warn_about_input(groups, solution)
    coefficients.warn_of_strong_prior(groups, solution)
    guards.warn_if_unconverged(groups, ~solution.estimate.converged)
    games = solution.games
    if groups.timed:  # each cut-off counts the earlier games again
        family = factorize_keys(groups.by, games.n_groups)[1]
        games = games.take(np.flatnonzero(np.diff(family, append=-1)))
    ties = 0 if groups.contests else games.counts[TIE].sum()
    return Fit(
        groups,
        solution,
        _columns=options.columns,
        _row_counts=counts.shown(games.played.sum(), ties, len(groups.ids)),
        _rejected=problems.SCHEMA.to_frame() if rejected is None else rejected,
    )


def check_static_dtypes(schema: pl.Schema, options: Options) -> None:
    """A lazy frame's dtypes are fixed before any row is read, and text may be dates or numbers."""
    if options.as_of == "each" and is_text(schema["date"]):
        raise OptionError(
            f"Here {option('as_of', 'each')} needs dates or numbers, and {options.names['date']!r} "
            f"is text. Parse it first, as with {call('str.to_date')}, or call {call('fit')}."
        )
