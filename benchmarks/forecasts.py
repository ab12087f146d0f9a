"""How well `track` forecasts. Every call is the default one, tuned before its test."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import inputs, rating_peers
from benchmarks.seasons import POINTS, final_points, top_division

CHANCES = ["p_home", "p_tie", "p_away"]
SCORED = {"scores": ("first", "second"), "neutral": "neutral"}
RANKED = {"winner": "home", "loser": "away", "ties": "half"}
MAIN_TOUR, UEFA = pl.col("tour") == "main", pl.col("league").str.contains("UEFA")


@dataclass(frozen=True, eq=False)
class Feed:
    name: str
    games: pl.DataFrame  # sorted by date
    start: date  # of the test period
    targets: tuple  # for results only, then with margins if there are scores
    options: dict
    published: dict = field(default_factory=dict)
    scored: pl.Expr | bool = True  # which of the test period's games count

    @property
    def known(self):
        return int((self.games["date"] < self.start).sum())

    def losses(self, against=(), **options):
        """Each model's log loss."""
        # A rival that prices only some games keeps every model to those.
        even = pl.when(self.scored).then(1 / 3)
        against = {"chance": (even, even, even), **self.published, **dict(against)}
        options = {"date": "date", **self.options, **options}
        found = bt.backtest(self.games, since=self.start, against=against, **options)
        return dict(found.select("model", "log_loss").rows())

    def forecasts(self):
        """The track's, with margins if there are scores."""
        options = {"margin": "scores" in self.options, **self.options}
        track = bt.track(self.games, date="date", tune_until=self.start - timedelta(1), **options)
        return track.predict(self.games).select(CHANCES).to_numpy().T

    def shown(self, losses):
        return ", ".join(f"{name} {losses[name]:.4f}" for name in self.published)


def _feed(name, games, columns, start, targets=(), options=SCORED, **more):
    roles = ("date", "home", "away", "first", "second", "neutral")
    games = games.with_columns(**dict(zip(roles, columns, strict=True)))
    games = games.sort("date", maintain_order=True)
    games = games.with_columns(margin=pl.col("first") - pl.col("second"))
    return Feed(name, games, start, targets, options, **more)


def _read(name):
    return pl.read_parquet(inputs.real(f"{name}.parquet"))


@cache
def internationals():
    games = pl.read_csv(inputs.real("international_results.csv"), try_parse_dates=True)
    columns = ("date", "home_team", "away_team", "home_score", "away_score", "neutral")
    return _feed("internationals", games, columns, date(2010, 1, 1), (0.878, 0.873))


@cache
def england(first_season=1980):
    games = _read("england").filter(pl.col("Season") >= first_season, pl.col("Date").is_not_null())
    columns = ("Date", "home", "visitor", "hgoal", "vgoal", False)
    return _feed("England, all divisions", games, columns, date(2010, 1, 1), (1.042, 1.039))


@cache
def premier_league():
    columns = ("date", "home", "away", "home_score", "away_score", False)
    odds = {"closing odds": [1 / pl.col(f"PSC{outcome}") for outcome in "HDA"]}
    games, start = _read("premier_league_odds"), date(2012, 8, 1)
    return _feed("Premier League", games, columns, start, (0.974, 0.971), published=odds)


@cache
def nfl():
    columns = ("date", "team1", "team2", "score1", "score2", pl.col("neutral") == 1)
    published = {"FiveThirtyEight": ("elo_prob1", None, 1 - pl.col("elo_prob1"))}
    start, options = date(2000, 8, 1), SCORED | {"ties": "half"}
    return _feed(
        "NFL", _read("nfl_538"), columns, start, (None, 0.629), options, published=published
    )


@cache
def atp(last_year=2017):
    games = _read("atp_1991_2024").filter(
        ~pl.col("walkover"),
        pl.col("winner") != pl.col("loser"),
        pl.col("date").dt.year() <= last_year,
    )
    columns = ("date", "winner", "loser", 1, 0, True)
    return _feed("ATP, all tours", games, columns, date(2011, 8, 28), (0.557,), RANKED)


FEEDS = (internationals, england, premier_league, nfl, atp)


def losses():
    yield ["data", "margins", "track", "target", "met", "tuned Elo", "tuned Glicko-2", "published"]
    for feed in (make() for make in FEEDS):
        glicko = rating_peers.glicko(feed.games, feed.known)
        rival = {"Glicko-2": [pl.lit(pl.Series(chance)) for chance in glicko]}
        parts = [feed]
        if feed is atp():
            parts.append(replace(feed, name="ATP, main tour", targets=(None,), scored=MAIN_TOUR))
        for part in parts:
            for margin, target in zip((False, True), part.targets, strict=False):
                found = part.losses(rival, margin=margin)
                yield [
                    part.name,
                    "yes" if margin else "no",
                    *_against_target(found["track"], target),
                    f"{found['elo']:.4f}",
                    "" if margin else f"{found['Glicko-2']:.4f}",
                    part.shown(found),
                ]


