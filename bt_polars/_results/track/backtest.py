"""Score a track on games that its tuning never saw, beside Elo and any published chances."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints, sums
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.tracking import baselines
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Column, Cutoff, Side, name_of
from bt_polars._intake.call.options import OnBadRows, TrackColumns
from bt_polars._intake.call.tables import Table, as_frame, evaluated
from bt_polars._intake.columns import cutoffs
from bt_polars._intake.columns.time import Times
from bt_polars._intake.columns.values import as_numbers
from bt_polars._results.shared.columns import keyed
from bt_polars._results.shared.fixtures import locate
from bt_polars._results.track import predict
from bt_polars._results.track.reading import TrackOptions, played_in
from bt_polars._results.track.record import Record, counting
from bt_polars._results.track.settings import Plain
from bt_polars._results.track.state import State
from bt_polars._results.track.states import Pools
from bt_polars._spelling import call, count, option

Rivals: TypeAlias = Mapping[str, Sequence[Column | None]]

_OURS = ("track", "elo", "base rates")
# A bookmaker's chances add up to a little more than 1, and rounded ones to a little less.
_LEAST_TOTAL, _MOST_TOTAL = 0.95, 1.3


def backtest(
    games: Table,
    /,
    home: Side = "home",
    away: Side = "away",
    *,
    since: Cutoff,
    against: Rivals | None = None,
    margin: bool = False,
    settings: Plain | None = None,
    home_effect: Literal["none", "single"] = "single",
    ties: Literal["half", "single"] | None = None,
    teams: Iterable[Any] | None = None,
    pools: Pools | None = None,
    on_bad_rows: OnBadRows = "raise",
    **options: Unpack[TrackColumns],
) -> pl.DataFrame:
    """Tune a track on the games before a date, and score its forecasts of the rest.

    Elo is tuned on the same games, with a level and a larger K for newcomers. It uses members and
    margins, but no other term. No model uses a result for a game of the same date. All are scored
    on the same games: those that every one of them prices.

    Args:
        games: A table of games, as for `bt_polars.track`.
        home: The first-listed side.
        away: The other side.
        since: The first date that is scored.
        against: Published chances, as {name: (p_home, p_tie, p_away)}, where p_tie may be None.
            Each row's are scaled to add up to 1. A null leaves that game out for every model.
        margin: Learn from the difference in `scores`.
        settings: Settings that need no tuning.
        home_effect: None, or one shared by all teams.
        ties: One shared tie parameter, or "half", which scores a tie as half a win each way.
        teams: As in `bt_polars.track`.
        pools: A table of `team` and `pool`.
        on_bad_rows: "skip" leaves bad rows out.
        options: The other columns, as in `bt_polars.track`. `date` is required.

    Returns:
        After any keys, a row for "track", "elo", "base rates" and each entry of `against`: `model`;
        `games` scored; the mean `log_loss`; `brier`, the mean squared error summed over the
        outcomes; `accuracy`, the share of games in which the likeliest outcome came; `behind`, the
        log loss less the track's; and `behind_se`, its standard error if games are independent.

    Raises:
        DataError: A row is bad, a chance is no probability, or there is no game to score.
        OptionError: The arguments are wrong, or the table is one of contests.

    Examples:
        >>> import bt_polars as bt
        >>> games, scores = bt.example_games(), ("home_score", "away_score")
        >>> known = dict(drift=0.3, reversion=0, newcomer_sd=1, newcomer_level=0, experience=0)
        >>> options = dict(date="date", scores=scores, settings=known)
        >>> bt.backtest(games, since="2025-09-20", **options)["model"].to_list()
        ['track', 'elo', 'base rates']
    """
    if "tune_until" in options:
        raise OptionError(
            f"{call('backtest')} tunes on the games before {option('since')}. Drop "
            f"{option('tune_until')}."
        )
    given: dict[str, Any] = {
        "home": home,
        "away": away,
        "margin": margin,
        "settings": settings,
        "teams": teams,
    }
    given |= {"home_effect": home_effect, "ties": ties, "pools": pools, "on_bad_rows": on_bad_rows}
    parsed, rivals = TrackOptions.checked(given | dict(options)), _checked(against)
    read = parsed.read
    if read.form == "contest":
        raise OptionError(
            f"{call('backtest')} scores games of two sides. For contests, make a track with "
            f"{option('tune_until')}, and score the p_first that it predicts for the winners."
        )
    priced = {
        f"against {k} {n}": c for k, own in enumerate(rivals.values()) for n, c in own.items()
    }
    frame = as_frame(games, read.roles() | priced).lazy().collect()
    record, scanned = parsed.record(frame)
    known = _before(since, record)
    state = State.tracked(record, read.model, parsed.book, known, f" before {since}")

    known = known[record.cell]
    rows = counting(played_in(scanned))["row"].to_numpy()[record.order][~known]
    raw = evaluated(frame, read.roles() | priced)[rows]
    located = locate(record.groups, raw, read.names, read.columns.get("aliases"), "track", False)
    chances = [predict.of_hosts(state, located)[1]]
    for baseline in (baselines.elo, baselines.base_rates):
        chances.append(baseline(state.results, read.model, known)[:, ~known])
    for k, (name, own) in enumerate(rivals.items()):
        columns = {
            outcome: raw[f"against {k} {outcome}"].alias(name_of(c, name))
            for outcome, c in own.items()
        }
        theirs = _published(name, columns, rows)
        chances.append(np.where(located.rows.turned, theirs[[AWAY, HOME, TIE]], theirs))
    return _scored(state, ~known, np.array(chances), [*_OURS, *rivals], rows)


def _checked(against: Rivals | None) -> dict[str, dict[int, Column]]:
    """Each rival's columns, by outcome."""
    form = f"{option('against')} gives each name three columns: p_home, p_tie (or none) and p_away"
    if not isinstance(against, Mapping | None):
        raise OptionError(f"{form}.")
    rivals = {}
    for name, columns in (against or {}).items():
        if name in _OURS or not isinstance(name, str):
            raise OptionError(f"In {option('against')}, give {name!r} a name of its own, as text.")
        is_three = isinstance(columns, tuple | list) and len(columns) == 3
        if not is_three or columns[0] is None or columns[2] is None:
            raise OptionError(f"{form}. Correct those of {name!r}.")
        named = zip((HOME, TIE, AWAY), columns, strict=True)
        rivals[name] = {outcome: column for outcome, column in named if column is not None}
    return rivals


