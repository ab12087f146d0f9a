"""A leaderboard, with intervals for rank, from votes between pairs of made-up models."""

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
ranks = fit.intervals(method="bootstrap").filter(quantity="rank")
board = (
    fit.teams()
    .join(ranks, on="team", maintain_order="left")
    .select(
        "rank",
        "rrwp",
        model="team",
        elo=(1000 + 400 / np.log(10) * pl.col("strength")).round(),
        best_rank="low",
        worst_rank="high",
    )
)
print(board)
print(fit.summary().select(position_bias="home_advantage"))
