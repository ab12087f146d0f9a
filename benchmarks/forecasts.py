"""How well and how fast `track` forecasts. Every call is the default one, tuned before its test."""

import tracemalloc
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import checks, inputs, rating_peers
from benchmarks.measure import side_by_side
from benchmarks.seasons import POINTS, final_points, top_division
from benchmarks.speed import HEADER, within

CHANCES = ["p_home", "p_tie", "p_away"]
SCORED = {"scores": ("first", "second"), "neutral": "neutral"}
RANKED = {"winner": "home", "loser": "away"}


@dataclass(frozen=True, eq=False)
class Contest:
    name: str
    games: pl.DataFrame  # sorted by date
    start: date  # of the test period
    targets: tuple  # for results only, then with margins if there are scores
    options: dict
    ties_scored: bool = True
    published: tuple = ()  # a name, and each game's probabilities

    @property
    def known(self):
        return int((self.games["date"] < self.start).sum())

    def loss(self, chances):
        """The mean log loss of the test period, from probabilities of shape (3, games)."""
        seen, p = rating_peers.outcomes(self.games)[self.known :], chances[:, self.known :]
        given = p[seen, np.arange(len(seen))]
        if not self.ties_scored:
            given = (given / (p[0] + p[2]))[seen != 1]
        return -np.log(given).mean()


def _contest(name, games, columns, start, targets, options=SCORED, **more):
    roles = ("date", "home", "away", "first", "second", "neutral")
    games = games.with_columns(**dict(zip(roles, columns, strict=True))).sort(
        "date", maintain_order=True
    )
    games = games.with_columns(margin=pl.col("first") - pl.col("second"))
    return Contest(name, games, start, targets, options, **more)


@cache
def internationals():
    games = pl.read_csv(inputs.real("international_results.csv"), try_parse_dates=True)
    columns = ("date", "home_team", "away_team", "home_score", "away_score", "neutral")
    return _contest("internationals", games, columns, date(2010, 1, 1), (0.878, 0.873))


@cache
def england(first_season=1980):
    games = pl.read_parquet(inputs.real("england.parquet"))
    games = games.filter(pl.col("Season") >= first_season, pl.col("Date").is_not_null())
    columns = ("Date", "home", "visitor", "hgoal", "vgoal", False)
    return _contest("England, all divisions", games, columns, date(2010, 1, 1), (1.042, 1.039))


@cache
def premier_league():
    games = pl.read_parquet(inputs.real("premier_league_odds.parquet"))
    columns = ("date", "home", "away", "home_score", "away_score", False)
    implied = [1 / pl.col(f"PSC{outcome}") for outcome in "HDA"]
    odds = ("closing odds", [each / pl.sum_horizontal(implied) for each in implied])
    start = date(2012, 8, 1)
    return _contest("Premier League", games, columns, start, (0.974, 0.971), published=odds)


@cache
def nfl():
    games = pl.read_parquet(inputs.real("nfl_538.parquet"))
    columns = ("date", "team1", "team2", "score1", "score2", pl.col("neutral") == 1)
    first = pl.col("elo_prob1")
    more = {"ties_scored": False, "published": ("FiveThirtyEight", [first, 0 * first, 1 - first])}
    return _contest("NFL", games, columns, date(2000, 8, 1), (None, 0.629), **more)


@cache
def atp(last_year=2017):
    games = pl.read_parquet(inputs.real("atp_1991_2024.parquet")).filter(
        ~pl.col("walkover"),
        pl.col("winner") != pl.col("loser"),
        pl.col("date").dt.year() <= last_year,
    )
    columns = ("date", "winner", "loser", 1, 0, True)
    return _contest("ATP", games, columns, date(2011, 8, 28), (0.557,), RANKED)


CONTESTS = (internationals, england, premier_league, nfl, atp)


@cache
def _forecasts(contest, margin):
    until = contest.start - timedelta(days=1)
    track = bt.track(contest.games, date="date", margin=margin, tune_until=until, **contest.options)
    return track.predict(contest.games).select(CHANCES).to_numpy().T


def losses():
    yield ["data", "margins", "track", "target", "met", "tuned Elo", "tuned Glicko-2", "published"]
    for contest in (make() for make in CONTESTS):
        games, known, published = contest.games, contest.known, ""
        if contest.published:
            source, columns = contest.published
            chances = games.select(**dict(zip(CHANCES, columns, strict=True))).to_numpy().T
            published = f"{source} {contest.loss(chances):.4f}"
        for margin, target in zip((False, True), contest.targets, strict=False):
            ours = contest.loss(_forecasts(contest, margin))
            yield [
                contest.name,
                "yes" if margin else "no",
                f"{ours:.4f}",
                *(
                    ["", ""]
                    if target is None
                    else [str(target), "yes" if ours <= target else "**no**"]
                ),
                f"{contest.loss(rating_peers.elo(games, known, margin)):.4f}",
                "" if margin else f"{contest.loss(rating_peers.glicko(games, known)):.4f}",
                published,
            ]


