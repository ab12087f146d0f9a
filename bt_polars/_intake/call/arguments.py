"""Checks of single arguments, which need no other argument and no data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import polars as pl

from bt_polars._engine.model import HomeEffect, Model, Ties
from bt_polars._errors import OptionError
from bt_polars._spelling import in_python, option

Column: TypeAlias = str | pl.Expr
Side: TypeAlias = Column | Sequence[str]  # several names are the columns of a side's members
Label: TypeAlias = Literal["home", "away", "tie"] | None
Cutoff: TypeAlias = date | int | float | str
Points: TypeAlias = tuple[float, float, float]
PriorSd: TypeAlias = float | Literal["auto"] | None

COUNTS = ("home_wins", "away_wins", "ties")
SCORES = ("home_score", "away_score")
# The arguments that take several columns, whose roles are this prefix and a number.
SEVERAL = {
    "by": "by",
    "covariates": "x",
    "measures": "measure",
    "game_id": "id",
    "contest": "contest",
}


def roles_of(argument: str, roles: Iterable[str]) -> list[str]:
    """Those of `roles` that belong to an argument that takes several columns."""
    return [role for role in roles if role.rstrip("0123456789") == SEVERAL[argument] != role]


def option_of(role: str) -> str:
    """The argument that names a role's column, as a message spells it."""
    name = role.rstrip("0123456789")
    if name == "score":
        return in_python(option("scores"), option("score"))
    several = {prefix: name for name, prefix in SEVERAL.items()} | dict.fromkeys(SCORES, "scores")
    return option("counts" if name in COUNTS else several.get(name, name))


def name_of(column: Column, role: str) -> str:
    if isinstance(column, str):
        return column
    if not isinstance(column, pl.Expr):
        raise OptionError(
            f"{option_of(role)} must be a column name or a Polars expression, "
            f"not {type(column).__name__}."
        )
    return column.meta.output_name(raise_if_undetermined=False) or role


def as_columns(given: Column | Sequence[Column] | None) -> tuple[Column, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Sequence) and not isinstance(given, str) else (given,)


def as_ids(given: Iterable[Any] | None) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, str | bytes | pl.Expr | pl.DataFrame) or not isinstance(given, Iterable):
        raise OptionError(f"{option('teams')} must be a list of ids, such as [{given!r}].")
    return given.to_list() if isinstance(given, pl.Series) else list(given)


def checked_points(points: Sequence[float]) -> Points:
    values = list(points) if isinstance(points, Iterable) else []
    if len(values) != 3 or not all(isinstance(v, Real) and math.isfinite(v) for v in values):
        raise OptionError(
            f"{option('points')} must be three finite numbers (win, tie, loss), not {points!r}."
        )
    return float(values[0]), float(values[1]), float(values[2])


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(
            f"{option(name)} must be one of {', '.join(map(repr, choices))}, not {value!r}."
        )


def checked_model(home_effect: HomeEffect, ties: Ties, prior_sd: PriorSd) -> Model:
    check_choice("home_effect", home_effect, get_args(HomeEffect))
    check_choice("ties", ties, get_args(Ties))
    if prior_sd is None or (isinstance(prior_sd, str) and prior_sd == "auto"):
        return Model(home_effect, ties, prior_sd)
    if (
        isinstance(prior_sd, bool)
        or not isinstance(prior_sd, Real)
        or not 1e-100 < prior_sd < 1e100
    ):
        raise OptionError(
            f'{option("prior_sd")} must be a positive, finite number or "auto", not {prior_sd!r}. '
            "Leave it out for no prior."
        )
    return Model(home_effect, ties, float(prior_sd))


def checked_labels(labels: Mapping[Any, Label]) -> dict[Any, Label]:
    if not isinstance(labels, Mapping) or any(
        meaning not in ("home", "away", "tie", None) for meaning in labels.values()
    ):
        raise OptionError(
            f'{option("labels")} must map each value to "home", "away", "tie" or None; '
            f"got {labels!r}."
        )
    return dict(labels)


def checked_cutoffs(as_of: Cutoff | Iterable[Cutoff]) -> list[Cutoff] | Literal["each"]:
    several = isinstance(as_of, Iterable) and not isinstance(as_of, str)
    values: list[Any] = list(as_of) if several else [as_of]  # type: ignore[arg-type]
    if not values or any(value is None or isinstance(value, pl.Expr) for value in values):
        raise OptionError(
            f'{option("as_of")} must be "each", or a list of dates or numbers with no nulls.'
        )
    return "each" if all(isinstance(v, str) and v == "each" for v in values) else values
