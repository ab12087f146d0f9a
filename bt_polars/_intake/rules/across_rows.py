"""The rules that no slice can check alone: ids come once, and a contest agrees with itself."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from bt_polars._intake.call.arguments import roles_of
from bt_polars._intake.rules.problems import Problem

LISTED_TWICE = "an entrant listed twice in a contest"
_OF_A_CONTEST = ("date", "weight", "cluster", "context")


def compared_roles(names: Mapping[str, str]) -> list[str]:
    """The columns that must be kept until the whole table has been seen."""
    if "entrant" in names:
        own = [*roles_of("contest", names), "entrant", *filter(names.__contains__, _OF_A_CONTEST)]
    else:
        own = roles_of("game_id", names)
    return [*roles_of("by", names), *own] if own else []


def problems(rows: pl.DataFrame, names: Mapping[str, str]) -> Iterator[Problem]:
    """`rows` has the `compared_roles`. Of two rows that clash, the later is the bad one."""
    by = roles_of("by", names)
    if ids := roles_of("game_id", names):
        remedy = "Keep one row of each game, or add the columns that tell games apart to the id."
        yield Problem(
            names[ids[-1]], "a repeated game id", remedy, rows[ids[-1]], _repeats(rows[by + ids])
        )
        return
    contest = by + roles_of("contest", names)
    remedy = "Keep one row for each entrant, or name more columns to tell the contests apart."
    again = _repeats(rows[[*contest, "entrant"]])
    yield Problem(names["entrant"], LISTED_TWICE, remedy, rows["entrant"], again)
    for role in filter(rows.columns.__contains__, _OF_A_CONTEST):
        first = pl.col(role).first().over(contest) if contest else pl.col(role).first()
        differs = rows.select(pl.col(role).ne_missing(first)).to_series()
        remedy = f"Give all of a contest's rows one {role}, or tell the contests apart."
        yield Problem(names[role], f"a second {role} for one contest", remedy, rows[role], differs)


def _repeats(keys: pl.DataFrame) -> pl.Series:
    """Whether each row equals an earlier one. Only rows that share a hash are compared."""
    hashes = keys.hash_rows()
    ordered = np.sort(hashes.to_numpy())
    shared = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    suspects = hashes.is_in(shared.implode()).arg_true()
    first = keys[suspects].select(pl.struct(pl.all()).is_first_distinct()).to_series()
    found = np.zeros(keys.height, dtype=bool)
    found[suspects.filter(~first).to_numpy()] = True
    return pl.Series(found)
