"""How a result's games differ from an earlier one's, and whether that looks like a bad feed."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints, sums
from bt_polars._errors import DataError, Doubt
from bt_polars._intake.call.arguments import COUNTS
from bt_polars._intake.columns.ids import aligned, factorize_keys
from bt_polars._intake.columns.time import Times
from bt_polars._spelling import count, option

_FEWEST = 8  # games, for a pattern to mean something
_NEARLY_ALL = 0.9
_CORRECTED = 0.2  # the share of the earlier games that may change
_PAST_LOST = 0.01  # the share of a track's past that corrections may move to later dates


@dataclass(frozen=True)
class Changes:
    added: float
    removed: float
    doubts: list[Doubt] = field(default_factory=list)


def compared(now: pl.DataFrame, earlier: pl.DataFrame, by: list[str], has_ids: bool) -> Changes:
    """The tables are as saved files hold them. Where games have ids, none can be a repeat."""
    if now.equals(earlier):
        return Changes(0, 0)
    now, earlier = _last_cutoffs(now, by), _last_cutoffs(earlier, by)
    try:
        both = _stacked(now, earlier)
    except DataError:
        return Changes(_games(now).sum(), _games(earlier).sum())
    is_new = np.arange(both.height) < now.height
    described = both.drop(*COUNTS, "weight", strict=False)
    nested = [name for name, dtype in described.schema.items() if dtype.is_nested()]
    described = described.with_columns(pl.col(nested).hash())
    _, kind, kinds = factorize_keys(described.get_columns(), both.height)

    def total(values: Floats, rows: Bools) -> Floats:
        return np.concatenate([sums(kind[rows], part[rows], kinds) for part in values])

    games = _games(both)
    new, old = total(games, is_new), total(games, ~is_new)
    change = np.where(np.isclose(new, old, rtol=1e-9, atol=0), 0, new - old)
    keys, group, _ = factorize_keys([both[name] for name in by if name in both], both.height)
    past = np.ones(both.height, dtype=bool)  # on or before its group's earlier last date
    if "date" in both:
        dates = pl.DataFrame({"date": both["date"], "new": is_new, "group": group})
        last = pl.col("date").filter(~pl.col("new")).max().over("group")
        past = dates.select((pl.col("date") <= last).fill_null(False)).to_series().to_numpy()
    noun = "entrant row" if "entrant" in both else "game"
    doubts = _shrunk(keys, group, games.sum(axis=0), is_new, past, noun)
    if not has_ids:
        rows = (games > 0).astype(np.float64) if "date" in both else games
        doubts += _repeats(total(rows, is_new), total(rows, ~is_new), dated="date" in both)
    added, removed = float(change[change > 0].sum()), abs(float(change[change < 0].sum()))
    late = games.sum(axis=0)[is_new & past].sum() - old.sum() if "date" in both else 0
    if not doubts and (changed := max(removed, late)) > max(_FEWEST, _CORRECTED * old.sum()):
        message = (
            f"The feed has changed or added {count(changed, 'past result')}, beside the "
            f"{old.sum():,.12g} that it had, which is too many for corrections. Check that no "
            "columns were swapped, no teams renamed, and no games sent again under other dates."
        )
        doubts.append(Doubt("rewritten-feed", message))
    return Changes(added, removed, doubts)


def _last_cutoffs(table: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    if "as_of" not in table.columns or "as_of" in by:
        return table
    last = pl.col("as_of") == pl.col("as_of").max()
    return table.filter(last.over(by) if by and set(by) <= set(table.columns) else last).drop(
        "as_of"
    )


def _stacked(now: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """The columns that both have. Raises `DataError` if they are not games of one kind."""
    if ("entrant" in now) != ("entrant" in earlier):
        raise DataError("Contests are not games.")
    columns = []
    for name in filter(earlier.columns.__contains__, now.columns):
        pair = [now[name], earlier[name]]
        if name == "date":
            pair = [Times.unpack(dates).on_calendar().values for dates in pair]
        columns.append(pl.concat(aligned(pair)))
    return pl.DataFrame(columns)


def _games(table: pl.DataFrame) -> Floats:
    """Each row's games, by outcome. An entrant's row is one."""
    return table.select(COUNTS if COUNTS[0] in table else "weight").to_numpy().T


def _shrunk(
    keys: list[pl.Series], group: Ints, games: Floats, is_new: Bools, past: Bools, noun: str
) -> list[Doubt]:
    had, has, what = np.bincount(group, games * ~is_new), np.bincount(group, games * is_new), ""
    if not (short := has < had * (1 - 1e-9)).any():
        # A window that moves on loses as many old games as it gains new ones.
        has, what = np.bincount(group, games * (is_new & past)), " up to the earlier last date"
        short = has < had * (1 - _PAST_LOST) - 1
    if not short.any():
        return []
    first = int(np.argmax(short))
    where = ", ".join(f"{key.name}={key[first]}" for key in keys)
    message = (
        f"The feed has shrunk{f' for {where}' * bool(where)}: it has {count(has[first], noun)}"
        f"{what}, and had {had[first]:,.12g}. Check that it is whole."
    )
    return [Doubt("shrunk-feed", message)]


def _repeats(new: Floats, old: Floats, dated: bool) -> list[Doubt]:
    """`new` and `old` count the copies of each distinct game. Some feeds hold true repeats."""
    had, has = old > 0, new > 0
    doubled = had.sum() >= _FEWEST and np.mean(new[had] >= 2 * old[had]) >= _NEARLY_ALL
    doubled = doubled and (
        np.mean(new[had] == 2 * old[had]) >= 0.5 or np.mean(new[has] % 2 == 0) >= _NEARLY_ALL
    )
    # Where repeats have been rare, they are not a large part of one night's games by chance.
    repeats, before = new.sum() - has.sum(), old.sum() - had.sum()
    sudden = (
        dated and before < 0.05 * old.sum() and repeats - before >= max(3, 0.4 * (new - old).sum())
    )
    if not (doubled or sudden):
        return []
    copies = count(np.maximum(new - np.maximum(old, 1), 0).sum(), "game")
    message = (
        f"The feed repeats itself, with copies of {copies}. Drop them, or find them with "
        f"{option('game_id')}."
    )
    return [Doubt("repeated-feed", message)]
