"""The settings of a track: their names, ranges and priors, and their form for the loops."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from bt_polars._engine.arrays import Floats
from bt_polars._engine.model import Model
from bt_polars._engine.tracking.layout import (
    HOME_EFFECT,
    LOG_NU,
    MEMBER,
    OFFSET,
    POOL,
    PRESENCE,
    SETTLING_GAMES,
    Parameters,
)
from bt_polars._engine.tracking.results import Results

# Each setting's value in every group. NaN stands for one not yet chosen.
Settings: TypeAlias = dict[str, Floats]
Range: TypeAlias = Literal["any", "not negative", "positive", "share", "up to 1"]


class Setting(NamedTuple):
    range: Range
    prior_sd: float = 0.0  # of its logarithm, as a rule. With none, it is read off the results.
    term: str | None = None  # what a track must have, to need it


SETTINGS = {
    # The sd of a strength's change over one unit of time, and the rate at which it returns to the
    # level of teams with as many games.
    "drift": Setting("not negative", 1.2),
    "reversion": Setting("not negative", 2.0),
    "newcomer_sd": Setting("not negative", 0.6),
    "newcomer_level": Setting("any", 1.2),  # against a team of 100 games
    "experience": Setting("any", 0.25),  # what each doubling of a team's games adds in the long run
    "tie_rate": Setting("share", term="ties"),  # between equals, before any game
    "margin_scale": Setting("positive", 0.7, "margin"),  # the margin of one unit of strength
    "margin_sd": Setting("positive", 0.7, "margin"),
    "margin_cap": Setting("positive", term="margin"),
    "result_weight": Setting("not negative", 1.0, "measures"),  # in a game that has a measure
    "context_sd": Setting("not negative", 0.8, "context"),
    "context_reversion": Setting("not negative", 1.5, "context"),
    "pool_sd": Setting("not negative", 0.6, "pools"),
    "pool_drift": Setting("not negative", 1.0, "pools"),
    "place_weight": Setting("up to 1", 1.5, "contest"),  # of each place, against the one before
    "pair_scale": Setting("positive", term="contest"),
    # There is one of each of these for every measure or covariate.
    "measure_scale": Setting("any", 0.5, "each measure"),
    "measure_sd": Setting("positive", 1.0, "each measure"),
    "measure_cap": Setting("positive", term="each measure"),
    "covariate_mean": Setting("any", term="each covariate"),
    "covariate_sd": Setting("positive", term="each covariate"),
}

_SEASONED_GAMES = 100
# The variances of log ν and of the home effect before any game, and what each row adds to them.
# They then follow the last two thousand games or so. A scaled covariate's are the home effect's.
_SHARED_VARIANCE, _SHARED_DRIFT = (0.5, 0.25), (3e-6, 1.2e-6)


def named(setting: str, column: str) -> str:
    """The name of one measure's or covariate's setting."""
    return f"{setting}:{column}"


def needed(
    terms: Mapping[str, bool], measures: Sequence[str], covariates: Sequence[str]
) -> list[str]:
    """The names of a track's settings. `terms` says which of the other terms it has."""
    has = {None: True, "measures": bool(measures)} | dict(terms)
    names = [name for name, setting in SETTINGS.items() if has.get(setting.term)]
    for term, columns in (("each measure", measures), ("each covariate", covariates)):
        own = [name for name, setting in SETTINGS.items() if setting.term == term]
        names += [named(name, column) for column in columns for name in own]
    return names


def kind_of(name: str) -> Setting:
    return SETTINGS[name.partition(":")[0]]


def otherwise(settings: Settings, other: Settings) -> Settings:
    """The settings, with the other's where none is chosen."""
    return {
        name: np.where(np.isnan(values), other.get(name, values), values)
        for name, values in settings.items()
    }


def parameters(
    settings: Settings, results: Results, model: Model, growth: float = 1.25
) -> Parameters:
    groups, size = results.n_groups, 2 + len(results.covariates)
    none = np.zeros(groups)

    def given(name: str) -> Floats:
        return settings.get(name, none)

    first_sd, drift, reversion = np.zeros((3, groups, 4))
    first_sd[:, MEMBER], drift[:, MEMBER] = given("newcomer_sd"), given("drift")
    reversion[:, MEMBER] = given("reversion")
    # An offset's spread stays the same as it drifts.
    first_sd[:, OFFSET], reversion[:, OFFSET] = given("context_sd"), given("context_reversion")
    drift[:, OFFSET] = given("context_sd") * np.sqrt(2 * given("context_reversion"))
    first_sd[:, POOL], drift[:, POOL] = given("pool_sd"), given("pool_drift")
    first_sd[:, PRESENCE] = 2 * given("newcomer_sd")

    seasoned = 1 + _SEASONED_GAMES / SETTLING_GAMES
    fading = given("newcomer_level") + given("experience") * math.log2(seasoned)
    measures = np.empty((groups, len(results.measures), 2))
    for k, name in enumerate(results.measures):
        measures[:, k, 0] = given(named("measure_scale", name))
        measures[:, k, 1] = given(named("measure_sd", name))
    first_shared = np.zeros((groups, size))
    if model.has_ties:
        first_shared[:, LOG_NU] = np.log(2 * given("tie_rate") / (1 - given("tie_rate")))
    like = np.minimum(np.arange(size), HOME_EFFECT)
    return Parameters(
        first_sd,
        drift,
        reversion,
        np.stack([fading / (1 - 1 / seasoned), given("experience")], axis=1),
        np.stack([given("margin_scale"), given("margin_sd")], axis=1),
        measures,
        np.array(given("result_weight")),
        np.array(given("place_weight")),
        first_shared,
        np.take(_SHARED_VARIANCE, like),
        np.take(_SHARED_DRIFT, like),
        model.has_ties,
        growth,
    )