def _before(since: Cutoff, record: Record) -> Bools:
    """Whether each cell is strictly before that date. Raises `DataError` if all are."""
    known = np.ones(0, bool)
    if groups := record.n_groups:
        first = cutoffs.as_cutoffs([since], record.dates, "since").gather([0] * groups)
        last = record.last_before(np.arange(groups), Times(first))
        known = np.arange(len(record.group)) <= last[record.group]
    if known.all():
        last_date = f": the last is on {record.dates.max()!s}" * bool(groups)
        raise DataError(
            f"No game is on or after {since}{last_date}. Give an earlier {option('since')}."
        )
    return known


def _published(name: str, columns: dict[int, pl.Series], rows: Ints) -> Floats:
    """Of shape (3, rows), with NaN in a game that has no price."""
    chances = np.zeros((3, len(rows)))
    for outcome, column in columns.items():
        chances[outcome] = as_numbers(column, column.name).cast(pl.Float64).to_numpy()
    total = chances.sum(axis=0)
    wrong = (chances < 0).any(axis=0) | (total < _LEAST_TOTAL) | (total > _MOST_TOTAL)
    if len(bad := np.flatnonzero(wrong)):
        first = bad[rows[bad].argmin()]
        shown = ", ".join(f"{chance:g}" for chance in chances[list(columns), first])
        raise DataError(
            f"In {count(len(bad), 'row')}, the chances of {name!r} are not probabilities that add "
            f"up to about 1: row {rows[first]} has {shown}. Give one for each outcome; for decimal "
            "odds, that is 1 divided by the odds."
        )
    return np.asarray(chances / total)


def _scored(
    state: State, tested: Bools, chances: Floats, names: list[str], rows: Ints
) -> pl.DataFrame:
    """`chances` is of shape (models, 3, rows), for the `tested` rows of the record."""
    if not (priced := ~np.isnan(chances).any(axis=(0, 1))).any():
        raise DataError(
            f"No game since that date is priced by every entry of {option('against')}. Drop the "
            f"one that has no prices then, or move {option('since')}."
        )
    counts, chances = state.results.counts[:, tested][:, priced], chances[..., priced]
    present, group = np.unique(state.results.row_group[tested][priced], return_inverse=True)
    if not state.model.has_ties:
        counts = counts[[HOME, AWAY]] + counts[TIE] / 2
        chances = chances[:, [HOME, AWAY]] + chances[:, [TIE]] / 2
    games = sums(group, counts.sum(axis=0), len(present))

    def mean(values: Floats) -> Floats:
        """Over each group's games, of a value for each model, outcome and row."""
        weighted = (counts * np.where(counts > 0, values, 0)).sum(axis=1)
        return np.array([sums(group, own, len(present)) for own in weighted]) / games

    likeliest = chances == chances.max(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = -np.log(chances)
        behind = mean(loss - loss[0])
        spread = mean((loss - loss[0] - behind[:, None, group]) ** 2)
        values = {
            "log_loss": mean(loss),
            "brier": mean((chances**2).sum(axis=1, keepdims=True) - 2 * chances + 1),
            "accuracy": mean(likeliest / likeliest.sum(axis=1, keepdims=True)),
            "behind": behind,
            "behind_se": np.where(games > 1, np.sqrt(spread / (games - 1)), np.nan),
        }
    for name, own in zip(names, chances, strict=True):
        if len(missed := rows[priced][((own == 0) & (counts > 0)).any(axis=0)]):
            warn(
                "impossible-result",
                f"{name!r} gave no chance to the result of {count(len(missed), 'game')}, such as "
                f"row {missed.min()}, so its log loss is infinite. If it did not price those "
                "games, make their chances null.",
            )
    columns = {"model": pl.Series(names * len(present)), "games": np.repeat(games, len(names))}
    columns |= {name: own.T.ravel() for name, own in values.items()}
    return keyed(state.record.groups, np.repeat(present, len(names)), columns)
