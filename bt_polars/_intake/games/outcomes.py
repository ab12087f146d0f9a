"""The forms of outcome, each read into a `result` column or into three counts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import COUNTS, SCORES
from bt_polars._intake.call.options import Options
from bt_polars._intake.columns import labels
from bt_polars._intake.columns.ids import is_text, match
from bt_polars._intake.columns.labels import BLANKS, KNOWN, TIE_LETTERS, UNKNOWN, UNPLAYED, plain
from bt_polars._intake.columns.places import as_places
from bt_polars._intake.columns.values import as_numbers, as_score_pair, blanked, trimmed
from bt_polars._intake.games.parsed_columns import ParsedColumns, each_row
from bt_polars._intake.rules.problems import Proviso
from bt_polars._intake.rules.rules import LABEL, WINNER
from bt_polars._spelling import option

# Facts about a column of labels or winners.
POOLS, NOT_LETTERS = "an X", "a label for a side, other than A and B"
FIRST_WON, SECOND_WON, TIED = "a win by the first side", "a win by the second side", "a tie"
_SEEN = {HOME: FIRST_WON, AWAY: SECOND_WON, TIE: TIED}

# With an X, the numbers are those of a pools coupon: 2 is an away win, and 0 means nothing.
_BAD_IF: dict[object, Proviso] = {
    2.0: Proviso(POOLS, shows=False),
    0.0: Proviso(POOLS),
    0.5: Proviso(POOLS),
    "b": Proviso(NOT_LETTERS),
}
A_PARTNERS = ("b", "h", "home", "away")  # the labels that show which side an A is
_SAMPLE = 30


@dataclass(frozen=True, eq=False)
class Outcomes:
    unplayed: Bools
    labels: frozenset[object] = frozenset()  # the plain labels that were read, for `label_checks`
    strange: frozenset[object] = frozenset()  # some of those that were not
    blank: Bools | None = None  # rows that were taken as unplayed, and may be ties
    uses: Counter[object] = field(default_factory=Counter)  # rows with A, or each partner


def read(parsed: ParsedColumns, ids: pl.Series, options: Options) -> Outcomes:
    """Adds the outcome's columns to the `parsed`."""
    if "scores" in options.columns:
        return _scores(parsed)
    match options.form:
        case "result":
            return _result(parsed, options)
        case "winner":
            return _winner(parsed, ids, options)
        case "counts":
            return _counts(parsed)
        case "contest":
            values, index = parsed.distinct("place")
            places = as_places(values, parsed.names["place"]).gather(index)
            parsed.columns["place"] = 0.0 - places if "descending" in options.columns else places
            return Outcomes(np.zeros(len(index), dtype=bool))  # only a whole contest is unplayed
        case _:
            nobody = _nulls(parsed.columns["home"]) & _nulls(parsed.columns["away"])
            return Outcomes(_coded(parsed, np.where(nobody, UNPLAYED, HOME)))


def _nulls(column: pl.Series) -> Bools:
    return column.is_null().to_numpy() if column.has_nulls() else np.zeros(len(column), dtype=bool)


def _coded(parsed: ParsedColumns, codes: Ints) -> Bools:
    parsed.columns["result"] = pl.Series(codes.astype(np.uint8, copy=False))
    unplayed: Bools = codes == UNPLAYED
    return unplayed


def _result(parsed: ParsedColumns, options: Options) -> Outcomes:
    values, index = parsed.distinct("result")
    given, blank = values.to_list(), None
    keys = list(map(plain, given))
    if options.labels is not None:
        codes = labels.custom_codes(given, options.labels)
    else:
        codes = [KNOWN.get(key, UNKNOWN) for key in keys]
        if "x" in keys:
            parsed.facts.add(POOLS)
        if any(KNOWN.get(key) in (HOME, AWAY) and key not in ("a", "b") for key in keys):
            parsed.facts.add(NOT_LETTERS)
        for label, proviso in _BAD_IF.items():
            # A column of numbers has no X in any slice.
            if label in keys and (is_text(values.dtype) or not proviso.shows):
                parsed.hold(LABEL, each_row([key == label for key in keys], index), proviso)
        if "none" in keys:
            blank = each_row([key == "none" for key in keys], index)
    read = {key: code for key, code in zip(keys, codes, strict=True) if code != UNKNOWN}
    parsed.facts |= {_SEEN[code] for code in read.values() if code in _SEEN}
    strange = [key for key, code in zip(keys, codes, strict=True) if code == UNKNOWN]
    unplayed = _coded(parsed, np.array(codes, dtype=np.uint8).take(index))
    uses: Counter[object] = Counter()
    if set(keys) & {"a", "b", "h"}:
        for key, rows in zip(keys, np.bincount(index).tolist(), strict=True):
            uses[key] += rows * (key in ("a", *A_PARTNERS))
    return Outcomes(unplayed, frozenset(read), frozenset(strange[:_SAMPLE]), blank, uses)


