"""The arguments of `fit` and `track`, checked against each other before any data is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import polars as pl

from bt_polars._engine.model import HomeEffect, Model, Ties
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import (
    COUNTS,
    Column,
    Cutoff,
    Label,
    PriorSd,
    Side,
    as_columns,
    as_ids,
    check_choice,
    checked_cutoffs,
    checked_model,
    roles_of,
)
from bt_polars._intake.call.columns import ARGUMENTS, GROUND, OUTCOME, Columns
from bt_polars._intake.call.tables import Table
from bt_polars._spelling import call, in_python, option

Form: TypeAlias = Literal["result", "scores", "counts", "winner", "loser", "contest"]
Purpose: TypeAlias = Literal["fit", "track", "validate"]
OnBadRows: TypeAlias = Literal["raise", "skip"]

_TALLY_COLUMNS = ("home", "away", "neutral", *COUNTS)
_CONTEST = ("contest", "entrant", "place")
_COEFFICIENTS = ("home_advantage", "tie_propensity", "prior_sd")
_NOT_FOR_A_TRACK = {
    "cluster": "",
    "as_of": "A track has every date: its history gives the strengths after each. ",
    "prior_sd": "The setting newcomer_sd is a track's prior, and is tuned. ",
}


class FixtureOptions(TypedDict, total=False):
    """The keyword arguments that name the columns of a game and of a fixture alike."""

    neutral: Column | bool | None
    venue: Column | None
    date: Column | None
    by: Column | Sequence[Column] | None
    covariates: Column | Sequence[Column] | None
    contest: Column | Sequence[Column] | None
    entrant: Side | None
    aliases: Mapping[Any, Any] | Table | None


class GameOptions(FixtureOptions, total=False):
    """With those that only a played game needs."""

    result: Column | None
    labels: Mapping[Any, Label] | None
    scores: Column | Sequence[Column] | None
    counts: Sequence[Column] | None
    winner: Side | None
    loser: Side | None
    place: Column | None
    descending: bool
    weight: Column | None
    game_id: Column | Sequence[Column] | None


class TrackColumns(GameOptions, total=False):
    """With those that only a track takes."""

    measures: Column | Sequence[Column] | None
    context: Column | None


class FitOptions(GameOptions, total=False):
    """The keyword arguments of `fit`, for the functions that pass them on."""

    home_effect: HomeEffect
    ties: Ties
    cluster: Column | None
    teams: Iterable[Any] | None
    as_of: Cutoff | Iterable[Cutoff] | None
    prior_sd: PriorSd
    on_bad_rows: OnBadRows


class AnyOptions(FitOptions, TrackColumns, total=False):
    """The keyword arguments of `validate`, which checks a table for a fit or for a track."""


@dataclass(frozen=True, eq=False)
class Options:
    purpose: Purpose
    columns: Columns
    form: Form
    sources: dict[str, Column]  # each role's column
    names: dict[str, str]  # how messages name each role's column
    model: Model
    teams: list[Any]
    as_of: list[Cutoff] | Literal["each"] | None
    skip_bad_rows: bool
    check_pairs: bool
    keeps_rows: bool

    def roles(self) -> dict[str, Column]:
        return self.sources

    def picked(self) -> "Options":
        """These options for a frame whose columns already bear the names of their roles."""
        return replace(self, sources={role: role for role in self.names})

    @property
    def labels(self) -> dict[Any, Label] | None:
        labels: dict[Any, Label] | None = self.columns.get("labels")
        return labels

    @property
    def keys(self) -> list[str]:
        return [self.names[role] for role in roles_of("by", self.names)]

    @property
    def covariates(self) -> list[str]:
        return [self.names[role] for role in roles_of("covariates", self.names)]

    @property
    def cluster(self) -> str | None:
        """The cluster's name in the tally: its own, unless another column there has that."""
        name = self.names.get("cluster")
        own = ("entrant", "place", "weight") if self.form == "contest" else _TALLY_COLUMNS
        taken = (*own, *self.keys, "as_of", *self.covariates)
        return "cluster" if name in taken else name


