"""What a result's label means."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._intake.options import Label

UNPLAYED, UNKNOWN = 3, 4
_CODES = {"home": HOME, "away": AWAY, "tie": TIE, None: UNPLAYED}

_TIE_WORDS = ["tie", "draw", "tie (bothbad)", "1/2-1/2", "½-½", "0.5-0.5"]
_TIE_LETTERS = ["d", "t", "x"]
_VOCABULARY: dict[object, int] = {
    **dict.fromkeys(["home", "h", "w", "win", "1-0", "model_a", "left", 1.0], HOME),
    **dict.fromkeys(["away", "a", "l", "loss", "0-1", "model_b", "right", 0.0], AWAY),
    **dict.fromkeys([*_TIE_WORDS, *_TIE_LETTERS, 0.5], TIE),
    None: UNPLAYED,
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


def result_codes(values: list[Any], has_x: Callable[[], bool]) -> list[int]:
    """Read the built-in vocabulary. `has_x` tells whether an X occurs in the whole column.

    With an X, the numbers are those of a pools coupon: 2 is an away win, and 0 means nothing.
    """
    keys, vocabulary = list(map(plain, values)), _VOCABULARY
    if {0.0, 0.5, 2.0}.intersection(keys) and ("x" in keys or has_x()):
        vocabulary = {**_VOCABULARY, 2.0: AWAY, 0.0: UNKNOWN, 0.5: UNKNOWN}
    return [vocabulary.get(key, UNKNOWN) for key in keys]


def tie_codes(values: list[Any], ids: list[Any]) -> list[int]:
    """Read the winners that are neither side. A letter that also names a team is no tie."""
    ties = {*_TIE_WORDS, *(set(_TIE_LETTERS) - set(map(plain, ids)))}
    keys = map(plain, values)
    return [UNPLAYED if key is None else TIE if key in ties else UNKNOWN for key in keys]


def custom_codes(values: list[Any], labels: Mapping[Any, Label]) -> list[int]:
    """Read the user's vocabulary: by exact value, or else by a plain value with one meaning."""
    loose: dict[object, int] = {}
    for value, meaning in labels.items():
        if loose.setdefault(plain(value), _CODES[meaning]) != _CODES[meaning]:
            loose[plain(value)] = UNKNOWN
    loose.setdefault(None, UNPLAYED)
    return [_CODES[labels[v]] if v in labels else loose.get(plain(v), UNKNOWN) for v in values]
