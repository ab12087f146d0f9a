"""The tables that `fit` takes, one schema for each form of outcome, in the intake's own words."""

import re
import sys
from collections.abc import Iterable
from typing import Any

import pandera.polars as pa
import polars as pl

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._intake.call.arguments import COUNTS, SCORES
from bt_polars._intake.call.options import parse
from bt_polars._intake.columns.labels import BLANKS, KNOWN, TIE_WORDS, UNPLAYED
from bt_polars._intake.columns.places import PLACE_TEXT, UNPLACED_WORDS
from bt_polars._intake.columns.values import SCORE_TEXT
from bt_polars._intake.games.venues import AT_HOME, FLAGS, NEUTRAL, VENUES, VISITING
from bt_polars._intake.rules.across_rows import LISTED_TWICE
from bt_polars._intake.rules.rules import SELF, WINNER
from bt_polars._intake.tally.scan import rows_with

_LARGEST = sys.float_info.max
_BY_COLUMN = ("b", "x", 2.0)  # labels that no check of one cell can vouch for
_ACROSS = (
    "bt_polars.schemas adds the checks across cells, such as that the two sides differ, which a "
    "JSON file cannot hold."
)
_SELF, _ONE_SCORE = SELF.what, "one score of two missing"


def schemas() -> dict[str, pa.DataFrameSchema]:
    sides = {
        "home": pa.Column(description="The first-listed side's id: text or a number."),
        "away": pa.Column(description="The other side's id, of the same kind."),
    }
    scores = sides | _scores("home", "away", "The higher wins, and equal ones are a tie.")
    forms: dict[str, tuple[dict[str, Any], dict[str, pa.Column], list[str]]] = {
        "games": ({}, {**sides, "result": _result()}, [_SELF]),
        "games_scores": ({"scores": SCORES}, scores, [_SELF, _ONE_SCORE]),
        "games_score": ({"scores": "score"}, {**sides, "score": _score_text()}, [_SELF]),
        "games_counts": ({"counts": COUNTS}, sides | _counts(), [_SELF]),
        "games_winner": (
            {"winner": "winner"},
            {**sides, "winner": _winner()},
            [_SELF, WINNER.what],
        ),
        "games_winner_loser": (
            {"winner": "winner", "loser": "loser"},
            _winner_and_loser(),
            [_SELF],
        ),
        "contests": ({name: name for name in _entries()}, _entries(), [LISTED_TWICE]),
    }
    found = {}
    for name, (arguments, columns, problems) in forms.items():
        call = "".join(f", {key}={value!r}" for key, value in arguments.items()).replace("'", '"')
        found[name] = pa.DataFrameSchema(
            columns | _optional(columns),
            checks=[_across_cells(problem, arguments) for problem in problems],
            name=name,
            description=f"A table for bt_polars.fit(games{call}). {_ACROSS}",
        )
    return found


def _across_cells(problem: str, arguments: dict[str, Any]) -> pa.Check:
    """The intake's own rule, under the name that `validate` gives it."""

    def obeys(data: pa.PolarsData) -> pl.LazyFrame:
        names = data.lazyframe.collect_schema().names()
        given = (
            {"counts": [name for name in COUNTS if name in names]} if "counts" in arguments else {}
        )
        bad = rows_with(problem, data.lazyframe, parse(arguments | given, "validate"))
        return data.lazyframe.select(~pl.int_range(pl.len()).is_in(bad.implode()))

    return pa.Check(obeys, name=problem)


def _entries() -> dict[str, pa.Column]:
    place = f"(?i:{PLACE_TEXT}|{_any_of([*UNPLACED_WORDS, *BLANKS])})"
    return {
        "contest": pa.Column(description="The race or the ranking that the row belongs to."),
        "entrant": pa.Column(description="The entrant's id, once in each contest."),
        "place": pa.Column(
            pl.String,
            pa.Check.str_matches(place),
            nullable=True,
            coerce=True,
            description="The lowest wins: 3, T3, =3 or 3rd. Behind all who are placed: null, or "
            f"{_listed(UNPLACED_WORDS)}. A contest with no place is a fixture.",
        ),
    }


