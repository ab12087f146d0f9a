"""A fit's fixtures as leagues to play out: one for each group, and each cut-off before them."""

import numpy as np
import polars as pl

from bt_polars._engine import batches
from bt_polars._engine.arrays import Bools, Ints, quiet_underflow, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.fitted import Fitted
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import in_one_cluster
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.options import Columns
from bt_polars._intake.call.tables import Table, as_frame, names_in, nearest, pick
from bt_polars._intake.columns.cutoffs import last_before
from bt_polars._intake.columns.ids import aligned, factorize_keys, match
from bt_polars._intake.games import fixtures
from bt_polars._intake.games.fixtures import Fixtures
from bt_polars._intake.games.rows import is_missing
from bt_polars._intake.rules.problems import Report
from bt_polars._intake.rules.rules import SELF
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.frames import points_for
from bt_polars._results.fit.predict import columns_for
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._results.shared.simulate import League, Plan, Standings, play_out
from bt_polars._spelling import option


@quiet_underflow()
def simulate(
    groups: Groups,
    solution: Solution,
    fitted: Columns,
    table: Table,
    given: Columns,
    standings: Standings,
    plan: Plan,
) -> pl.DataFrame:
    """`Fit.simulate`. The `given` columns replace the `fitted` ones."""
    points_for(solution, plan.points)
    table, present = names_in(table)
    rows = _read(table, columns_for(groups, solution, fitted, given, present))
    leagues = [
        _league(groups, solution, group, rows, own, plan)
        for group, own in _rows_by_group(groups, rows).items()
    ]
    if standings is None:
        _warn_about_records(groups, solution, leagues)
    return play_out(groups, leagues, standings, plan)


def _read(table: Table, columns: Columns) -> Fixtures:
    roles, names = columns.roles(), columns.names()
    raw = pick(as_frame(table, roles), roles).collect(engine="in-memory")
    rows = fixtures.read(raw, names)
    home, away = aligned([rows.home, rows.away])
    nameless = is_missing(home) | is_missing(away)
    itself = SELF.problem(names["away"], raw["away"], (home == away).fill_null(False) & ~nameless)
    if report := Report().add([*rows.problems, itself]):
        raise report.error()
    _refuse(nameless.to_numpy(), "a team still to be named")
    if rows.dates is not None:
        _refuse(rows.dates.is_null().to_numpy(), "no date")
    return rows


def _refuse(flags: Bools, lack: str) -> None:
    if flags.any():
        raise DataError(
            f"Some fixtures cannot be played: {np.count_nonzero(flags):,} with {lack}, such as "
            f"row {np.argmax(flags)}. Correct them, or drop them."
        )


def _rows_by_group(groups: Groups, rows: Fixtures) -> dict[int, Ints]:
    """The fixtures that each group plays. A cut-off has those dated after it."""
    by, family, families = factorize_keys(groups.by, len(groups.unplayed))
    wanted = match(rows.keys, by) if rows.keys else np.full(len(rows.home), families - 1)
    _refuse(wanted < 0, "a key that the fit has not seen" if rows.keys else "no game to go by")
    first: Ints = np.searchsorted(family, wanted)
    last = first
    if rows.dates is not None:
        last = last_before(groups.keys[-1], groups.latest, family, wanted, rows.dates)
        if early := np.count_nonzero(last < 0):
            warn(
                "past-fixtures",
                f"{early:,} of the fixtures {'is' if early == 1 else 'are'} dated on or before the "
                f"fit's first cut-off, such as row {np.argmax(last < 0)}, and so left out. Give a "
                "postponed game its new date.",
            )
    found: dict[int, Ints] = {}
    if len(family) == 1 and not groups.by:  # with nothing left to play, it is given as it stands
        found[0] = np.zeros(0, dtype=np.intp)
    order = np.argsort(wanted, kind="stable")
    for own in np.split(order, run_starts(wanted[order]))[1:]:
        for group in range(first[own[0]], last[own].max() + 1):
            found[group] = own[last[own] >= group]
    return found


def _league(
    groups: Groups, solution: Solution, group: int, rows: Fixtures, own: Ints, plan: Plan
) -> League:
    teams = np.arange(solution.games.n_teams)[solution.games.teams_of(group)]
    ids, part = groups.id_of(teams, "team"), batches.part(solution, slice(group, group + 1))
    named = pl.concat(aligned([rows.home.gather(own), rows.away.gather(own)]))
    sides = match([named], [ids])
    if (sides < 0).any():
        raise _strangers(named.filter(sides < 0), ids, describe(groups, group))
    home, away = sides.reshape(2, -1)
    neutral, covariates = rows.neutral[own], rows.covariates[:, own]
    order = np.lexsort((*covariates, neutral, away, home))  # so that the table's does not matter
    home, away = home[order], away[order]
    source = Fitted(part, home, away, neutral[order], covariates[:, order])

    if len(own) and len(unsettled := np.flatnonzero(source.unsettled())):
        a, b = ids[int(home[unsettled[0]])], ids[int(away[unsettled[0]])]
        raise OptionError(
            f"In {describe(groups, group)}, the results force a probability or leave it open "
            f"in {len(unsettled):,} of the fixtures, such as {a!r} against {b!r}. A simulation "
            f"needs finite odds: fit with a prior, as in {option('prior_sd', 'auto')}."
        )
    if len(own) and in_one_cluster(part).any():
        raise OptionError(
            f"In {describe(groups, group)}, the games are all in one cluster, so the fit's "
            f"uncertainty cannot be measured. Choose a finer {option('cluster')}, or leave it out."
        )
    so_far = np.array(plan.points) @ part.games.record[[HOME, TIE, AWAY]]
    return League(group, ids.gather(home), ids.gather(away), source, (ids, so_far))


def _strangers(unseen: pl.Series, known: pl.Series, where: str) -> DataError:
    close = nearest(str(unseen[0]), known.cast(pl.String).to_list())
    hint = f" The nearest ids are {', '.join(map(repr, close))}." if close else ""
    return DataError(
        f"The fixtures name {some_ids(unseen)}, with no game in {where}.{hint} To play a newcomer, "
        f"fit with it in {option('teams')} and with a prior, as in {option('prior_sd', 'auto')}."
    )


def _warn_about_records(groups: Groups, solution: Solution, leagues: list[League]) -> None:
    """Where the fit's own record is unlikely to be the points so far."""
    games = solution.games
    for league in leagues:
        counts, where = games.counts[:, games.rows_of(league.group)], describe(groups, league.group)
        unplayed = groups.unplayed[league.group]
        if (counts % 1).any():
            warn(
                "weighted-standings",
                f"In {where}, the games are weighted, and so are the points so far. "
                f"Give the real ones in {option('standings')}.",
            )
            return
        if unplayed and counts.any() and len(league.home) == counts.sum() + unplayed:
            warn(
                "played-fixtures",
                f"In {where}, there are as many fixtures as the fit had rows, so the games that "
                "were played may be counted twice. Keep only the fixtures that have no result.",
            )
            return