def terms():
    """What each further term adds, on the data that has it."""
    yield ["data", "with", "without", "track", "target", "met", "tuned Elo", "published"]
    for feed, words, options, target in _with_terms():
        found, without = feed.losses(**options), feed.losses()
        cells = f"{without['track']:.4f}", *_against_target(found["track"], target)
        yield [feed.name, words, *cells, f"{found['elo']:.4f}", feed.shown(found)]

    entries = _read("f1_results").unique(["race", "driver"], keep="first", maintain_order=True)
    form = {"contest": "race", "place": "place", "date": "date"}
    for words, entrant in (("drivers", "driver"), ("and constructors", ["driver", "constructor"])):
        named = entries.with_columns(pl.col("constructor") + " (team)")
        until = entries.filter(race=231)["date"][0]
        priced = bt.track(named, entrant=entrant, tune_until=until, **form).predict(named)
        winners = priced.filter(pl.col("race").is_between(232, 1158), place=1)
        loss = -winners["p_first"].log().mean()
        yield ["Formula 1, the winner", words, "", *_against_target(loss, 2.0), "", ""]


def _with_terms():
    def lead(name):
        return (pl.col(f"home_{name}") - pl.col(f"away_{name}")).alias(name)

    goals = ("date", "home", "away", "home_score", "away_score", False)
    margins = SCORED | {"margin": True}
    odds = {"closing odds": [f"closing_{chance}" for chance in CHANCES]}
    games = _read("premier_league_shots")
    league = _feed("Premier League", games, goals, date(2012, 8, 1), (), margins, published=odds)
    yield league, "shots, shots on target", {"measures": [lead("shots"), lead("on_target")]}, 0.966
    prices = (pl.col("bet365_p_home") / pl.col("bet365_p_away")).log()
    yield league, "past prices", {"measures": prices}, 0.960

    spi = {"FiveThirtyEight": [pl.when(pl.col("spi_p_tie") > 0).then(f"spi_{p}") for p in CHANCES]}
    clubs = _feed(
        "world clubs", _read("clubs"), goals, date(2018, 7, 20), (), margins, published=spi
    )
    more = {"pools": pl.read_csv(inputs.real("club_pools.csv")), "measures": lead("xg")}
    yield clubs, "pools, expected goals", more, 1.016
    yield replace(clubs, name="their UEFA games", scored=UEFA), "the same", more, 0.980

    games = _read("atp_games_won").filter(pl.col("winner") != pl.col("loser"))
    columns = ("date", "winner", "loser", "winner_games", "loser_games", True)
    tennis = _feed("ATP from 2005", games, columns, date(2011, 8, 28), (), RANKED)
    more = {"measures": "margin", "context": "surface"}
    yield tennis, "games won, surface", more, 0.539
    yield replace(tennis, name="its main tour", scored=MAIN_TOUR), "the same", more, 0.566

    sides = {side: [f"{side}1", f"{side}2"] for side in ("winner", "loser")}
    players = pl.concat_list(*sides["winner"], *sides["loser"]).list.drop_nulls()
    games = _read("atp_doubles").filter(~pl.col("walkover"), players.list.n_unique() == 4)
    pairs = (
        pl.concat_list(side).list.sort().cast(pl.List(str)).list.join("+")
        for side in sides.values()
    )
    doubles = _feed(
        "ATP doubles", games, ("date", *pairs, 1, 0, True), date(2010, 1, 1), (), RANKED
    )
    yield doubles, "members", sides, 0.632


def _against_target(loss, target):
    if target is None:
        return f"{loss:.4f}", "", ""
    return f"{loss:.4f}", f"{target:.3f}", "yes" if loss <= target else "**no**"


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
        feed, cells = replace(whole, games=games, start=date(start, 7, 1), published={}), []
        for margin in (False, True)[: len(feed.targets)]:
            found = feed.losses(margin=margin)
            cells += [f"{found[model]:.4f}" for model in ("track", "elo")]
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
    feeds, columns = [make() for make in FEEDS], []
    yield ["forecast", *(feed.name for feed in feeds)]
    for feed in feeds:
        p = feed.forecasts()[:, feed.known :]
        happened = np.arange(3)[:, None] == rating_peers.outcomes(feed.games)[feed.known :]
        if feed.options.get("ties") == "half":
            p, happened = p[::2], happened[::2] + happened[1] / 2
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
