"""A fit's fixtures as leagues to play out: one for each group, and each cut-off before them."""

import numpy as np
import polars as pl

from bt_polars._engine import batches
from bt_polars._engine.arrays import Ints, quiet_underflow, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.fitted import Fitted
from bt_polars._engine.solution import Solution
from bt_polars._engine.uncertainty.covariance import in_one_cluster
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.tables import nearest
from bt_polars._intake.columns.ids import aligned, factorize_keys, match
from bt_polars._intake.games.fixtures import Fixtures
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.frames import points_for
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._results.shared.simulate import League, Plan, Standings
from bt_polars._spelling import option


@quiet_underflow()
def leagues(
    groups: Groups, solution: Solution, located: Located, standings: Standings, plan: Plan
) -> list[League]:
    points_for(solution, plan.points)
    found = [
        _league(groups, solution, group, located.rows, own, plan)
        for group, own in _rows_by_group(groups, located).items()
    ]
    if standings is None:
        _warn_about_records(groups, solution, found)
    return found


def _rows_by_group(groups: Groups, located: Located) -> dict[int, Ints]:
    """The fixtures that each group plays. A cut-off has those dated after it."""
    family, wanted = factorize_keys(groups.by, len(groups.unplayed))[1], located.family
    first: Ints = np.searchsorted(family, wanted)
    last = first
    if located.rows.dates is not None:
        last = located.group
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