def _winner(parsed: ParsedColumns, ids: pl.Series, options: Options) -> Outcomes:
    if parsed.has_members:
        raise OptionError(
            f"With sides of several players, {option('winner')} needs {option('loser')}, in place "
            f"of the two sides. Or say which side won with {option('result')}."
        )
    values, index = parsed.distinct("winner")
    given = values.to_list()
    keys = list(map(plain, given))
    if options.labels is not None:
        codes = labels.custom_codes(given, options.labels)
    else:
        codes = list(map(labels.winner_code, keys))
    # Tie labels make a column text even where the ids are numbers.
    if is_text(values.dtype) and ids.dtype.is_numeric():
        values = options.columns.aliased(trimmed(values)).cast(ids.dtype, strict=False)
    values = options.columns.aliased(values)
    team = match([values.alias(options.names["winner"])], [ids], options.names["home"])[index]
    outcome = np.array(codes, dtype=np.uint8).take(index)
    for code, side in ((HOME, parsed.columns["home"]), (AWAY, parsed.columns["away"])):
        outcome[team == (side.fill_null(-2) if side.has_nulls() else side).to_numpy()] = code
    parsed.facts |= {fact for code, fact in _SEEN.items() if (outcome == code).any()}

    if options.labels is None and is_text(ids.dtype):
        # A letter that also names a team is no tie.
        names = ids.cast(pl.String)
        parsed.facts |= {f"a team {plain(id)}" for id in names.filter(names.str.len_chars() == 1)}
        for letter in sorted(set(TIE_LETTERS).intersection(keys)):
            tied = each_row([key == letter for key in keys], index) & (outcome == TIE)
            parsed.hold(WINNER, tied, Proviso(f"a team {letter}"))
    unplayed, blank = _coded(parsed, outcome), None
    stated = set(map(plain, options.labels or ()))
    if any(guessed := [key in BLANKS and not stated & {key, None} for key in keys]):
        blank = each_row(guessed, index) & ~(
            _nulls(parsed.columns["home"]) | _nulls(parsed.columns["away"])
        )
    strange = [keys[k] for k in np.unique(index[outcome == UNKNOWN])[:_SAMPLE]]
    return Outcomes(unplayed, strange=frozenset(strange), blank=blank)


def _scores(parsed: ParsedColumns) -> Outcomes:
    raw, names = parsed.raw, parsed.names
    if "score" not in names:
        first, second = (as_numbers(blanked(raw[role]), names[role]) for role in SCORES)
    elif raw["score"].dtype.is_numeric() and raw["score"].count():
        raise OptionError(
            f"{names['score']!r} holds numbers, so give {option('scores')} two columns: the "
            "home score and the away score. One column serves only as text such as 2-1."
        )
    else:
        values, index = parsed.distinct("score")
        first, second = (score.gather(index) for score in as_score_pair(values, names["score"]))
    parsed.columns |= dict(zip(SCORES, (first, second), strict=True))
    codes = np.full(raw.height, TIE, dtype=np.uint8)
    for code, rows in ((HOME, first > second), (AWAY, first < second)):
        codes[(rows.fill_null(False) if rows.has_nulls() else rows).to_numpy()] = code
    codes[_nulls(first) & _nulls(second)] = UNPLAYED
    return Outcomes(_coded(parsed, codes))


def _counts(parsed: ParsedColumns) -> Outcomes:
    raw, names = parsed.raw, parsed.names
    counts = {r: as_numbers(raw[r], names[r]).cast(pl.Float64) for r in COUNTS if r in names}
    parsed.columns |= counts
    return Outcomes(np.all(list(map(_nulls, counts.values())), axis=0))
