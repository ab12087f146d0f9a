"""How often intervals cover the truth, and how well each prior forecasts."""

import warnings

import numpy as np
import polars as pl
from scipy.special import expit, ndtr

import bt_polars as bt
from benchmarks import inputs
from benchmarks.inputs import FOOTBALL

TEAMS, SPREAD, ETA = 20, 0.7, 0.4
TRIALS, RESAMPLED_TRIALS, RESAMPLES = 1000, 200, 400
VOTES, LENGTH, SHARED_NOISE = 2000, 0.3, 0.3
HOME, AWAY = np.nonzero(~np.eye(TEAMS, dtype=bool))
HALF = {"home_effect": "single"}


def coverage():
    """The share of 95% intervals that hold the truth, in leagues."""
    names = ["rrwp", "strength", "home_advantage", "tie_propensity", "rank"]
    yield ["games", "tied", "ties", "prior_sd", "method", *names]
    for games, nu, options, methods in (
        (380, 0.8, FOOTBALL, ["wald", "bootstrap", "leaderboard"]),
        (380, 2.2, HALF, ["wald", "bootstrap", "leaderboard"]),
        (60, 0.8, FOOTBALL, ["wald", "bootstrap"]),
        (60, 0.8, FOOTBALL | {"prior_sd": "auto"}, ["wald", "bootstrap", "leaderboard"]),
    ):
        played, truth = _joined(_league(trial, games, nu, options) for trial in range(TRIALS))
        case = [str(games), f"{played['result'].eq('tie').mean():.0%}"]
        case += [options.get("ties", "half"), options.get("prior_sd", "none")]
        for method in methods:
            yield [*case, method, *_covered(played, truth, options, method, names)]


def clusters():
    """The same for votes that share a prompt."""
    names = ["rrwp", "strength", "length", "rank"]
    yield ["prompts", "cluster", "method", *names]
    for prompts, cluster, methods in (
        (13, None, ["wald"]),
        (5, "prompt", ["wald"]),
        (13, "prompt", ["wald", "bootstrap", "leaderboard"]),
        (50, "prompt", ["wald"]),
    ):
        votes, truth = _joined(_arena(trial, prompts) for trial in range(TRIALS))
        options = {"covariates": ["length"], "cluster": cluster}
        for method in methods:
            shares = _covered(votes, truth, options, method, names)
            yield [str(prompts), cluster or "none", method, *shares]


def ranks():
    """How often a 95% range of rank holds the true rank, in fields drawn from the prior."""
    yield ["teams", "games a team", "fields", "from", "covered", "mean width"]
    steady = {"drift": 0, "reversion": 0, "newcomer_level": 0, "experience": 0}
    for teams, each, fields in ((20, 6, 500), (20, 38, 500), (300, 30, 20), (6000, 30, 2)):
        rng, size = np.random.default_rng(0), (fields, teams * each // 2)
        beta, field = rng.normal(0, SPREAD, (fields, teams)), np.indices(size)[0]
        home = rng.integers(teams, size=size)
        away = (home + rng.integers(1, teams, size=size)) % teams
        won = rng.logistic(beta[field, home] - beta[field, away]) > 0
        day = rng.integers(each, size=size)
        columns = {"field": field, "home": home, "away": away, "result": won, "day": day}
        games = pl.DataFrame({name: values.ravel() for name, values in columns.items()})
        truth = pl.Series(1 + (-beta).argsort().argsort().ravel())
        options = {"by": "field", "teams": range(teams), "home_effect": "none", "ties": "half"}
        settings = steady | {"newcomer_sd": SPREAD}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No chain of games")
            results = {
                "the true prior": games.bt.fit(prior_sd=SPREAD, **options),
                'prior_sd="auto"': games.bt.fit(prior_sd="auto", **options),
                "a track": games.bt.track(date="day", settings=settings, **options),
            }
            boards = {name: found.leaderboard() for name, found in results.items()}
        for name, board in boards.items():
            best, worst = board.sort("field", "team").select("best_rank", "worst_rank")
            found = [_share(truth.is_between(best, worst)), f"{(worst - best).mean():,.1f}"]
            yield [f"{teams:,}", str(each), str(fields), name, *found]


def _league(trial, games, nu, options):
    """Some of a double round robin, and the true values."""
    rng = np.random.default_rng(trial)
    beta = rng.normal(0, SPREAD, TEAMS)
    half = (beta[HOME] - beta[AWAY] + ETA) / 2
    odds = np.exp([half, -half, np.full_like(half, np.log(nu))])
    p = odds / odds.sum(axis=0)
    outcome = (rng.random(len(HOME)) > p.cumsum(axis=0)[:2]).sum(axis=0)
    result = np.array(["home", "away", "tie"])[outcome]
    played = pl.DataFrame({"home": HOME, "away": AWAY, "result": result})
    share, eta = p[0] + p[2] / 2, ETA
    if "ties" not in options:
        beta, eta = _as_half_wins(share)
    truth = _truth(beta, share, home_advantage=eta, tie_propensity=np.log(nu))
    return played[rng.permutation(len(HOME))[:games]], truth


def _as_half_wins(share):
    """Half wins have a scale of their own: the β and η that endless seasons would give."""
    x = np.column_stack([np.eye(TEAMS)[HOME] - np.eye(TEAMS)[AWAY], np.ones(len(HOME))])[:, 1:]
    theta = np.zeros(TEAMS)
    for _ in range(8):
        p = expit(x @ theta)
        theta += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (share - p))
    return np.append(0, theta[:-1]), theta[-1]


