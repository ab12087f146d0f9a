"""What a label means, as far as the label alone can say. `label_checks` judges the whole column."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._intake.call.arguments import Label
from bt_polars._intake.columns.values import MISSING_WORDS

UNPLAYED, UNKNOWN = 3, 4
_CODES = {"home": HOME, "away": AWAY, "tie": TIE, None: UNPLAYED}

# Each vocabulary's labels for a win by the first side, and by the second.
VOCABULARIES: list[tuple[tuple[object, ...], tuple[object, ...]]] = [
    (("home", "h"), ("away", "a")),
    (("win", "w"), ("loss", "l")),
    (("1-0",), ("0-1",)),
    (("white",), ("black",)),
    (("model_a",), ("model_b",)),
    (("left",), ("right",)),
    ((1.0,), (0.0, 2.0)),
]
TIE_WORDS = ("tie", "draw", "tie (bothbad)", "both_bad", "1/2-1/2", "½-½", "0.5-0.5")
TIE_LETTERS = ("d", "t", "x")
BLANKS = (None, *MISSING_WORDS)
KNOWN: dict[object, int] = {
    **{label: HOME for first, _ in VOCABULARIES for label in first},
    **{label: AWAY for _, second in VOCABULARIES for label in second},
    # A is the away side until a B shows otherwise, so B is its opposite. A column of the two is
    # counted in this mirror image, and turned round once it has all been seen.
    "b": HOME,
    **dict.fromkeys([*TIE_WORDS, *TIE_LETTERS, 0.5], TIE),
    **dict.fromkeys([*BLANKS, "*"], UNPLAYED),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")


def plain(value: object) -> object:
    """A label with its case, padding and type set aside: 1, "1.0" and True are all one."""
    if isinstance(value, str):
        text = value.strip().casefold().replace("–", "-")
        if _NUMBER.fullmatch(text):
            return float(text)
        return {"true": 1.0, "false": 0.0, "": None}.get(text, text)
    return float(value) if isinstance(value, int | float | Decimal) else value


def winner_code(label: object) -> int:
    """Read the plain value of a winner who is neither side."""
    if label in BLANKS or label == "*":
        return UNPLAYED
    return TIE if label in TIE_WORDS or label in TIE_LETTERS else UNKNOWN


def custom_codes(values: list[Any], labels: Mapping[Any, Label]) -> list[int]:
    """Read the user's vocabulary: by exact value, or else by a plain value with one meaning.

    Unless they are listed, the words for a missing value mean what a listed blank does.
    """
    loose: dict[object, int] = {}
    for value, meaning in labels.items():
        if loose.setdefault(plain(value), _CODES[meaning]) != _CODES[meaning]:
            loose[plain(value)] = UNKNOWN
    if None in loose:
        loose = dict.fromkeys(BLANKS, loose[None]) | loose
    loose.setdefault(None, UNPLAYED)
    return [_CODES[labels[v]] if v in labels else loose.get(plain(v), UNKNOWN) for v in values]
