"""Price each fixture from the fit, at the last cut-off before it."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints
from bt_polars._engine.solution import Solution
from bt_polars._errors import DataError, warn
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.contests import contest_columns
from bt_polars._results.fit.pairs import forecast_columns
from bt_polars._results.shared import links
from bt_polars._results.shared.fixtures import Located
from bt_polars._spelling import option

_NAMED = 5


def added(columns: Columns) -> tuple[str, ...]:
    if "entrant" in columns:
        return "p_first", "mean_place"
    return "relation", "p_home", "p_tie", "p_away", "determined"


def forecast(
    groups: Groups, solution: Solution, located: Located, fill: bool
) -> dict[str, pl.Series]:
    """The columns that `predict` adds, in each row's own order of sides."""
    rows, seen = located.rows, located.complete & (located.sides >= 0).all(axis=0)
    _warn_unseen(groups, located)
    if rows.members:
        raise DataError(f"A fit takes one id a side, and {rows.home.name!r} holds lists.")
    if rows.contest is not None:
        entrant = np.where(seen, located.sides[0], -1)
        of_contest = np.full(rows.contest.max(initial=0) + 1, -1)
        np.maximum.at(of_contest, rows.contest, entrant)
        links.warn_of_fixtures(groups, links.of_fit(solution), of_contest[rows.contest], entrant)
        return contest_columns(solution, rows.contest, entrant, fill)
    home, away = located.sides[:, seen]
    links.warn_of_fixtures(groups, links.of_fit(solution), home, away)
    verdict, p = np.zeros(len(seen), dtype=np.uint16), np.zeros((3, len(seen)))
    verdict[seen], p[:, seen] = solution.forecast(
        home, away, rows.neutral[seen], rows.covariates[:, seen]
    )
    columns = forecast_columns(solution, verdict, p, fill, seen)
    if not rows.turned.any():
        return columns
    opposite = {"dominates": "dominated", "dominated": "dominates"}
    other = {"p_home": columns["p_away"], "p_away": columns["p_home"]}
    other["relation"] = columns["relation"].replace(opposite)
    turn = pl.Series(rows.turned)
    return columns | {name: s.zip_with(turn, columns[name]) for name, s in other.items()}


def listed_team(groups: Groups, located: Located, first: bool) -> Ints:
    """The team that each row listed first, or second, or -1."""
    _warn_unseen(groups, located)
    return np.asarray(np.where(located.rows.turned == first, located.sides[1], located.sides[0]))


def _warn_unseen(groups: Groups, located: Located) -> None:
    rows, unseen, has_group = located.rows, located.sides < 0, located.group >= 0
    if not (count := int(np.count_nonzero(unseen.any(axis=0)))):
        return
    teams = pl.concat(
        [rows.home.filter(unseen[0] & has_group), rows.away.filter(unseen[1] & has_group)]
    )
    dates = [rows.dates.values] if groups.timed and rows.dates is not None else []
    keys = [*rows.keys, *dates]
    lost = pl.DataFrame({str(k): key.filter(~has_group) for k, key in enumerate(keys)})
    described = [
        ", ".join(f"{key.name}={value}" for key, value in zip(keys, row, strict=True))
        for row in lost.unique(maintain_order=True).rows()
    ]
    parts = []
    for what, found in (
        ("teams", list(map(repr, teams.unique(maintain_order=True)))),
        ("groups", [f"({text})" for text in described]),
    ):
        if found:
            more = f" and {len(found) - _NAMED:,} more" * (len(found) > _NAMED)
            parts.append(f"the {what} {', '.join(found[:_NAMED])}{more}")
    effect = f"{count:,} row{'s are' if count > 1 else ' is'} incomparable, with null values."
    if rows.contest is not None:
        effect = (
            f"those contests have null values. To price a newcomer, fit with it in "
            f"{option('teams')} and with a prior, as in {option('prior_sd', 'auto')}."
        )
    warn(
        "unknown-team",
        f"The fit has not seen {' or '.join(parts) or 'any game'}"
        f"{' before their date' * len(dates)}, so {effect}",
    )
