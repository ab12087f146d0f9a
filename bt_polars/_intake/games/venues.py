"""What a game and a fixture both have beside their sides: venue, date, covariates, context."""

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools
from bt_polars._intake.call.arguments import roles_of
from bt_polars._intake.columns.labels import BLANKS, plain
from bt_polars._intake.columns.time import OFFSET_SUFFIX, Times
from bt_polars._intake.columns.values import NEUTRAL_WORDS, as_numbers
from bt_polars._intake.games.parsed_columns import ParsedColumns, each_row
from bt_polars._intake.games.sides import nulled
from bt_polars._intake.rules.problems import Proviso
from bt_polars._intake.rules.rules import FLAG, N_BESIDE_HOME, VENUE, Rule

AT_HOME, VISITING, NEUTRAL, _UNKNOWN = range(4)
VENUES: dict[object, int] = {
    **dict.fromkeys(["vs.", "vs", "home", "h"], AT_HOME),
    **dict.fromkeys(["away", "a", "@", "at"], VISITING),
    **dict.fromkeys(["neutral", "n"], NEUTRAL),
}
_SIGNS: dict[object, int] = {1.0: AT_HOME, 0.0: NEUTRAL, -1.0: VISITING}
FLAGS = {plain(word): NEUTRAL if flag else AT_HOME for word, flag in NEUTRAL_WORDS.items()}
_SAYS_HOME, _NAMES_A_PLACE = "a word for home", "the word home"


def read_circumstances(parsed: ParsedColumns) -> Bools | None:
    """Adds `neutral`, `date`, covariates and `context`. Gives the rows with the visitor first."""
    raw, names, visiting = parsed.raw, parsed.names, None
    if "venue" in names:
        signs = {} if raw["venue"].dtype == pl.Boolean else _SIGNS
        visiting = _venues(parsed, VENUE, VENUES | signs)
    elif "neutral" in names:
        parsed.columns["neutral"] = flags = raw["neutral"]
        if flags.dtype != pl.Boolean or flags.has_nulls():
            _venues(parsed, FLAG, FLAGS)
        elif not flags.all():
            parsed.facts.add(_SAYS_HOME)
    if "date" in names:
        offsets = raw.get_column(f"date{OFFSET_SUFFIX}", default=None)
        parsed.columns["date"] = Times.parse(raw["date"], names["date"], offsets).pack()
    for role in roles_of("covariates", names):
        # Adding zero makes one value of 0.0 and -0.0.
        parsed.columns[role] = as_numbers(raw[role], names[role]).cast(pl.Float64) + 0.0
    if "context" in names:
        parsed.columns["context"] = nulled(parsed.plain("context"))
    return visiting


def _venues(parsed: ParsedColumns, rule: Rule, words: dict[object, int]) -> Bools | None:
    """A blank is a home game if the column marks only the exceptions."""
    values, index = parsed.distinct(rule.role)
    keys = list(map(plain, values.to_list()))
    codes = [AT_HOME if key in BLANKS else words.get(key, _UNKNOWN) for key in keys]
    if any(words.get(key) == AT_HOME for key in keys):
        parsed.facts.add(_SAYS_HOME)
    if rule is FLAG:
        if "home" in keys:
            parsed.facts.add(_NAMES_A_PLACE)
        if "n" in keys:
            rows = each_row([key == "n" for key in keys], index)
            parsed.hold(N_BESIDE_HOME, rows, Proviso(_NAMES_A_PLACE))
    else:
        parsed.facts |= {f"a venue of {key:g}" for key in _SIGNS if key in keys}
    if any(blank := [key in BLANKS for key in keys]):
        parsed.hold(rule, each_row(blank, index), Proviso(_SAYS_HOME))
    venue = np.array(codes, dtype=np.uint8).take(index)
    neutral = pl.Series(venue == NEUTRAL)
    if _UNKNOWN in codes:
        neutral = neutral.set(pl.Series(venue == _UNKNOWN), None)
    parsed.columns["neutral"] = neutral
    return venue == VISITING if VISITING in codes else None
