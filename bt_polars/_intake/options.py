"""The arguments of `fit`, checked against each other before any data is read."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from numbers import Real
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import polars as pl

from bt_polars._engine.model import HomeEffect, Model, Ties
from bt_polars._errors import OptionError

Column: TypeAlias = str | pl.Expr
Label: TypeAlias = Literal["home", "away", "tie"] | None
Cutoff: TypeAlias = date | int | float | str
Points: TypeAlias = tuple[float, float, float]
Form: TypeAlias = Literal["result", "scores", "counts", "winner", "loser"]

COUNTS = ("home_wins", "away_wins", "ties")


class FitOptions(TypedDict, total=False):
    """The keyword arguments of `fit`, for the functions that pass them on."""

    result: Column | None
    labels: Mapping[Any, Label] | None
    scores: Sequence[Column] | None
    counts: Sequence[Column] | None
    winner: Column | None
    loser: Column | None
    home_effect: HomeEffect
    ties: Ties
    neutral: Column | bool | None
    weight: Column | None
    by: Column | Sequence[Column] | None
    teams: Iterable[Any] | None
    date: Column | None
    as_of: Cutoff | Iterable[Cutoff] | None
    prior_sd: float | None


@dataclass(frozen=True, eq=False)
class Columns:
    """Where a game's sides, venue, date and keys are found. Fixtures are read the same way."""

    home: Column | None
    away: Column | None
    neutral: Column | bool | None = None
    date: Column | None = None
    by: tuple[Column | None, ...] = ()

    def roles(self) -> dict[str, Column]:
        neutral = pl.lit(self.neutral) if isinstance(self.neutral, bool) else self.neutral
        roles = {"home": self.home, "away": self.away, "neutral": neutral, "date": self.date}
        roles |= {f"by{k}": key for k, key in enumerate(self.by)}
        return {role: column for role, column in roles.items() if column is not None}


@dataclass(frozen=True, eq=False)
class Options:
    columns: Columns
    form: Form
    values: dict[str, Column]  # the outcome's columns and the weight, by role
    labels: dict[Any, Label] | None
    model: Model
    teams: list[Any]
    as_of: list[Cutoff] | Literal["each"] | None
    names: dict[str, str]  # how messages name each role's column

    def roles(self) -> dict[str, Column]:
        return self.columns.roles() | self.values

    def picked(self) -> "Options":
        """These options for a frame whose columns already bear the names of their roles."""
        roles = self.roles()
        neutral, date = (role if role in roles else None for role in ("neutral", "date"))
        by = tuple(f"by{k}" for k in range(len(self.columns.by)))
        columns = Columns("home", "away", neutral, date, by)
        return replace(self, columns=columns, values={role: role for role in self.values})

    @property
    def keys(self) -> list[str]:
        return [self.names[f"by{k}"] for k in range(len(self.columns.by))]


def parse(home: Column, away: Column, given: FitOptions, *, fitting: bool = True) -> Options:
    """Raises `OptionError`. Without `fitting`, a `date` needs no `as_of`."""
    if unknown := sorted(set(given) - set(FitOptions.__annotations__)):
        known = ", ".join(FitOptions.__annotations__)
        raise OptionError(f"Unknown option {unknown[0]!r}. The options are: {known}.")
    form, values = _outcome(given)
    neutral = given.get("neutral")
    if form == "loser":
        if neutral is not None or not (_is(home, "home") and _is(away, "away")):
            raise OptionError(
                "With `winner` and `loser`, every game is on neutral ground, so `home`, `away` and "
                "`neutral` do not apply. Drop them, or drop `loser`."
            )
        home, away, neutral = values.pop("winner"), values.pop("loser"), True
    if (weight := given.get("weight")) is not None:
        values["weight"] = weight
    columns = Columns(home, away, neutral, given.get("date"), as_columns(given.get("by")))
    roles = {"home": home, "away": away} | columns.roles() | values

    as_of = _cutoffs(given.get("as_of"))
    if as_of is not None and columns.date is None:
        raise OptionError("`as_of` needs `date`, the column that says when each game was played.")
    if as_of is None and columns.date is not None and fitting:
        raise OptionError('`date` is used only with `as_of`: give a list of cut-offs, or "each".')
    options = Options(
        columns,
        form,
        values,
        _labels(given.get("labels"), form),
        checked_model(
            given.get("home_effect", "none"), given.get("ties", "half"), given.get("prior_sd")
        ),
        as_ids(given.get("teams")),
        as_of,
        {role: name_of(column, role) for role, column in roles.items()},
    )
    keys = options.keys + ["as_of"] * (as_of is not None)
    if len(set(keys)) < len(keys):
        raise OptionError(f"The keys {keys} repeat a name. Give each its own with `.alias(...)`.")
    return options


