"""The arguments of `fit`, checked against each other before any data is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict

import polars as pl

from bt_polars._engine.model import HomeEffect, Model, Ties
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import (
    COUNTS,
    SCORES,
    Column,
    Cutoff,
    Label,
    PriorSd,
    as_columns,
    as_ids,
    checked_cutoffs,
    checked_labels,
    checked_model,
    name_of,
)
from bt_polars._spelling import in_python, option

Form: TypeAlias = Literal["result", "scores", "counts", "winner", "loser"]

_TALLY_COLUMNS = ("home", "away", "neutral", *COUNTS)
_COEFFICIENTS = ("home_advantage", "tie_propensity", "prior_sd")


class OutcomeOptions(TypedDict, total=False):
    """The keyword arguments that give the outcome, to `fit` and to `track`."""

    result: Column | None
    labels: Mapping[Any, Label] | None
    scores: Column | Sequence[Column] | None
    counts: Sequence[Column] | None
    winner: Column | None
    loser: Column | None


class FitOptions(OutcomeOptions, total=False):
    """The keyword arguments of `fit`, for the functions that pass them on."""

    home_effect: HomeEffect
    ties: Ties
    neutral: Column | bool | None
    venue: Column | None
    weight: Column | None
    covariates: Column | Sequence[Column] | None
    cluster: Column | None
    by: Column | Sequence[Column] | None
    teams: Iterable[Any] | None
    date: Column | None
    as_of: Cutoff | Iterable[Cutoff] | None
    prior_sd: PriorSd


@dataclass(frozen=True, eq=False)
class Columns:
    """Where a game's sides, venue, date, keys and covariates are found. Likewise a fixture's.

    Pickles hold these fields by name, so a new one needs a default.
    """

    home: Column | None
    away: Column | None
    neutral: Column | bool | None = None
    date: Column | None = None
    by: tuple[Column | None, ...] = ()
    venue: Column | None = None
    covariates: tuple[Column | None, ...] = ()

    def roles(self) -> dict[str, Column]:
        neutral = pl.lit(self.neutral) if isinstance(self.neutral, bool) else self.neutral
        roles = {"home": self.home, "away": self.away, "neutral": neutral, "venue": self.venue}
        roles |= {"date": self.date} | {f"by{k}": key for k, key in enumerate(self.by)}
        roles |= {f"x{k}": covariate for k, covariate in enumerate(self.covariates)}
        return {role: column for role, column in roles.items() if column is not None}

    def names(self) -> dict[str, str]:
        """How messages name each role's column."""
        return {role: name_of(column, role) for role, column in self.roles().items()}


@dataclass(frozen=True, eq=False)
class Options:
    columns: Columns
    form: Form
    values: dict[str, Column]  # the outcome's columns, the weight and the cluster, by role
    labels: dict[Any, Label] | None
    model: Model
    teams: list[Any]
    as_of: list[Cutoff] | Literal["each"] | None
    names: dict[str, str]  # how messages name each role's column

    def roles(self) -> dict[str, Column]:
        return self.columns.roles() | self.values

    def picked(self) -> "Options":
        """These options for a frame whose columns already bear the names of their roles."""
        neutral, date, venue = (
            role if role in self.names else None for role in ("neutral", "date", "venue")
        )
        by = tuple(f"by{k}" for k in range(len(self.columns.by)))
        covariates = tuple(f"x{k}" for k in range(len(self.columns.covariates)))
        columns = Columns("home", "away", neutral, date, by, venue, covariates)
        return replace(self, columns=columns, values={role: role for role in self.values})

    @property
    def keys(self) -> list[str]:
        return [self.names[f"by{k}"] for k in range(len(self.columns.by))]

    @property
    def covariates(self) -> list[str]:
        return [self.names[f"x{k}"] for k in range(len(self.columns.covariates))]

    @property
    def cluster(self) -> str | None:
        """The cluster's name in the tally: its own, unless another column there has that."""
        name = self.names.get("cluster")
        taken = (*_TALLY_COLUMNS, *self.keys, "as_of", *self.covariates)
        return "cluster" if name in taken else name

    @property
    def has_scores(self) -> bool:
        return "score" in self.values or "home_score" in self.values


