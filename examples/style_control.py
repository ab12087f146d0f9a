"""A leaderboard of language models with the judges' taste for length and markdown taken out.

`style_controlled` takes any table of votes with these columns. The votes below are made up.
"""

import numpy as np
import polars as pl

import bt_polars

STYLE = ["chars", "headers", "lists", "bold"]


def style_controlled(votes: pl.DataFrame) -> bt_polars.Fit:
    """Each covariate is (a − b) / (a + b), so it is 0 where the two answers look alike."""
    sides = {name: (pl.col(f"{name}_a"), pl.col(f"{name}_b")) for name in STYLE}
    gaps = {
        name: pl.when(a + b > 0).then((a - b) / (a + b)).otherwise(0)
        for name, (a, b) in sides.items()
    }
    return bt_polars.fit(
        votes.with_columns(**gaps),
        "model_a",
        "model_b",
        result="winner",
        covariates=STYLE,
        cluster="prompt",
    )


def made_up_votes(rows: int = 4000) -> pl.DataFrame:
    """`wordy` is the worst of the three, and wins most often."""
    rng = np.random.default_rng(0)
    models = np.array(["terse", "plain", "wordy"])
    quality, length = np.array([0.6, 0.3, 0]), np.array([400, 900, 2500])
    a = rng.integers(3, size=rows)
    sides = {"a": a, "b": (a + rng.integers(1, 3, rows)) % 3}
    votes, appeal = {"prompt": rng.integers(300, size=rows)}, []
    for side, model in sides.items():
        chars = rng.poisson(length[model] * rng.lognormal(0, 0.5, rows))
        votes |= {f"model_{side}": models[model], f"chars_{side}": chars}
        votes |= {f"{name}_{side}": rng.poisson(chars / 500) for name in STYLE[1:]}
        appeal.append(quality[model] + 0.8 * np.log(chars) + rng.gumbel(size=rows))
    return pl.DataFrame(votes | {"winner": np.where(appeal[0] > appeal[1], "model_a", "model_b")})


if __name__ == "__main__":
    fit = style_controlled(made_up_votes())
    print(fit.coefficients())
    print(fit.leaderboard())