def name_of(column: Column, role: str) -> str:
    if isinstance(column, str):
        return column
    if not isinstance(column, pl.Expr):
        raise OptionError(
            f"`{role.rstrip('0123456789')}` must be a column name or a Polars expression, "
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
        raise OptionError(f"`teams` must be a list of ids, such as teams=[{given!r}].")
    return given.to_list() if isinstance(given, pl.Series) else list(given)


def checked_points(points: Sequence[float]) -> Points:
    values = list(points) if isinstance(points, Iterable) else []
    if len(values) != 3 or not all(isinstance(v, Real) and math.isfinite(v) for v in values):
        raise OptionError(
            f"`points` must be three finite numbers (win, tie, loss), not {points!r}."
        )
    return float(values[0]), float(values[1]), float(values[2])


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(
            f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}."
        )


def checked_model(home_effect: HomeEffect, ties: Ties, prior_sd: float | None) -> Model:
    check_choice("home_effect", home_effect, get_args(HomeEffect))
    check_choice("ties", ties, get_args(Ties))
    if prior_sd is None:
        return Model(home_effect, ties)
    if (
        isinstance(prior_sd, bool)
        or not isinstance(prior_sd, Real)
        or not 1e-100 < prior_sd < 1e100
    ):
        raise OptionError(
            f"`prior_sd` must be a positive, finite number, not {prior_sd!r}. "
            "Leave it out for no prior."
        )
    return Model(home_effect, ties, float(prior_sd))


def _is(column: Column, name: str) -> bool:
    return isinstance(column, str) and column == name


def _outcome(given: FitOptions) -> tuple[Form, dict[str, Column]]:
    forms = [
        name for name in ("result", "scores", "counts", "winner") if given.get(name) is not None
    ]
    if len(forms) > 1:
        raise OptionError(f"Give the outcome in one form only; got {' and '.join(forms)}.")
    winner, loser = given.get("winner"), given.get("loser")
    if winner is not None:
        if loser is None:
            return "winner", {"winner": winner}
        return "loser", {"winner": winner, "loser": loser}
    if loser is not None:
        raise OptionError("`loser` needs `winner`, the column of the winning team.")
    if forms == ["scores"]:
        scores = as_columns(given["scores"])
        if len(scores) != 2:
            raise OptionError("`scores` takes two columns: (home score, away score).")
        return "scores", {"home_score": scores[0], "away_score": scores[1]}
    if forms == ["counts"]:
        counts = as_columns(given["counts"])
        if len(counts) not in (2, 3):
            raise OptionError(
                "`counts` takes two or three columns: (home wins, away wins[, ties])."
            )
        return "counts", dict(zip(COUNTS, counts, strict=False))
    result = given.get("result")
    return "result", {"result": "result" if result is None else result}


def _labels(labels: Mapping[Any, Label] | None, form: Form) -> dict[Any, Label] | None:
    if labels is None:
        return None
    if form not in ("result", "winner"):
        raise OptionError("`labels` applies to `result`, or to `winner` without `loser`.")
    if not isinstance(labels, Mapping) or any(
        meaning not in ("home", "away", "tie", None) for meaning in labels.values()
    ):
        raise OptionError(
            f'`labels` must map each value to "home", "away", "tie" or None; got {labels!r}.'
        )
    return dict(labels)


def _cutoffs(as_of: Cutoff | Iterable[Cutoff] | None) -> list[Cutoff] | Literal["each"] | None:
    if as_of is None:
        return None
    several = isinstance(as_of, Iterable) and not isinstance(as_of, str)
    values: list[Any] = list(as_of) if several else [as_of]  # type: ignore[arg-type]
    if not values or any(value is None or isinstance(value, pl.Expr) for value in values):
        raise OptionError('`as_of` must be "each", or a list of dates or numbers with no nulls.')
    return "each" if all(isinstance(v, str) and v == "each" for v in values) else values
