"""How often intervals cover the truth, and how well each prior forecasts."""

import warnings

import numpy as np
import polars as pl

from benchmarks import inputs
from benchmarks.inputs import FOOTBALL

TEAMS, SPREAD, ETA, LAMBDA = 20, 0.7, 0.4, np.log(0.8)
LEAGUES, RESAMPLES = 200, 400
QUANTITIES = ["rrwp", "strength", "home_advantage", "tie_propensity", "rank"]


def _league(seed, games):
    """Some of a double round robin, and the true value of each quantity."""
    rng = np.random.default_rng(seed)
    beta = rng.normal(0, SPREAD, TEAMS)
    home, away = np.nonzero(~np.eye(TEAMS, dtype=bool))
    half = (beta[home] - beta[away] + ETA) / 2
    odds = np.exp([half, -half, np.full_like(half, LAMBDA)])
    p = odds / odds.sum(axis=0)
    share = p[0] + p[2] / 2
    rrwp = (np.bincount(home, share) + np.bincount(away, 1 - share)) / (2 * TEAMS - 2)
    outcome = (rng.random(len(home)) > p.cumsum(axis=0)[:2]).sum(axis=0)
    played = pl.DataFrame(
        {"home": home, "away": away, "result": np.array(["home", "away", "tie"])[outcome]}
    )
    own = {"rrwp": rrwp, "strength": beta - beta.mean(), "rank": (-rrwp).argsort().argsort() + 1}
    truth = {(team, name): v for name, values in own.items() for team, v in enumerate(values)}
    truth |= {(None, "home_advantage"): ETA, (None, "tie_propensity"): LAMBDA}
    return played[rng.permutation(len(home))[:games]], truth


def coverage():
    """The share of 95% intervals that hold the truth, and in brackets the share that are null."""
    yield ["games", "method", "prior_sd", *QUANTITIES]
    for games, prior_sd in ((380, None), (60, None), (60, 1)):
        for method in ("wald", "bootstrap"):
            covered = {name: [] for name in QUANTITIES}
            for seed in range(LEAGUES):
                played, truth = _league(seed, games)
                fit = played.bt.fit(teams=range(TEAMS), prior_sd=prior_sd, **FOOTBALL)
                found = fit.intervals(method=method, samples=RESAMPLES, seed=seed)
                for team, name, *_, low, high in found.remove(quantity="rrppg").rows():
                    covered[name].append(None if low is None else low <= truth[team, name] <= high)
            yield [str(games), method, str(prior_sd or "none"), *map(_share, covered.values())]


def _share(flags):
    if not flags:
        return ""
    null = flags.count(None) / len(flags)
    return f"{pl.Series(flags).mean():.1%}" + f" ({null:.1%} null)" * (null > 0)


def prior():
    """Log loss on every English league game, each forecast from the weeks before it that season."""
    keys, outcomes = ["Season", "division"], ["home", "tie", "away"]
    games = inputs.england().with_columns(week=pl.col("Date").dt.truncate("1w"))
    games = games.with_columns(early=pl.col("week").rank("dense").over(keys) <= 8)
    weekly = games.group_by("week").agg((pl.col("result") == o).sum().alias(o) for o in outcomes)
    # The base rates are those of the 200 playing weeks before, about five seasons.
    before = pl.col(outcomes).rolling_sum(200, min_samples=1).shift(fill_value=0) + 1
    rates = weekly.sort("week").with_columns(before)
    rates = rates.select(
        "week", *((pl.col(o) / pl.sum_horizontal(outcomes)).alias(f"p_{o}") for o in outcomes)
    )
    happened = pl.coalesce(pl.when(result=o).then(f"p_{o}") for o in outcomes)

    forecasts = {"base rates": games.join(rates, "week", maintain_order="left")}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fit has not seen")
        for sd in (None, 0.25, 0.35, 0.5, 0.7, 1, 2, 5):
            fit = games.bt.fit(by=keys, date="week", as_of="each", prior_sd=sd, **FOOTBALL)
            forecasts[f"prior_sd={sd}" if sd else "no prior"] = fit.predict(games, fill=True)
    priced = forecasts["no prior"]["p_home"].is_not_null()

    yield ["forecast", f"all ({priced.sum():,} games)", "weeks 2 to 8", "later", "results given 0"]
    for name, frame in forecasts.items():
        loss = frame.filter(priced).select("early", loss=-happened.log())
        parts = [loss, loss.filter("early"), loss.remove("early")]
        means = [f"{part['loss'].mean():.4f}" for part in parts]
        yield [name, *means, f"{loss['loss'].is_infinite().sum():,}"]
