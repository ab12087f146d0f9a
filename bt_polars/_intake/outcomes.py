"""The five forms of outcome, each read into a `result` column or into three counts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import DataError, OptionError
from bt_polars._intake import labels
from bt_polars._intake.codes import factorize, is_text, match
from bt_polars._intake.labels import UNKNOWN, UNPLAYED
from bt_polars._intake.options import COUNTS, Options
from bt_polars._intake.problems import Problem
from bt_polars._intake.values import as_numbers, as_score_pair, trimmed
from bt_polars._spelling import option

_NAME_THE_LABELS = 'Say what each value means with labels={value: "home" | "away" | "tie" | None}.'


@dataclass(frozen=True, eq=False)
class Sides:
    """A slice's ids, and each row's two teams as indices into them, null where one is missing."""

    ids: pl.Series
    home: pl.Series
    away: pl.Series


@dataclass(frozen=True, eq=False)
class Outcomes:
    columns: dict[str, pl.Series]  # null, or out of range, exactly where there is a problem
    unplayed: Bools
    problems: Callable[[], Iterator[Problem]]
    scores: tuple[pl.Series, ...] = ()


def read(raw: pl.DataFrame, sides: Sides, options: Options, has_x: Callable[[], bool]) -> Outcomes:
    match options.form:
        case "result":
            return _result(raw["result"], options, has_x)
        case "scores" | "loser" if options.has_scores:
            return _scores(raw, options.names, winner_first=options.form == "loser")
        case "counts":
            return _counts(raw, options.names)
        case "winner":
            return _winner(raw["winner"], sides, options)
        case _:
            nobody = (sides.home.is_null() & sides.away.is_null()).to_numpy()
            return _coded(np.where(nobody, UNPLAYED, HOME), lambda _: iter(()))


def amount_problems(raw: pl.Series, name: str, what: str) -> Iterator[Problem]:
    """The ways for a weight or a count to be wrong."""
    amount = as_numbers(raw, name).cast(pl.Float64)
    yield Problem(
        name, f"a missing {what}", "Fill it in; 0 means no games.", raw, trimmed(raw).is_null()
    )
    yield _not_a_number(raw, amount, name, what)
    negative = (amount < 0) & amount.is_finite()
    yield Problem(
        name, f"a negative {what}", "It counts games, so it must be 0 or more.", raw, negative
    )


def _not_a_number(raw: pl.Series, numbers: pl.Series, name: str, what: str) -> Problem:
    bad = trimmed(raw).is_not_null() & ~numbers.is_finite().fill_null(False)
    remedy = "Correct it, or make the outcome null if the game was not played."
    return Problem(name, f"a {what} that is not a finite number", remedy, raw, bad)


def _coded(codes: Ints, problems: Callable[[pl.Series], Iterator[Problem]]) -> Outcomes:
    result = pl.Series(codes.astype(np.uint8, copy=False))
    return Outcomes({"result": result}, codes == UNPLAYED, lambda: problems(result == UNKNOWN))


def _values(column: pl.Series, name: str) -> tuple[pl.Series, Ints]:
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"Column {name!r} holds {column.dtype}. Give one plain value a row.")
    values, (index,) = factorize(column)
    return values, index


def _result(column: pl.Series, options: Options, has_x: Callable[[], bool]) -> Outcomes:
    name = options.names["result"]
    values, index = _values(column, name)
    remedy = _NAME_THE_LABELS
    if options.labels is not None:
        codes = labels.custom_codes(values.to_list(), options.labels)
    else:
        codes = labels.result_codes(values.to_list(), has_x)
        remedy += (
            " Known labels include home/away/tie, H/A/D, W/L/T and 1/0.5/0; other numbers are never"
            " guessed at. If the column holds the winning team, pass it as `winner`."
        )
    return _coded(
        np.array(codes, dtype=np.uint8).take(index),
        lambda unknown: iter([Problem(name, "an unknown label", remedy, column, unknown)]),
    )


def _winner(column: pl.Series, sides: Sides, options: Options) -> Outcomes:
    name = options.names["winner"]
    values, index = _values(column, name)
    if options.labels is not None:
        codes = labels.custom_codes(values.to_list(), options.labels)
    else:
        short = (
            sides.ids.cast(pl.String) if is_text(sides.ids.dtype) else pl.Series(dtype=pl.String)
        )
        codes = labels.tie_codes(
            values.to_list(), short.filter(short.str.len_chars() == 1).to_list()
        )
    # Tie labels make a column text even where the ids are numbers.
    if is_text(values.dtype) and sides.ids.dtype.is_numeric():
        values = trimmed(values).cast(sides.ids.dtype, strict=False)
    team = match([values.alias(name)], [sides.ids], options.names["home"])[index]
    outcome = np.array(codes, dtype=np.uint8).take(index)
    for code, side in ((HOME, sides.home), (AWAY, sides.away)):
        outcome[team == side.fill_null(-2).to_numpy()] = code
    remedy = (
        'Give the id of one of the two teams, or "tie". If the column holds labels such as '
        "home/away or left/right, pass it as `result`."
    )
    return _coded(
        outcome,
        lambda unknown: iter(
            [Problem(name, "a winner who is neither side", remedy, column, unknown)]
        ),
    )


def _scores(raw: pl.DataFrame, names: dict[str, str], winner_first: bool) -> Outcomes:
    if "score" in names:
        roles = ("score", "score")
        if raw["score"].dtype.is_numeric() and raw["score"].count():
            raise OptionError(
                f"{names['score']!r} holds numbers, so give {option('scores')} two columns: the "
                "home score and the away score. One column serves only as text such as 2-1."
            )
        home, away = as_score_pair(raw["score"], names["score"])
    else:
        roles = ("home_score", "away_score")
        home, away = (as_numbers(raw[role], names[role]) for role in roles)
    blank = [trimmed(raw[role]).is_null() for role in roles]
    codes = np.full(raw.height, UNKNOWN, dtype=np.uint8)
    finite = home.is_finite() & away.is_finite()
    for code, rows in (
        (HOME, home > away),
        (UNKNOWN if winner_first else AWAY, home < away),
        (TIE, home == away),
    ):
        codes[(rows & finite).fill_null(False).to_numpy()] = code
    codes[(blank[0] & blank[1]).to_numpy()] = UNPLAYED

    def problems(unknown: pl.Series) -> Iterator[Problem]:
        if winner_first:
            remedy = "Give the winner's score first."
            yield Problem(
                names[roles[0]], "a winner with the lower score", remedy, raw[roles[0]], home < away
            )
        if "score" in names:
            yield Problem(
                names["score"],
                "an unreadable score",
                "Write it as 2-1.",
                raw["score"],
                unknown & home.is_null(),
            )
            return
        remedy = "Fill it in, or make both scores null if the game was not played."
        for role, score, missing in zip(roles, (home, away), blank, strict=True):
            yield Problem(
                names[role], "one score of two missing", remedy, raw[role], missing & unknown
            )
            yield _not_a_number(raw[role], score, names[role], "score")

    return replace(_coded(codes, problems), scores=(home, away))


def _counts(raw: pl.DataFrame, names: dict[str, str]) -> Outcomes:
    roles = [role for role in COUNTS if role in raw.columns]
    columns = {role: as_numbers(raw[role], names[role]).cast(pl.Float64) for role in roles}
    unplayed = np.all([trimmed(raw[role]).is_null().to_numpy() for role in roles], axis=0)

    def problems() -> Iterator[Problem]:
        for role in roles:
            yield from amount_problems(raw[role], names[role], "count")

    return Outcomes(columns, unplayed, problems)
