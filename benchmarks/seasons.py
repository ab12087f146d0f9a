"""How often a simulation's intervals hold the real final points, and how long one takes."""

import tracemalloc

import polars as pl

import bt_polars  # noqa: F401
from benchmarks import inputs
from benchmarks.inputs import FOOTBALL
from benchmarks.measure import seconds, side_by_side

POINTS = (3, 1, 0)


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
            found = fit.simulate(left, points=POINTS).join(final, ["Season", "team"])
            held = found.select(pl.col("final").is_between("low", "high").mean()).item()
            width = (found["high"] - found["low"]).mean()
            yield [str(played), str(prior_sd), str(found.height), f"{held:.1%}", f"{width:.1f}"]


def speed():
    """The second half of the latest season."""
    games = top_division().filter(pl.col("Season") == pl.col("Season").max())
    fit = games.head(190).bt.fit(prior_sd="auto", **FOOTBALL)
    yield ["runs", "time", "peak memory allocated"]
    for runs in (10_000, 100_000):

        def simulate(runs=runs):
            return fit.simulate(games.tail(190), points=POINTS, runs=runs)

        (taken,) = side_by_side(simulate, rounds=3)
        tracemalloc.start()
        simulate()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [f"{runs:,}", seconds(taken), f"{peak / 2**20:.0f} MiB"]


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


def world_cup_chances():
    """Each team's chance to reach each round and to win, all on neutral ground, and if it did."""
    games = pl.read_csv(inputs.real("international_results.csv"), try_parse_dates=True)
    games = games.rename({"home_team": "home", "away_team": "away"})
    matches = pl.read_csv(inputs.real("worldcup_matches.csv"), try_parse_dates=True)
    brackets = pl.read_csv(inputs.real("worldcup_bracket.csv"))
    published = pl.read_csv(inputs.real("worldcup_538_pre.csv"))
    options = {"scores": ("home_score", "away_score"), "neutral": "neutral", "date": "date"}
    settings = None
    for (season,), bracket in brackets.group_by("season", maintain_order=True):
        stage = matches.filter(tournament_id=f"WC-{season}", stage="group stage")
        before = games.filter(pl.col("date") < stage["date"].min())
        track = before.bt.track(margin=True, settings=settings, **options)
        settings = track.settings
        rounds = track.knockout(
            bracket,
            stage.select("date", "home", "away", neutral=True),
            points=POINTS,
            tiebreak=["difference", "scored", "head_to_head"],
            scores_from=before.tail(10_000),
            groups=pl.concat(stage.select("group", team=s) for s in ("home", "away")).unique(),
        )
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
