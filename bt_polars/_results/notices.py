"""Warnings about a fit whose answer is exact, but perhaps not to the question that was meant."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools
from bt_polars._engine.solution import Solution
from bt_polars._errors import warn
from bt_polars._intake.codes import is_text
from bt_polars._intake.groups import Groups
from bt_polars._results.lookup import describe


def warn_about_input(groups: Groups, solution: Solution) -> None:
    warn_of_lookalikes(groups.ids)
    games = solution.games
    unhosted = games.any_row(games.neutral) & ~games.any_row(~games.neutral)
    if solution.model.has_home and unhosted.any():
        effect = (
            "every game with a home side is open"
            if solution.model.prior_sd is None
            else "the home effect is the prior's alone"
        )
        warn(
            f"A home effect was asked for, but every game in {_some(groups, unhosted)} is on "
            f'neutral ground, so {effect}. Use home_effect="none", or check `neutral`.'
        )


def warn_if_unconverged(groups: Groups, failed: Bools, what: str = "fit") -> None:
    if failed.any():
        warn(
            f"The {what} did not converge for {_some(groups, failed)}, so those values are not "
            "exact. This happens when weights, counts or `prior_sd` span more orders of magnitude "
            "than floating point holds; narrow their range."
        )


def _some(groups: Groups, flags: Bools) -> str:
    found = np.flatnonzero(flags)
    more = f" and {len(found) - 3:,} more groups" * (len(found) > 3)
    return "; ".join(describe(groups, int(group)) for group in found[:3]) + more


def warn_of_lookalikes(ids: pl.Series) -> None:
    if not is_text(ids.dtype):
        return
    text = ids.cast(pl.String)
    plain = text.str.normalize("NFKC") if text.str.contains(r"[^\x00-\x7f]").any() else text
    plain = plain.str.replace_all(r"[\s\p{Cf}]+", "").str.to_uppercase()
    if plain.n_unique() < len(plain):
        alike = pl.DataFrame({"id": text, "plain": plain}).filter(plain.is_duplicated())
        sets = alike.group_by("plain", maintain_order=True).agg("id")["id"]
        shown = "; ".join(" and ".join(map(repr, found)) for found in sets.head(3))
        warn(
            f"Some ids differ only by case, spacing or Unicode form, and are kept apart: {shown}"
            f"{f'; and {len(sets) - 3:,} more' * (len(sets) > 3)}. "
            "If they are one team, clean the ids first."
        )
