"""Forecast each game from the weeks before it, and score the forecasts against the results."""

import warnings

import numpy as np
import polars as pl

import bt_polars

# A made-up season: 12 teams, paired at random for 40 weeks, with a home edge.
rng = np.random.default_rng(0)
strength = rng.normal(0, 1, 12)
home, away = np.hstack([rng.permutation(12).reshape(2, 6) for _ in range(40)])
won = rng.logistic(strength[home] - strength[away] + 0.3) > 0
games = pl.DataFrame({"week": np.arange(240) // 6 + 1, "home": home, "away": away, "result": won})

# The prior keeps early forecasts away from 0 and 1, where one upset costs an infinite loss. Each
# cut-off takes its width from the games up to then.
fit = bt_polars.fit(games, home_effect="single", date="week", as_of="each", prior_sd="auto")
with warnings.catch_warnings():
    # In the first weeks, no chain of games yet links some of the teams that meet.
    warnings.filterwarnings("ignore", "No chain of games", bt_polars.BTWarning)
    forecasts = fit.predict(games.filter(pl.col("week") > 1))

given_to_result = pl.when("result").then("p_home").otherwise("p_away")
score = forecasts.select(games=pl.len(), log_loss=-given_to_result.log().mean(), coin=np.log(2))
print(score)
