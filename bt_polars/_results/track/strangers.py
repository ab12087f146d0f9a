"""Warn of the teams and contexts in some fixtures that a track has never seen."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._errors import warn
from bt_polars._intake.call.tables import nearest
from bt_polars._intake.columns.ids import is_text, match
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.guards import warn_of_lookalikes
from bt_polars._results.track.state import State
from bt_polars._spelling import count, option

_NAMED = 5
_MOST_COMPARED = 50_000  # known names, among which the nearest is sought


def warn_of_strangers(state: State, located: Located, priced: Bools) -> None:
    """Only the `priced` rows count."""
    rows, groups = located.rows, state.record.groups
    sides: list[tuple[Ints, ...]]
    sides = [(np.arange(len(priced)), *own) for own in zip(rows.codes, located.sides, strict=True)]
    if rows.members:
        sides = [
            (named.side, named.ids.fill_null(-1).to_numpy(), numbered.ids.to_numpy())
            for named, numbered in zip(rows.members, located.members, strict=True)
        ]
    unknown = [(row[team < 0], code[team < 0]) for row, code, team in sides]
    row, code = (np.concatenate(part) for part in zip(*unknown, strict=True))
    if len(code := code[priced[row]]):
        codes, times = np.unique(code, return_counts=True)
        names = rows.ids.gather(codes[np.argsort(-times, kind="stable")])
        if is_text(names.dtype):
            known = groups.ids.cast(pl.String)
            warn_of_lookalikes(known.append(names.cast(pl.String)).unique().sort())
        affected = len(np.unique(row[priced[row]]))
        warn(
            "unknown-team",
            f"The track has never seen {count(len(names), 'team')}"
            f"{' under those keys' * bool(groups.keys)}, named in {count(affected, 'row')}: "
            f"{_with_nearest(names, groups.ids)}. Each is forecast as a newcomer. If it is another "
            f"name for a team, give {option('aliases')}; if it is new, list it in the track's "
            f"{option('teams')}.",
        )

    contexts = state.record.states.contexts
    if contexts is not None and rows.context is not None:
        values = rows.context.filter(priced).drop_nulls().unique().sort()
        if len(new := values.filter(match([values], [contexts], "the track") < 0)):
            warn(
                "unknown-context",
                f"The track has never seen the context {_with_nearest(new, contexts)}. Every "
                "team's offset there is taken to be 0. If it is another name for one, correct it.",
            )


def _with_nearest(names: pl.Series, known: pl.Series) -> str:
    comparable = is_text(known.dtype) and len(known) <= _MOST_COMPARED
    texts, parts = known.cast(pl.String).to_list() if comparable else [], []
    for name in names.head(_NAMED):
        close = [other for other in nearest(str(name), texts) if other != name][:2]
        parts.append(repr(name) + f" (nearest: {', '.join(map(repr, close))})" * bool(close))
    return ", ".join(parts) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
