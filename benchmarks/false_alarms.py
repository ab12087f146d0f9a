"""How often a real, well-formed table of results gets a warning, league by league."""

import warnings
from collections import Counter

import polars as pl

import bt_polars as bt
from benchmarks import inputs

GOALS = {"scores": ("home_score", "away_score")}
NAMED = {"home": "home_team", "away": "away_team", **GOALS}
LEAGUE = {"home": "HomeTeam", "away": "AwayTeam", "result": "FTR", "date": "Date"}
WON = {"winner": "winner", "loser": "loser"}
RANKED = {"contest": "ranking", "entrant": "item", "place": "place", "date": "ranking"}
YEAR = pl.col("date").cast(pl.String).str.head(4).alias("year")
ROW = pl.int_range(pl.len()) // 20  # the order of the rows stands in for a missing date

# Each file, the keys of its leagues, and how to read it. The whole file is one more table.
SOURCES = [
    (
        "england.parquet",
        ["Season", "division"],
        {"away": "visitor", "scores": ("hgoal", "vgoal"), "date": "Date"},
    ),
    ("clubs.parquet", ["league", YEAR], GOALS),
    ("international_results.csv", ["tournament"], NAMED | {"neutral": "neutral"}),
    ("league_games.parquet", ["league", "season"], {"scores": ("home_goals", "away_goals")}),
    ("premier_league_odds.parquet", ["season"], GOALS),
    ("premier_league_shots.parquet", [], GOALS),
    ("premier-league-0304.csv", [], LEAGUE),
    ("premier-league-2324.csv", [], LEAGUE),
    ("nfl.csv", ["season"], NAMED | {"venue": "location", "date": "gameday"}),
    (
        "nfl_538.parquet",
        ["season"],
        {"home": "team1", "away": "team2", "scores": ("score1", "score2"), "neutral": "neutral"},
    ),
    ("nhl_games.csv", ["season"], {"scores": ("home_goals", "away_goals")}),
    ("ncaa_games.parquet", ["season", "tournament"], WON | {"venue": "venue"}),
    ("worldcup_matches.csv", ["tournament_id"], GOALS | {"home_effect": "none"}),
    ("wac1998.csv", [], NAMED),
    (
        "icehockey.csv",
        ["conference"],
        {"home": "opponent", "away": "visitor", "scores": ("o_goals", "v_goals")},
    ),
    (
        "baseball.csv",
        [],
        {
            "home": "home.team",
            "away": "away.team",
            "counts": ("home.wins", "away.wins"),
            "date": ROW,
        },
    ),
    ("chess.csv", [YEAR], {"home": "white", "away": "black"}),
    ("atp_1991_2024.parquet", ["tour", YEAR], WON),
    (
        "tennis2024.parquet",
        ["surface"],
        {"winner": "winner_id", "loser": "loser_id", "date": "tourney_date"},
    ),
    ("atp_games_won.parquet", ["tour", YEAR], WON),
    *(
        (f"as-published/{name}.csv", [], LEAGUE)
        for name in ("D1_13", "E0_0304", "E0_0405", "E0_2324", "E0_9394", "EC_1819")
    ),
    ("as-published/G1_12.csv", [], LEAGUE | {"home": "HT", "away": "AT"}),
    ("f1_results.parquet", ["season"], {"contest": "race", "entrant": "driver", "place": "place"}),
    (
        "nascar2002.csv",
        [],
        {"contest": "race", "entrant": "driver", "place": "place", "date": "race"},
    ),
    ("preflib_netflix.csv", [], RANKED | {"weight": "count"}),
    ("preflib_skaters_ties.csv", [], RANKED),
    ("flatlizards.csv", [], WON | {"date": ROW}),
    ("llmfao.csv", ["prompt"], {"home": "left", "away": "right", "result": "winner", "date": ROW}),
    (
        "arena_counts.csv",
        [],
        {"home": "model_a", "away": "model_b", "counts": ("wins_a", "wins_b", "ties"), "date": ROW},
    ),
    (
        "alpaca_style.parquet",
        [],
        {
            "home": "model_a",
            "away": "model_b",
            "result": "winner",
            "home_effect": "none",
            "date": "prompt",
        },
    ),
    (
        "cems.csv",
        ["STUD"],
        {
            "home": "school1",
            "away": "school2",
            "counts": ("win1", "win2", "tied"),
            "date": "student",
        },
    ),
    (
        "pudding.csv",
        [],
        {"home": "i", "away": "j", "counts": ("w_ij", "w_ji", "t_ij"), "date": ROW},
    ),
]
SETTINGS = {"drift": 0.1, "reversion": 0, "newcomer_sd": 1, "newcomer_level": 0, "experience": 0}


def table():
    yield ["file", "tables", "warnings from fit", "from track"]
    for file, keys, options in SOURCES:
        games = bt.read_results(inputs.real(file))
        if "loser" in options:
            games = games.filter(pl.col(options["winner"]) != pl.col(options["loser"]))
        if "contest" in options:  # a driver who shared cars has several rows
            games = games.unique([options["contest"], options["entrant"]], keep="first")
        hosted = "venue" in options or not options.keys() & {"loser", "contest"}
        options = {"date": "date", "home_effect": "single" if hosted else "none"} | options
        undated = {name: value for name, value in options.items() if name != "date"}
        leagues = [games, *(part for _, part in (games.group_by(keys) if keys else ()))]
        yield [
            file,
            f"{len(leagues):,}",
            _alarms(bt.fit, leagues, undated | {"prior_sd": 1}),
            _alarms(bt.track, leagues, options | {"settings": SETTINGS}),
        ]


def _alarms(call, leagues, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for league in leagues:
            call(league, **options)
    codes = Counter(warning.message.code for warning in caught if warning.category is bt.BTWarning)
    del codes["untuned"]  # which speaks of the call, not of the table
    return ", ".join(f"{count} {code}" for code, count in codes.most_common())
