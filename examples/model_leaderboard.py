"""A leaderboard on the Elo scale, from votes between pairs of made-up models."""

import numpy as np
import polars as pl

import bt_polars

rng = np.random.default_rng(0)
quality = {"large": 1.0, "medium": 0.4, "medium-fast": 0.3, "small": -0.6}
votes = []
for _ in range(2000):
    a, b = map(str, rng.choice(list(quality), 2, replace=False))
    lead = rng.logistic(quality[a] - quality[b])
    votes.append((a, b, "tie" if abs(lead) < 0.4 else "model_a" if lead > 0 else "model_b"))
table = pl.DataFrame(votes, ["model_a", "model_b", "winner"], orient="row")

# A single "home" effect measures the voters' bias towards the answer that is shown first.
fit = bt_polars.fit(
    table, "model_a", "model_b", result="winner", home_effect="single", ties="single"
)
# Elo follows the share of the vote, a tie being a half, so any tie model gives like gaps.
board = fit.leaderboard().rename({"team": "model"})
print(board.drop("note").with_columns(pl.col(pl.Float64).round().cast(int)))
print(fit.coefficients())