def _arena(trial, prompts):
    """Votes on each model's one answer to each prompt. Any one vote follows the model exactly."""
    rng = np.random.default_rng(trial)
    beta = rng.normal(0, SPREAD, TEAMS)
    popularity = rng.uniform(1, 3, prompts)
    prompt = rng.choice(prompts, VOTES, p=popularity / popularity.sum())
    pair = rng.integers(len(HOME), size=VOTES)
    home, away = HOME[pair], AWAY[pair]
    answers = rng.normal(0, 0.5**0.5, (2, TEAMS, prompts))
    length, merit = answers[:, home, prompt] - answers[:, away, prompt]
    luck = SHARED_NOISE**0.5 * merit + (1 - SHARED_NOISE) ** 0.5 * rng.standard_normal(VOTES)
    won = ndtr(luck) < expit(beta[home] - beta[away] + LENGTH * length)
    votes = {"home": home, "away": away, "result": np.where(won, "home", "away")}
    truth = _truth(beta, expit(beta[HOME] - beta[AWAY]), length=LENGTH)
    return pl.DataFrame(votes | {"prompt": prompt, "length": length}), truth


def _truth(beta, share, **shared):
    """`share` is the host's expected share of the point in each pairing."""
    rrwp = (np.bincount(HOME, share) + np.bincount(AWAY, 1 - share)) / (2 * TEAMS - 2)
    own = {"rrwp": rrwp, "strength": beta - beta.mean(), "rank": (-rrwp).argsort().argsort() + 1}
    rows = [(team, name, v) for name, values in own.items() for team, v in enumerate(values)]
    rows += [(None, name, value) for name, value in shared.items()]
    schema = {"team": pl.Int64, "quantity": pl.String, "truth": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _joined(trials):
    return [
        pl.concat(frame.with_columns(trial=trial) for trial, frame in enumerate(frames))
        for frames in zip(*trials, strict=True)
    ]


def _covered(games, truth, options, method, names):
    """For each quantity the share covered, and in brackets the share of intervals that are null."""
    options = options | {"by": "trial", "teams": range(TEAMS)}
    if method == "wald":
        found = bt.fit(games, **options).intervals()
    elif method == "bootstrap":
        fits = (games.filter(trial=trial).bt.fit(**options) for trial in range(RESAMPLED_TRIALS))
        found = pl.concat(
            fit.intervals(method=method, samples=RESAMPLES, seed=seed)
            for seed, fit in enumerate(fits)
        )
    else:
        board = bt.fit(games, **options).leaderboard("strength")
        ranks = board.select("trial", "team", low="best_rank", high="worst_rank")
        found = pl.concat(
            [
                board.select(ranks.columns).with_columns(quantity=pl.lit("strength")),
                ranks.with_columns(quantity=pl.lit("rank")),
            ],
            how="vertical_relaxed",
        )
        # A leaderboard's average side is weighted by games.
        average = (pl.col("truth") * pl.col("games")).sum() / pl.col("games").sum()
        truth = truth.join(board.select("trial", "team", "games"), ["trial", "team"]).with_columns(
            pl.col("truth") - average.over("trial", "quantity") * pl.col("quantity").eq("strength")
        )
    found = found.cast({"quantity": pl.String}).join(
        truth, ["trial", "team", "quantity"], nulls_equal=True
    )
    held = found.select("quantity", held=pl.col("truth").is_between("low", "high"))
    return [_share(held.filter(quantity=name)["held"]) for name in names]


def _share(flags):
    if flags.is_empty():
        return ""
    null = flags.is_null().mean()
    return f"{flags.mean():.1%}" + f" ({null:.1%} null)" * (null > 0)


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
        for sd in (None, "auto", 0.25, 0.5, 1, 2):
            fit = games.bt.fit(by=keys, date="week", as_of="each", prior_sd=sd, **FOOTBALL)
            forecasts[f"prior_sd={sd}" if sd else "no prior"] = fit.predict(games, fill=True)
    priced = forecasts["no prior"]["p_home"].is_not_null()

    yield ["forecast", f"all ({priced.sum():,} games)", "weeks 2 to 8", "later", "results given 0"]
    for name, frame in forecasts.items():
        loss = frame.filter(priced).select("early", loss=-happened.log())
        parts = [loss, loss.filter("early"), loss.remove("early")]
        means = [f"{part['loss'].mean():.4f}" for part in parts]
        yield [name, *means, f"{loss['loss'].is_infinite().sum():,}"]
