"""Warnings about a fit whose answer is exact, but perhaps not to the question that was meant."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, sums
from bt_polars._engine.model import AWAY, HOME, TIE, Games
from bt_polars._engine.solution import Solution
from bt_polars._errors import warn
from bt_polars._intake.columns.ids import is_text
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import describe
from bt_polars._spelling import option

_BITS = 8  # of evidence that a pattern lies in the table's layout, and is not chance
_PRIOR_ALONE = "the home effect is the prior's alone"
_TYPED = str.maketrans("‘’ʼ“”‐‒–—−", "'''\"\"-----")


def warn_about_input(groups: Groups, solution: Solution) -> None:
    warn_of_lookalikes(groups.ids)
    if solution.model.has_home:
        unaided = solution.model.prior_sd is None
        _warn_of_no_hosts(groups, solution.games, unaided)
        warn_of_order(groups, solution.games, unaided)
    if groups.covariates:
        _warn_of_coefficients(groups, solution)


def warn_if_unconverged(groups: Groups, failed: Bools, what: str = "fit") -> None:
    if failed.any():
        warn(
            "unconverged",
            f"The {what} did not converge for {some_groups(groups, failed)}, so those values are "
            f"not exact. This happens when weights, counts or {option('prior_sd')} span more "
            "orders of magnitude than floating point holds; narrow their range.",
        )


def some_groups(groups: Groups, flags: Bools) -> str:
    """The first few flagged groups, for a message."""
    found = np.flatnonzero(flags)
    more = f" and {len(found) - 3:,} more groups" * (len(found) > 3)
    return "; ".join(describe(groups, int(group)) for group in found[:3]) + more


def _warn_of_no_hosts(groups: Groups, games: Games, unaided: bool) -> None:
    if (unhosted := games.any_row(games.neutral) & ~games.any_row(~games.neutral)).any():
        effect = "every game with a home side is open" if unaided else _PRIOR_ALONE
        warn(
            "no-home-games",
            f"A home effect was asked for, but every game in {some_groups(groups, unhosted)} is on "
            f"neutral ground, so {effect}. Use {option('home_effect', 'none')}, or check "
            f"{option('neutral')} or {option('venue')}.",
        )


def warn_of_order(groups: Groups, games: Games, unaided: bool) -> None:
    """Where the order of the sides cannot show a home effect. `unaided` means with no prior."""
    hosted = ~games.neutral
    has_hosts = games.any_row(hosted)
    asked, drop = "A home effect was asked for, but", f"Use {option('home_effect', 'none')}"

    def telling(pattern: Bools, bits: Callable[[], Floats]) -> Bools:
        """Among many groups some show any pattern, so one counts if it is strong or in them all."""
        if not (pattern := pattern & has_hosts).any():
            return pattern
        each = np.where(pattern, bits(), 0)
        if (pattern == has_hosts).all() and (each.max() if groups.timed else each.sum()) >= _BITS:
            return pattern
        strong: Bools = each >= _BITS + 2 * np.log2(len(each))
        return strong

    def hosted_games(outcomes: list[int]) -> Floats:
        counts = games.counts[outcomes].sum(axis=0) * hosted
        return sums(games.team_group[games.home], counts, games.n_groups)

    def repeats() -> Floats:
        """Each game after a team's first might have had it on the other side."""
        teams = sums(games.team_group, games.record.sum(axis=0) > 0, games.n_groups)
        return 2 * hosted_games([HOME, AWAY, TIE]) - teams

    # A neutral game between a host and a visitor measures the gap that the home effect could hide.
    is_host = np.zeros(games.n_teams, dtype=bool)
    is_host[games.home[hosted]] = True
    across = np.where(hosted, is_host[games.away], is_host[games.home] != is_host[games.away])
    if (one_sided := telling(~games.any_row(across), repeats)).any():
        effect = "the home effect is open and pulls every RRWP towards 0.5"
        warn(
            "one-sided-schedule",
            f"{asked} no team in {some_groups(groups, one_sided)} has played on both sides, so "
            f"the results cannot tell it from strength: {effect if unaided else _PRIOR_ALONE}. "
            f"{drop}, or add games with the sides the other way round.",
        )
        return
    for side, wins, losses in (("first", HOME, AWAY), ("second", AWAY, HOME)):
        unbeaten = ~games.any_row(hosted & (games.counts[losses] > 0))
        if (always := telling(unbeaten, partial(hosted_games, [wins]))).any():
            warn(
                "winner-first",
                f"{asked} in {some_groups(groups, always)} the winner is always listed {side}, so "
                f"the order of the sides explains every win, and strength none. {drop}; or name "
                f"the sides as {option('winner')} and {option('loser')}, with {option('venue')} "
                "for where the winner played.",
            )


def _warn_of_coefficients(groups: Groups, solution: Solution) -> None:
    values = solution.coefficients
    values = np.where(np.diff(solution.games.row_offsets) > 0, values, 0)
    kinds = (
        (np.isnan(values), "open", "is collinear with others or never varies within a team"),
        (np.isinf(values), "infinite", "separates the wins from the losses"),
    )
    parts = []
    for flags, state, cause in kinds:
        if names := [repr(n) for n, row in zip(groups.covariates, flags, strict=True) if row.any()]:
            subject = "coefficients of {} are" if len(names) > 1 else "coefficient of {} is"
            parts.append(
                f"The {subject.format(', '.join(names))} {state} in "
                f"{some_groups(groups, flags.sum(axis=0) > 0)}, as when a covariate {cause}."
            )
    if parts:
        warn(
            "open-coefficient",
            f"{' '.join(parts)} What depends on such a coefficient is forced or open too. Drop a "
            f"covariate, add games in which it varies, or give {option('prior_sd')}.",
        )


def warn_of_lookalikes(ids: pl.Series) -> None:
    if not is_text(ids.dtype):
        return
    texts = ids.to_list()
    # One long text is folded in half the time of many short ones.
    joined = "\0".join(texts)
    if not joined.isascii() or joined.count("\0") >= len(texts):
        joined = "\0".join(map(_as_typed, texts))
    plain = joined.upper().encode().translate(None, b" \t\r\n\v\f").split(b"\0")
    if len(set(plain)) < len(plain):
        alike = defaultdict(list)
        for text, key in zip(texts, plain, strict=True):
            alike[key].append(repr(text))
        sets = [" and ".join(found) for found in alike.values() if len(found) > 1]
        warn(
            "lookalike-ids",
            "Some ids differ only by case, spacing or Unicode form, and are kept apart: "
            f"{'; '.join(sets[:3])}{f'; and {len(sets) - 3:,} more' * (len(sets) > 3)}. "
            "If they are one team, clean the ids first.",
        )


def _as_typed(text: str) -> str:
    """Without a word processor's quotes and dashes, or marks that do not show."""
    text = unicodedata.normalize("NFKC", text).translate(_TYPED)
    return text if text.isprintable() else "".join(filter(str.isprintable, text))
