"""Read a season's table, or one of past games: each row's teams, and its result if it has one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._errors import BTError, DataError, warn
from bt_polars._intake.call.arguments import COUNTS, SCORES, Column, name_of
from bt_polars._intake.call.columns import GROUND, OUTCOME, Columns
from bt_polars._intake.call.options import parse
from bt_polars._intake.call.tables import Table, as_frame, evaluated, names_in, sources_of
from bt_polars._intake.columns.values import NEUTRAL_WORDS, as_flags, blanked
from bt_polars._intake.games.fixture_columns import is_present
from bt_polars._intake.tally.scan import count_piece, settle
from bt_polars._results.competitions.listings import check_table
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.fixtures import Located
from bt_polars._results.shared.result import Result
from bt_polars._spelling import option

_SEASON_NAMES = ("season", "date")
_OVERTIME_WORDS = {
    **{word: flag for word, flag in NEUTRAL_WORDS.items() if word not in ("neutral", "home")},
    **dict.fromkeys(["ot", "so", "et", "aet", "overtime", "shootout"], True),
    **dict.fromkeys([f"{periods}ot" for periods in range(1, 10)], True),
    **dict.fromkeys(["reg", "regulation", "ft"], False),
}


@dataclass(frozen=True, eq=False)
class Games:
    """Each row with its host first."""

    located: Located
    teams: Sequence[pl.Series]  # the hosts and the visitors, as they are named in a league table
    counts: Floats  # (3, rows): home wins, away wins and ties; none in a row that is not played
    scores: Floats | None  # (2, rows)
    overtime: Bools
    seasons: list[pl.Series]  # any columns whose names say that they tell seasons apart

    @classmethod
    def unplayed(cls, located: Located) -> Self:
        rows, size = located.rows, len(located.group)
        return cls(
            located, [rows.home, rows.away], np.zeros((3, size)), None, np.zeros(size, bool), []
        )

    @property
    def played(self) -> Bools:
        return np.asarray(self.counts.any(axis=0))

    def each(self, rows: Ints) -> tuple[Ints, Ints]:
        """The row and the outcome of each game in these rows, any of which may count several."""
        counts = self.counts[:, rows]
        if (counts % 1).any():
            raise DataError(
                f"Row {rows[(counts % 1).any(axis=0)][0]} counts a part of a game, which a table "
                "of points cannot hold. Give whole games."
            )
        outcome, row = np.nonzero(counts)
        times = counts[outcome, row].astype(np.intp)
        return rows[row].repeat(times), outcome.repeat(times)


def read_season(result: Result, table: Table, given: Columns, rules: Rules) -> Games:
    """The `given` columns replace the result's own. Unless played rows are kept, their results are
    read only if they can be, for a warning."""
    table, present = names_in(table)
    columns = result._fixture_columns(_without(given, OUTCOME), present)
    outcome = _outcome_columns(result, given, columns, present)
    if (ids := result._columns.get("game_id")) and all(is_present(id, present) for id in ids):
        outcome = Columns(outcome.given | {"game_id": ids})
    hints = [name for name in present if name.strip().lower() in _SEASON_NAMES]
    needed = columns.roles() | {name: name for name in hints if rules.keep_played}
    if rules.keep_played:
        needed |= _needed(_usable(outcome, present, "keep_played"), rules.overtime)
    elif readable := "loser" not in outcome and _lacking(outcome, present) is None:
        needed |= outcome.roles()
    frame = as_frame(table, needed).lazy().collect()
    located = result._locate(frame, columns)
    games = Games.unplayed(located)
    if rules.keep_played:
        games = replace(games, seasons=[frame[name] for name in hints])
        return _with_results(games, frame, outcome, rules.overtime)
    if readable:
        with suppress(BTError):
            return _with_results(games, frame, outcome, None, quiet=True)
    return games


def read_past(result: Result, table: Table, given: Columns, rules: Rules) -> Games:
    """`scores_from`, whose columns are the fixtures' or the result's. Only its sides and outcomes
    are needed; its venues, dates and covariates are used if it has them."""
    check_table(table, "scores_from", "of past games")
    table, present = names_in(table)
    own = result._columns.hosted()

    def found(*names: str) -> dict[str, Column]:
        for columns, name in ((columns, name) for columns in (given, own) for name in names):
            value = columns.get(name)
            several = value if isinstance(value, list) else [value]
            if isinstance(value, bool) or all(is_present(column, present) for column in several):
                return {name: value}
        return {}

    named = {side: given.get(side) or side for side in ("home", "away")} | own.aliases_with(given)
    for name in ("home", "away", "covariates", "context", *["date"] * (not result._groups.timed)):
        named |= found(name)
    columns = Columns(named | found(*GROUND))
    outcome = _usable(_outcome_columns(result, given, columns, present), present, "scores_from")
    frame = as_frame(table, columns.roles() | _needed(outcome, rules.overtime)).lazy().collect()
    located = result._locate(frame, columns, strict=False)
    games = Games.unplayed(located)
    try:
        return _with_results(games, frame, outcome, rules.overtime, quiet=True)
    except DataError as error:
        raise DataError(f"In {option('scores_from')}: {error}") from None


def _without(columns: Columns, names: Sequence[str]) -> Columns:
    return Columns({name: value for name, value in columns.given.items() if name not in names})


def _outcome_columns(
    result: Result, given: Columns, sides: Columns, present: Sequence[str]
) -> Columns:
    """How to read the results of a table whose fixtures are read from `sides`."""
    own = result._columns
    outcome = {name: own.get(name) for name in OUTCOME if name in own}
    stated = {name: given.get(name) for name in OUTCOME if name in given}
    if stated.keys() - outcome.keys():
        outcome = {}
    outcome |= stated
    if "loser" in outcome and not is_present(outcome["loser"], present) and "scores" in outcome:
        outcome = {"scores": outcome["scores"]}
    if not outcome.keys() - {"labels"}:
        outcome["result"] = "result"
    others = ("home", "away", "neutral") if "loser" in outcome else ()
    return Columns(_without(sides, others).given | outcome)


def _lacking(outcome: Columns, present: Sequence[str]) -> str | None:
    """What the table lacks of the outcome, for a message."""
    for name in OUTCOME:
        value = outcome.get(name, [])
        for column in value if isinstance(value, list | tuple) else [value]:
            if column is None:
                return f"the {option(name)} that a saved file could not keep"
            if name != "labels" and (absent := set(sources_of(column)) - set(present)):
                return f"the column {min(absent)!r}"
    return None


def _usable(outcome: Columns, present: Sequence[str], argument: str) -> Columns:
    if lacking := _lacking(outcome, present):
        raise DataError(
            f"{option(argument)} needs the result of each game that was played, but lacks "
            f"{lacking}. Name the columns that hold them with {option('scores')} or "
            f"{option('result')}."
        )
    return outcome


def _needed(outcome: Columns, overtime: Column | None) -> dict[str, Column]:
    return outcome.roles() | ({} if overtime is None else {"overtime": overtime})


def _with_results(
    games: Games,
    frame: pl.DataFrame,
    outcome: Columns,
    overtime: Column | None,
    quiet: bool = False,
) -> Games:
    given = _without(outcome, ("date", "covariates", "context")).given
    options = replace(parse(given, "validate"), purpose="track", keeps_rows=True)
    scanned = settle(count_piece(frame, options), options)
    for doubt in [] if quiet else scanned.doubts:
        warn(*doubt)
    assert scanned.played is not None
    played = scanned.played.rows
    row, counts, scores = played["row"].to_numpy(), np.zeros_like(games.counts), None
    counts[:, row] = played.select(COUNTS).to_numpy().T
    if "scores" in outcome:
        scores = np.zeros((2, frame.height))
        scores[:, row] = played.select(SCORES).cast(pl.Float64).to_numpy().T
    games = replace(games, counts=counts, scores=scores)
    if overtime is None or not len(row):
        return games
    return replace(games, overtime=_overtime(frame, overtime, games.played))


def _overtime(frame: pl.DataFrame, column: Column, played: Bools) -> Bools:
    """A blank is normal time, as many tables mark only the exceptions."""
    name, values = name_of(column, "overtime"), evaluated(frame, {"overtime": column}).to_series()
    values = values.fill_nan(None) if values.dtype.is_float() else blanked(values)
    flags = as_flags(values, name, _OVERTIME_WORDS)
    if len(bad := (flags.is_null() & values.is_not_null() & pl.Series(played)).arg_true()):
        raise DataError(
            f"Column {name!r} does not say whether row {bad[0]} went to overtime: it has "
            f"{values[bad[0]]!r}. Use true or false, 1 or 0, or OT, SO and REG."
        )
    return flags.fill_null(False).to_numpy()