def _result() -> pa.Column:
    known = {label: code for label, code in KNOWN.items() if label not in _BY_COLUMN}
    meanings = {HOME: "Home win", AWAY: "Away win", TIE: "Tie", UNPLAYED: "Not played, like null"}
    note = "Keep to one vocabulary. Map 1/X/2 and A/B to these first: each needs its whole column."
    return _words(known, meanings, note)


def _scores(first: str, second: str, note: str, required: bool = True) -> dict[str, pa.Column]:
    return {
        f"{side}_score": _number(
            f"The score of {side}. {note} Two nulls are a game not played.",
            -_LARGEST,
            nullable=True,
            required=required,
        )
        for side in (first, second)
    }


def _score_text() -> pa.Column:
    return pa.Column(
        pl.String,
        pa.Check.str_matches(f"(?:{SCORE_TEXT}|{_any_of(BLANKS)})"),
        nullable=True,
        coerce=True,
        description="Such as 2-1, 2:1 or 3-2 OT, with the score of home first. Null if not played.",
    )


def _counts() -> dict[str, pa.Column]:
    return {
        "home_wins": _number("How many of their games home won."),
        "away_wins": _number("How many of them away won."),
        "ties": _number("How many were tied. If absent, leave it out of counts.", required=False),
    }


def _winner() -> pa.Column:
    return pa.Column(
        nullable=True,
        description=f"The id in home or in away. Tie: {_listed(TIE_WORDS)}. Null if not played.",
    )


def _winner_and_loser() -> dict[str, pa.Column]:
    note = 'With scores=("winner_score", "loser_score"), equal ones are a tie.'
    return {
        "winner": pa.Column(description="The winner's id. Without venue, games are neutral."),
        "loser": pa.Column(description="The loser's id, of the same kind."),
        **_scores("winner", "loser", note, required=False),
    }


def _optional(own: dict[str, pa.Column]) -> dict[str, pa.Column]:
    def read_with(name: str) -> str:
        return f'Read only with {name}="{name}".'

    first = "home" if "home" in own else "winner"
    places = {AT_HOME: f"Where {first} hosted", VISITING: "Where it visited", NEUTRAL: "Neutral"}
    blank = "A null is a home game, if no other cell says so in words."
    columns = {
        "venue": _words(VENUES, places, f"{blank} {read_with('venue')}", required=False),
        "weight": _number(
            f"The games that the row counts as. {read_with('weight')}", required=False
        ),
    }
    if "entrant" in own:
        del columns["venue"]
    if "home" in own:
        flags = {NEUTRAL: "Neutral", AT_HOME: "Hosted by home"}
        note = f"{blank} {read_with('neutral')}"
        columns["neutral"] = _words(FLAGS, flags, note, required=False)
    return columns


def _number(
    description: str, least: float = 0, nullable: bool = False, required: bool = True
) -> pa.Column:
    return pa.Column(
        pl.Float64,
        pa.Check.in_range(least, _LARGEST),
        nullable=nullable,
        required=required,
        coerce=True,
        description=description,
    )


def _words(
    codes: dict[object, int], meanings: dict[int, str], note: str, required: bool = True
) -> pa.Column:
    """Checked as text, so that categories, numbers and booleans pass too."""
    listed = (
        f"{meaning}: {_listed(word for word in codes if codes[word] == code)}."
        for code, meaning in meanings.items()
    )
    return pa.Column(
        pl.String,
        pa.Check.str_matches(_any_of([*codes, None])),
        nullable=True,
        required=required,
        coerce=True,
        description=f"In any letter case. {' '.join(listed)} {note}",
    )


def _spellings(word: object) -> list[str]:
    if isinstance(word, float):
        return [f"{word:g}", str(word), *{1.0: ["true"], 0.0: ["false"]}.get(word, [])]
    return [str(word or "")]


def _listed(words: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(text for word in words for text in _spellings(word) if text))


def _any_of(words: Iterable[object]) -> str:
    texts = dict.fromkeys(text for word in words for text in _spellings(word))
    choices = "|".join(re.sub(r"([.*()\\])", r"\\\1", text) for text in texts)
    return rf"^\s*(?i:{choices})\s*$"
