"""Choose the settings that are not given: read some off the results, and tune the rest."""

import numpy as np

from bt_polars._engine.arrays import Bools
from bt_polars._engine.model import Model
from bt_polars._engine.tracking import defaults, tuning
from bt_polars._engine.tracking.filter import whole_pass
from bt_polars._engine.tracking.pair_scale import pair_scale
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, kind_of, otherwise, parameters
from bt_polars._engine.tracking.timeline import arrange

FEWEST_GAMES, FEWEST_DATES = 100, 5


def can_tune(results: Results) -> Bools:
    """Whether each group has enough games."""
    dates = np.bincount(results.group, minlength=results.n_groups)
    return (results.played() >= FEWEST_GAMES) & (dates >= FEWEST_DATES)


def chosen(given: Settings, results: Results, model: Model, usual_gap: float) -> Settings:
    """The given settings, with a value for each NaN."""
    known = otherwise(given, _rounded(defaults.read_off(results, model)))
    timeline = arrange(results, known, model)
    settings = defaults.starting(known, results, timeline, model, usual_gap)
    enough = can_tune(results)
    lacking = {name: np.isnan(values) for name, values in given.items() if kind_of(name).prior_sd}
    if free := {name: lacks & enough for name, lacks in lacking.items() if (lacks & enough).any()}:
        settings = tuning.tuned(results, timeline, model, settings, free)
    if results.contest is not None:
        found = whole_pass(timeline, parameters(settings, results, model))
        settings["pair_scale"] = np.where(enough, pair_scale(results, found), 1.0)
    return otherwise(given, _rounded(settings))


def _rounded(settings: Settings) -> Settings:
    """To four digits, which read well, and hide the rounding of the search from the forecasts.

    A covariate's mean keeps twelve, since it may be large beside its spread.
    """
    digits = {name: 12 if name.startswith("covariate_mean") else 4 for name in settings}
    return {
        name: np.array([float(f"{v:.{digits[name]}g}") for v in values])
        for name, values in settings.items()
    }