def eras():
    """Other periods, some after a short run of games. Years turn on the first of July."""
    yield ["data", "tuned on", "scored on", "track", "Elo", "track, margins", "Elo, margins"]
    every, third = england(1888), england().games.filter(pl.col("division").cast(str) == "3")
    for whole, first, start, end in (
        (internationals(), 1872, 1950, 1980),
        (internationals(), 2018, 2020, 2026),
        (every, 1888, 1920, 1939),
        (every, 2000, 2001, 2010),
        (replace(every, name="England, third tier", games=third), 2000, 2005, 2020),
        (nfl(), 1920, 1970, 2000),
        (nfl(), 1999, 2002, 2020),
        (atp(2024), 2018, 2020, 2024),
    ):
        games = whole.games.filter(pl.col("date").is_between(date(first, 7, 1), date(end, 7, 1)))
        contest, cells = replace(whole, games=games, start=date(start, 7, 1)), []
        for margin in (False, True)[: len(contest.targets)]:
            both = _forecasts(contest, margin), rating_peers.elo(games, contest.known, margin)
            cells += [f"{contest.loss(chances):.4f}" for chances in both]
        yield [whole.name, f"{first} to {start}", f"{start} to {end}", *[*cells, "", ""][:4]]


def seasons():
    """England's top division since 1995, each season played out by a track of all the divisions."""
    history, top = england().games, top_division()
    options = {"date": "date", "margin": True, **SCORED}
    settings = bt.track(history, tune_until=date(1995, 7, 1), **options).settings
    final, found = final_points(top), {50: [], 100: [], 190: []}
    for season in top.partition_by("Season"):
        for played, tables in found.items():
            day = season["Date"][played]
            recent = history.filter(pl.col("date").is_between(day - timedelta(3652), day, "left"))
            so_far = final_points(season.filter(pl.col("Date") < day))
            table = bt.track(recent, settings=settings, **options).simulate(
                season.filter(pl.col("Date") >= day),
                date="Date",
                neutral=False,
                points=POINTS,
                standings=so_far.rename({"final": "points"}),
                runs=2000,
            )
            tables.append(table.join(final.filter(Season=season["Season"][0]), "team"))
    yield ["games played", "teams", "90% intervals that hold", "mean width"]
    for played, tables in found.items():
        table = pl.concat(tables)
        held = table.select(pl.col("final").is_between("low", "high").mean()).item()
        width = (table["high"] - table["low"]).mean()
        yield [str(played), str(table.height), f"{held:.1%}", f"{width:.1f}"]


def calibration():
    """Every outcome of every test game, by its forecast: the mean forecast, and how many came."""
    edges = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    contests, columns = [make() for make in CONTESTS], []
    yield ["forecast", *(contest.name for contest in contests)]
    for contest in contests:
        p = _forecasts(contest, len(contest.targets) > 1)[:, contest.known :]
        happened = np.arange(3)[:, None] == rating_peers.outcomes(contest.games)[contest.known :]
        if contest.options is RANKED or not contest.ties_scored:
            p, happened = p[::2], happened[::2]
        count, said, came = (
            np.histogram(p, edges, weights=w)[0] for w in (None, p, 1.0 * happened)
        )
        columns.append(
            [
                f"{100 * s / n:.1f} → {100 * c / n:.1f}" if n >= 200 else ""
                for n, s, c in zip(count, said, came, strict=True)
            ]
        )
    for low, high, *cells in zip(edges, edges[1:], *columns, strict=False):
        yield [f"{100 * low:.0f} to {100 * high:.0f}%", *cells]


def speed():
    """A pass is the whole of `track(settings=...).predict(games)`; riix is given its arrays."""
    yield HEADER
    for contest in (internationals(), atp(2024)):
        games, options = contest.games, {"date": "date", **contest.options}
        settings = bt.track(games, **options).settings
        weekly = rating_peers.glicko_dataset(games, days=7)
        ours, tuning, *theirs = side_by_side(
            partial(_one_pass, games, settings=settings, **options),
            partial(bt.track, games, **options),
            partial(rating_peers.glicko_pass, weekly, update_method="iterative"),
            partial(rating_peers.glicko_pass, weekly, update_method="batched"),
            rounds=1,
        )
        yield within(f"{contest.name}: one pass", ours, "riix's Glicko-2", min(theirs), 1)
        yield within(f"{contest.name}: tuning", tuning, "one pass", ours, 20)


def growth():
    """Ten times the games, then ten times the players too, against the smallest table."""
    yield ["games", "players", "one pass", "peak memory", "time", "memory"]
    base = settings = None
    for rounds, players in ((100, 10_000), (1000, 10_000), (1000, 100_000)):
        games = wandering(rounds, players)
        settings = settings or bt.track(games, date="date").settings
        run = partial(_one_pass, games, date="date", settings=settings)
        (time,) = side_by_side(run, rounds=1)
        tracemalloc.start()
        forecasts, peak = run(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        given = forecasts.select(pl.when("result").then("p_home").otherwise("p_away")).to_series()
        checks.require(-given.log().mean() < np.log(2), "the forecasts are no better than a coin")
        base = base or (time, peak)
        ratios = f"{time / base[0]:.1f}×", f"{peak / base[1]:.1f}×"
        yield [f"{games.height:,}", f"{players:,}", f"{time:.2f} s", f"{peak >> 20} MiB", *ratios]


def wandering(rounds, players, each_round=2000):
    """Random pairs of players whose strengths take a random walk."""
    rng, parts = np.random.default_rng(0), []
    strength = rng.normal(0, 1, players)
    for _ in range(rounds):
        home, away = rng.choice(players, (2, each_round), replace=False)
        parts.append([home, away, rng.logistic(strength[home] - strength[away]) > 0])
        strength += rng.normal(0, 0.02, players)
    home, away, won = np.hstack(parts)
    day = np.repeat(np.arange(rounds), each_round)
    return pl.DataFrame({"date": day, "home": home, "away": away, "result": won == 1})


def _one_pass(games, **options):
    return bt.track(games, **options).predict(games)