def parse(given: Mapping[str, Any], purpose: Purpose = "fit") -> Options:
    """`given` has the arguments by name, with None for a default. Raises `OptionError`."""
    known = [*AnyOptions.__annotations__]
    if unknown := sorted(set(given) - {*known, "home", "away", "check_pairs"}):
        raise OptionError(f"Unknown option {unknown[0]!r}. The options are: {', '.join(known)}.")
    columns = Columns.of(**{name: given[name] for name in given if name in ARGUMENTS})
    form, as_of = _form(columns), given.get("as_of")
    read = columns.hosted()
    if form == "result":
        read = Columns({"result": "result"} | read.given)
    home_effect, ties = given.get("home_effect", "none"), given.get("ties", "half")
    if purpose == "track":
        _check_track(given)
        if ties is None:
            ties = "half" if form == "loser" and "scores" not in columns else "single"
    elif as_of is not None and "date" not in columns:
        raise OptionError(
            f"{option('as_of')} needs {option('date')}, the column that says when each game was "
            "played."
        )
    elif as_of is None and "date" in columns and purpose == "fit":
        raise OptionError(
            f"{option('date')} is used only with {option('as_of')}: give a list of cut-offs, or "
            '"each".'
        )
    for name in ("measures", "context"):
        if name in columns and purpose == "fit":
            raise OptionError(
                f"A fit does not take {option(name)}. Drop it, or use {call('track')}."
            )
    if form == "contest":
        if purpose != "track":
            _refuse_beside_contests(home_effect=home_effect != "none", ties=ties != "half")
        home_effect, ties = "none", "half"
    check_choice("on_bad_rows", given.get("on_bad_rows", "raise"), get_args(OnBadRows))
    options = Options(
        purpose,
        columns,
        form,
        read.roles(),
        read.names(),
        checked_model(home_effect, ties, given.get("prior_sd")),
        [columns.get("aliases", {}).get(team, team) for team in as_ids(given.get("teams"))],
        None if as_of is None else checked_cutoffs(as_of),
        given.get("on_bad_rows") == "skip",
        bool(given.get("check_pairs")),
        purpose == "track" or form == "contest",
    )
    _check_names(options)
    return options


def _check_track(given: Mapping[str, Any]) -> None:
    for name, reason in _NOT_FOR_A_TRACK.items():
        if given.get(name) is not None:
            raise OptionError(
                f"A track does not take {option(name)}. {reason}Drop it, or use {call('fit')}."
            )
    if given.get("date") is None:
        raise OptionError(
            f"A track needs {option('date')}, the column that says when each game was played."
        )
    for name in ("home_effect", "ties"):
        if given.get(name) == "team":
            raise OptionError(
                f"A track has no {option(name, 'team')}. Use {option(name, 'single')}, or "
                f"{call('fit')}."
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


def _form(columns: Columns) -> Form:
    """The form in which the outcome comes."""
    if any(name in columns for name in (*_CONTEST, "descending")):
        return _contest_form(columns)
    every: tuple[Form, ...] = ("result", "scores", "counts", "winner")
    forms = [name for name in every if name in columns]
    if len(forms) > 1 and (forms != ["scores", "winner"] or "loser" not in columns):
        raise OptionError(
            f"Give the outcome in one form only; got {' and '.join(map(option, forms))}."
        )
    form = "loser" if "loser" in columns else forms[0] if forms else "result"
    if "scores" in columns:
        _check_scores(columns.get("scores"))
    if form == "counts" and len(as_columns(columns.get("counts"))) not in (2, 3):
        raise OptionError(
            f"{option('counts')} takes two or three columns: (home wins, away wins[, ties])."
        )
    if form == "loser" and "winner" not in columns:
        raise OptionError(
            f"{option('loser')} needs {option('winner')}, the column of the winning team."
        )
    has_sides = not all(_is(columns.get(side, side), side) for side in ("home", "away"))
    if form == "loser" and (has_sides or "neutral" in columns):
        raise OptionError(
            f"With {option('winner')} and {option('loser')}, every game is on neutral ground "
            f"unless {option('venue')} says where the winner played, so {option('home')}, "
            f"{option('away')} and {option('neutral')} do not apply. Drop them, or drop "
            f"{option('loser')}."
        )
    if "labels" in columns and form not in ("result", "winner"):
        raise OptionError(
            f"{option('labels')} applies to {option('result')}, or to {option('winner')} without "
            f"{option('loser')}."
        )
    return form


def _contest_form(columns: Columns) -> Form:
    if lacking := [option(name) for name in _CONTEST if name not in columns]:
        raise OptionError(
            f"A table with a row for each entrant needs {', '.join(map(option, _CONTEST))}. "
            f"Add {' and '.join(lacking)}."
        )
    if not isinstance(columns.get("descending", True), bool):
        raise OptionError(f"{option('descending')} is True or False: whether the highest wins.")
    others = (*OUTCOME, *GROUND, "game_id", "measures", "covariates")
    sides = {side: not _is(columns.get(side, side), side) for side in ("home", "away")}
    _refuse_beside_contests(**sides, **{name: name in columns for name in others})
    return "contest"


def _refuse_beside_contests(**given: bool) -> None:
    for name in filter(given.get, given):
        raise OptionError(
            f"{option(name)} does not apply to contests, which have only entrants and places. "
            "Leave it out, or give a row for each game of two sides."
        )


def _check_scores(given: Column | Sequence[Column]) -> None:
    if isinstance(given, str | pl.Expr):
        return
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
