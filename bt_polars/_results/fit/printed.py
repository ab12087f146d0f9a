"""How a `Fit` prints."""

import numpy as np

from bt_polars._engine.contests import Contests
from bt_polars._engine.model import ADVANTAGE, AWAY, HOME, PROPENSITY, TIE
from bt_polars._engine.ratings.field import main_team
from bt_polars._engine.solution import Solution
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit import frames
from bt_polars._results.shared import links
from bt_polars._results.shared.columns import SEPARATION
from bt_polars._results.shared.display import TOP, Parts
from bt_polars._results.shared.lookup import describe
from bt_polars._spelling import call, count, option

_FEW_GAMES = 10
_COLUMNS = ["rank", "team", "rrwp", "wins", "ties", "losses", "class_id"]
_SHARED = {ADVANTAGE: "home_advantage", PROPENSITY: "tie_propensity"}


def notes(groups: Groups, solution: Solution, group: int | None = None) -> list[str]:
    forced = _forced_leaders(solution, group)
    return [forced] if forced else links.summary(groups, links.of_fit(solution))


def _forced_leaders(solution: Solution, group: int | None = None) -> str | None:
    """One line, if this group (or any) is led by teams whose place rests on a few forced results.

    Those are the teams ranked above all of the largest class, with few games beside its members'.
    """
    games = solution.games
    if solution.model.prior_sd is not None or not games.n_teams:
        return None
    main, played, own = main_team(solution), games.record.sum(axis=0), games.team_group
    label = solution.separation.label
    rated = (label == label[main]) & (solution.class_size > 1)
    best = np.full(games.n_groups, 2)
    best[own[rated]] = games.n_teams
    np.minimum.at(best, own[rated], solution.rank[rated])
    usual = np.bincount(own, played * rated)[own] / solution.class_size[main]
    few = (played <= np.maximum(_FEW_GAMES, usual / 4)) & (played > 0)
    leads = few & (solution.rank < best[own])
    if group is not None:
        leads &= own == group
    found = np.unique(own[leads & (solution.rank == 1)])
    if not len(found):
        return None
    advice = f"see {call('leaderboard')}"
    if not rated[np.isin(own, found)].any():
        advice += f", with {option('prior_sd', 'auto')}"
    if group is None and games.n_groups > 1:
        return f"In {count(len(found), 'group')}, the lead rests on few forced results: {advice}."
    return f"The lead rests on a few forced results: {advice}."


def parts(groups: Groups, solution: Solution) -> Parts:
    """The heading, the top of one group's table with its header, and the footer."""
    model, games = solution.model, solution.games
    settings = [option("home_effect", model.home_effect), option("ties", model.ties)]
    if model.prior_sd is not None:
        prior = model.prior_sd
        settings.append(option("prior_sd", prior if isinstance(prior, str) else _short(prior)))
    lines = [f"Bradley-Terry fit: {', '.join(settings)}"]
    if not games.n_teams:
        return [*lines, "no games"], [], []

    group = int(games.team_group[games.home[-1] if len(games.home) else -1])  # the last with games
    separation = frames.separation_codes(solution)
    if groups.keys:
        tallied = np.bincount(separation[separation >= 0], minlength=3)
        kinds = zip(tallied, SEPARATION.categories, strict=True)
        counts = ", ".join(f"{n:,} {kind}" for n, kind in kinds if n)
        lines.append(
            f"{count(games.n_groups, 'fit')} ({counts}); showing {describe(groups, group)}"
        )
    lines.append(", ".join(_facts(solution, group, int(separation[group]))))
    if groups.covariates:
        values = ("open" if np.isnan(c) else f"{c:.4g}" for c in solution.coefficients[:, group])
        terms = (f"{name} {value}" for name, value in zip(groups.covariates, values, strict=True))
        lines.append(f"covariates: {', '.join(terms)}")
    if groups.clusters is not None and games.cluster is not None:
        clusters = len(np.unique(games.cluster[games.rows_of(group)]))
        lines.append(f"{count(clusters, 'cluster')} by {groups.clusters.name}")

    teams = np.arange(games.n_teams)[games.teams_of(group)]
    top = teams[np.argsort(solution.rank[teams], kind="stable")[:TOP]]
    rows = [_COLUMNS]
    for team, name in zip(top, groups.id_of(top, "team"), strict=True):
        share = "" if len(teams) == 1 else f"{solution.rrwp[team]:.3f}"
        record = (
            f"{round(n, 1) if groups.contests else n:.7g}"
            for n in games.record[[HOME, TIE, AWAY], team]
        )
        rows.append(
            [str(solution.rank[team]), str(name), share, *record, str(solution.class_id[team])]
        )
    footer = [f"... and {len(teams) - TOP:,} more"] * (len(teams) > TOP)
    return lines, rows, footer + notes(groups, solution, group)


def _facts(solution: Solution, group: int, separation: int) -> list[str]:
    games, teams = solution.games, solution.games.teams_of(group)
    facts = [
        count(games.sizes[group], "team"),
        count(games.played[group], "contest" if isinstance(games, Contests) else "game"),
        count(solution.class_id[teams].max(), "class"),
    ]
    if separation >= 0:
        facts.append(f"separation: {SEPARATION.categories[separation]}")
    for kind, name in _SHARED.items():
        value = solution.parameters[kind, teams.start]
        if solution.model.kinds.get(kind) and not np.isnan(value):
            facts.append(f"{name} {value:.3f}")
    if solution.model.prior_sd == "auto" and solution.prior_sd is not None:
        facts.append(f"prior_sd {solution.prior_sd[group]:.3f}")
    if failed := int((~solution.estimate.converged).sum()):
        facts.append(f"NOT CONVERGED: {count(failed, 'fit')}")
    return facts


def _short(number: float) -> float:
    """Six digits, and no point in a whole number."""
    return int(number) if number.is_integer() and number < 1e6 else float(f"{number:g}")