def parse(home: Column, away: Column, given: FitOptions, *, fitting: bool = True) -> Options:
    """Raises `OptionError`. Without `fitting`, a `date` needs no `as_of`."""
    if unknown := sorted(set(given) - set(FitOptions.__annotations__)):
        known = ", ".join(FitOptions.__annotations__)
        raise OptionError(f"Unknown option {unknown[0]!r}. The options are: {known}.")
    form, values = _outcome(given)
    neutral, venue = given.get("neutral"), given.get("venue")
    check_one_venue(neutral, venue)
    if form == "loser":
        if neutral is not None or not (_is(home, "home") and _is(away, "away")):
            raise OptionError(
                f"With {option('winner')} and {option('loser')}, every game is on neutral ground "
                f"unless {option('venue')} says where the winner played, so {option('home')}, "
                f"{option('away')} and {option('neutral')} do not apply. Drop them, or drop "
                f"{option('loser')}."
            )
        home, away, neutral = values.pop("winner"), values.pop("loser"), venue is None or None
    extras = {"weight": given.get("weight"), "cluster": given.get("cluster")}
    values |= {role: column for role, column in extras.items() if column is not None}
    by, covariates = as_columns(given.get("by")), as_columns(given.get("covariates"))
    columns = Columns(home, away, neutral, given.get("date"), by, venue, covariates)
    roles = {"home": home, "away": away} | columns.roles() | values

    as_of, labels = given.get("as_of"), given.get("labels")
    if as_of is not None and columns.date is None:
        raise OptionError(
            f"{option('as_of')} needs {option('date')}, the column that says when each game was "
            "played."
        )
    if as_of is None and columns.date is not None and fitting:
        raise OptionError(
            f"{option('date')} is used only with {option('as_of')}: give a list of cut-offs, or "
            '"each".'
        )
    if labels is not None and form not in ("result", "winner"):
        raise OptionError(
            f"{option('labels')} applies to {option('result')}, or to {option('winner')} without "
            f"{option('loser')}."
        )
    options = Options(
        columns,
        form,
        values,
        None if labels is None else checked_labels(labels),
        checked_model(
            given.get("home_effect", "none"), given.get("ties", "half"), given.get("prior_sd")
        ),
        as_ids(given.get("teams")),
        None if as_of is None else checked_cutoffs(as_of),
        {role: name_of(column, role) for role, column in roles.items()},
    )
    _check_names(options)
    return options


def check_one_venue(neutral: Column | bool | None, venue: Column | None) -> None:
    if neutral is not None and venue is not None:
        raise OptionError(
            f"{option('venue')} takes the place of {option('neutral')}. Give one of the two."
        )


def _check_names(options: Options) -> None:
    """Keys, covariates and the cluster become columns of one frame, the tally."""
    rename = in_python("Give each its own with `.alias(...)`.", "Give each its own.")
    keys = options.keys + ["as_of"] * (options.as_of is not None)
    if len(set(keys)) < len(keys):
        raise OptionError(f"The keys {keys} repeat a name. {rename}")
    taken = {*keys, *_TALLY_COLUMNS, *_COEFFICIENTS}
    for name in options.covariates:
        if name in taken:
            raise OptionError(
                f"The covariate {name!r} has the name of another covariate, a key, a column of "
                f"the tally or a shared parameter. {rename}"
            )
        taken.add(name)
    if options.cluster in (*keys, *options.covariates):
        raise OptionError(f"The cluster has the name of a key or a covariate. {rename}")


def _is(column: Column, name: str) -> bool:
    return isinstance(column, str) and column == name


def _outcome(given: FitOptions) -> tuple[Form, dict[str, Column]]:
    forms = [
        name for name in ("result", "scores", "counts", "winner") if given.get(name) is not None
    ]
    winner, loser = given.get("winner"), given.get("loser")
    if len(forms) > 1 and (forms != ["scores", "winner"] or loser is None):
        raise OptionError(
            f"Give the outcome in one form only; got {' and '.join(map(option, forms))}."
        )
    scores = _scores(given["scores"]) if "scores" in forms else {}
    if winner is not None:
        if loser is None:
            return "winner", {"winner": winner}
        return "loser", {"winner": winner, "loser": loser, **scores}
    if loser is not None:
        raise OptionError(
            f"{option('loser')} needs {option('winner')}, the column of the winning team."
        )
    if scores:
        return "scores", scores
    if forms == ["counts"]:
        counts = as_columns(given["counts"])
        if len(counts) not in (2, 3):
            raise OptionError(
                f"{option('counts')} takes two or three columns: (home wins, away wins[, ties])."
            )
        return "counts", dict(zip(COUNTS, counts, strict=False))
    result = given.get("result")
    return "result", {"result": "result" if result is None else result}


def _scores(given: Column | Sequence[Column] | None) -> dict[str, Column]:
    if isinstance(given, str | pl.Expr):
        return {"score": given}
    if len(scores := as_columns(given)) != 2:
        raise OptionError(
            f"{option('scores')} takes two columns, (home score, away score), or one of text such "
            "as 2-1."
        )
    if isinstance(scores[0], str) and _is(scores[1], scores[0]):
        raise OptionError(
            f"{option('scores')} names {scores[0]!r} twice, so every game would be a tie. Give "
            "each side's own column."
        )
    return dict(zip(SCORES, scores, strict=True))
