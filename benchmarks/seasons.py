"""How well simulations match real seasons and tournaments, and how long they take."""

import tracemalloc
from functools import partial

import numpy as np
import polars as pl

import bt_polars  # noqa: F401
from benchmarks import inputs
from benchmarks.inputs import FOOTBALL
from benchmarks.measure import seconds, side_by_side
from bt_polars._engine.seasons.table import OVERTIME_WIN
from bt_polars._intake.call.columns import Columns
from bt_polars._results.competitions.events import Event
from bt_polars._results.competitions.rules import Rules

POINTS = (3, 1, 0)
GOALS = ("home_goals", "away_goals")
HEAD_TO_HEAD = ["head_to_head", "head_to_head_difference", "difference", "scored"]


def top_division():
    games = inputs.england().filter(pl.col("Season") >= 1995, pl.col("division").cast(str) == "1")
    games = games.sort("Date", "home")
    return games.with_columns(number=pl.int_range(pl.len()).over("Season"))


def final_points(games):
    sides = [
        games.select(
            "Season",
            team=side,
            final=3 * (pl.col("result") == side) + (pl.col("result") == "tie"),
        )
        for side in ("home", "away")
    ]
    return pl.concat(sides).group_by("Season", "team").sum()


def coverage():
    """England's top division since 1995, each season played out from its first games."""
    games = top_division()
    final = final_points(games)
    yield ["games played", "prior_sd", "teams", "90% intervals that hold", "mean width"]
    for played in (50, 100, 190):
        so_far, left = (
            games.filter((pl.col("number") < played) == early) for early in (True, False)
        )
        for prior_sd in ("auto", 0.5):
            fit = so_far.bt.fit(by="Season", prior_sd=prior_sd, **FOOTBALL)
            found = fit.simulate(left.drop("result"), points=POINTS).join(final, ["Season", "team"])
            held = found.select(pl.col("final").is_between("low", "high").mean()).item()
            width = (found["high"] - found["low"]).mean()
            yield [str(played), str(prior_sd), str(found.height), f"{held:.1%}", f"{width:.1f}"]


def half_played(season):
    """The season with no scores in its second half, and a fit of its first."""
    season = season.sort("date", "home")
    early = pl.int_range(pl.len()) < pl.len() // 2
    so_far = season.with_columns(pl.when(early).then(pl.col(GOALS)))
    ties = "single" if (season[GOALS[0]] == season[GOALS[1]]).any() else "half"
    fit = so_far.bt.fit(scores=GOALS, home_effect="single", ties=ties, prior_sd="auto")
    return so_far, fit, season.filter(~early)


def scattered_fixtures(count, teams=200):
    """A track, and fixtures that each have their own time."""
    rng = np.random.default_rng(0)
    home = rng.integers(teams, size=4000 + count)
    away = (home + rng.integers(1, teams, size=len(home))) % teams
    games = pl.DataFrame({"home": home, "away": away, "time": np.arange(len(home)) / 100})
    played = games.head(4000).with_columns(result=rng.random(4000) < 0.55)
    return partial(played.bt.track(date="time").simulate, games.tail(count), standings=0)


def speed():
    """Memory should not grow with the runs, and time should be linear in the fixtures."""
    games = pl.read_parquet(inputs.real("league_games.parquet"))
    season, fit, _ = half_played(games.filter(league="Premier League", season=2018))
    half = partial(fit.simulate, season, keep_played=True, points=POINTS)
    yield ["job", "runs", "time", "peak memory allocated"]
    for name, job, sizes in (
        ("half a season", half, (10_000, 100_000)),
        ("half a season, head-to-head", partial(half, tiebreak=HEAD_TO_HEAD), (10_000, 100_000)),
        ("a World Cup", world_cups()[2022], (10_000, 100_000)),
        ("a track's 600 fixtures at different times", scattered_fixtures(600), (10_000,)),
        ("a track's 5,000 fixtures at different times", scattered_fixtures(5000), (10_000,)),
    ):
        for runs in sizes:
            (taken,) = side_by_side(partial(job, runs=runs), rounds=3)
            tracemalloc.start()
            job(runs=runs)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield [name, f"{runs:,}", seconds(taken), f"{peak / 2**20:.0f} MiB"]


def second_halves(games, overtime=None, runs=100):
    """Figures of each season's second half: as it was played, and as simulated from the first."""
    real, simulated = [], []
    for season in games.partition_by("season"):
        so_far, fit, rest = half_played(season)
        rules = Rules.checked((2, 1, 0), overtime, (2, 1), ["difference"], True, runs, 0)
        event = Event(fit, fit._ratings, rules, Columns({}), None, None, None)
        (league,) = event.leagues(so_far)
        rng, own = np.random.default_rng(0), league.season
        draw = own.source.draw(rng, runs)
        (played,) = own.schedule.play(draw, own.source.tie_odds, own.past, rng, rng, runs)
        simulated.append(_figures(played.teams, played.scores, played.result >= OVERTIME_WIN))
        teams = np.unique(rest.select("home", "away").to_numpy().T, return_inverse=True)[1]
        late = rest.select(overtime).to_numpy() if overtime is not None else 0
        real.append(_figures(teams, rest.select(GOALS).to_numpy().T[..., None], late))
    return pl.DataFrame(real).mean(), pl.DataFrame(simulated).mean()


def _figures(teams, scores, overtime):
    margin, difference = scores[0] - scores[1], np.zeros((teams.max() + 1, scores.shape[2]))
    np.add.at(difference, teams, np.stack([margin, -margin]))
    return {
        "goals a game": scores.sum(axis=0).mean(),
        "their sd": scores.sum(axis=0).std(),
        "sd of the margin": margin.std(),
        "sd of the teams' goal differences": difference.std(),
        "share in overtime": np.mean(overtime),
    }


def scores():
    """Borrowed scores beside the real ones."""
    leagues = pl.read_parquet(inputs.real("league_games.parquet"))
    hockey = pl.read_csv(inputs.real("nhl_games.csv"))
    found = {
        name: second_halves(own) for (name,), own in leagues.group_by("league", maintain_order=True)
    }
    found["NHL"] = second_halves(hockey, pl.col("decided") != "REG")
    yield ["second halves of seasons", *found["NHL"][0].columns]
    for name, both in found.items():
        for kind, figures in zip(("real", "simulated"), both, strict=True):
            yield [f"{name}, {kind}", *(f"{value:.3g}" for value in figures.row(0))]


def ncaa_chances():
    """Each team's chance to win each round, from the games before the tournament, and if it did."""
    games = pl.read_parquet(inputs.real("ncaa_games.parquet"))
    brackets = pl.read_csv(inputs.real("ncaa_bracket.csv"), infer_schema_length=None)
    published = pl.read_csv(inputs.real("ncaa_538_pre.csv"))
    options = {"winner": "winner", "loser": "loser", "scores": ("winner_score", "loser_score")}
    options |= {"venue": "venue", "date": "date", "margin": True}
    starts = dict(games.filter("tournament").group_by("season").agg(pl.min("date")).rows())
    settings = games.filter(pl.col("date") < starts[2014]).bt.track(**options).settings
    for (season,), bracket in brackets.group_by("season", maintain_order=True):
        track = games.filter(pl.col("date") < starts[season]).bt.track(settings=settings, **options)
        rounds = track.knockout(bracket)
        for number in range(1, 7):
            theirs = f"rd{number + 1}_win"
            yield (
                published.filter(season=season)
                .join(rounds.filter(round=f"R{number}"), left_on="team_id", right_on="team")
                .select(ours="p_win", theirs=theirs, happened=f"{theirs}_outcome")
            )


def world_cups():
    """By year, the call that plays it out on neutral ground, from the games before it."""
    games = pl.read_csv(inputs.real("international_results.csv"), try_parse_dates=True)
    games = games.rename({"home_team": "home", "away_team": "away"})
    matches = pl.read_csv(inputs.real("worldcup_matches.csv"), try_parse_dates=True)
    brackets = pl.read_csv(inputs.real("worldcup_bracket.csv"))
    options = {"scores": ("home_score", "away_score"), "neutral": "neutral", "date": "date"}
    calls, settings = {}, None
    for (season,), bracket in brackets.group_by("season", maintain_order=True):
        stage = matches.filter(tournament_id=f"WC-{season}", stage="group stage")
        before = games.filter(pl.col("date") < stage["date"].min())
        track = before.bt.track(margin=True, settings=settings, **options)
        settings = track.settings
        calls[season] = partial(
            track.knockout,
            bracket,
            stage.select("date", "home", "away", neutral=True),
            points=POINTS,
            tiebreak=["difference", "scored", "head_to_head"],
            scores_from=before.tail(10_000),
            groups=pl.concat(stage.select("group", team=s) for s in ("home", "away")).unique(),
        )
    return calls


def world_cup_chances():
    """Each team's chance to reach each round and to win, and whether it did."""
    published = pl.read_csv(inputs.real("worldcup_538_pre.csv"))
    for season, play in world_cups().items():
        rounds = play()
        for name, ours, theirs in (
            ("round of 16", "p_reach", "make_round_of_16"),
            ("quarter-finals", "p_reach", "make_quarters"),
            ("semi-finals", "p_reach", "make_semis"),
            ("final", "p_reach", "make_final"),
            ("final", "p_win", "win_league"),
        ):
            both = published.filter(season=season).join(rounds.filter(round=name), "team")
            yield both.select(ours=ours, theirs=theirs, happened=f"{theirs}_outcome")


def brier(chances):
    rows = pl.concat(chances)
    errors = (pl.col("ours", "theirs") - pl.col("happened")) ** 2
    return rows.select(errors.mean(), forecasts=pl.len()).row(0, named=True)


def knockouts():
    """The Brier score of every team's chance in every round, from a track with margins."""
    yield ["event", "forecasts", "Brier score", "FiveThirtyEight's"]
    for name, chances in (
        ("NCAA, 2014 to 2018", ncaa_chances),
        ("World Cups, 2014 to 2022", world_cup_chances),
    ):
        found = brier(chances())
        yield [name, f"{found['forecasts']:,}", f"{found['ours']:.4f}", f"{found['theirs']:.4f}"]
