"""Each team's chance in each round of the 2022 World Cup, from the games played before it.

Run it as `python examples/world_cup.py results.csv`. The file is that of the repository
martj42/international_results on GitHub (CC0), which has every men's international since 1872.
"""

import sys
from datetime import date

import polars as pl

import bt_polars

FIRST_DAY, END_OF_GROUPS = date(2022, 11, 20), date(2022, 12, 2)
GROUPS = {
    "A": ["Qatar", "Ecuador", "Senegal", "Netherlands"],
    "B": ["England", "Iran", "United States", "Wales"],
    "C": ["Argentina", "Saudi Arabia", "Mexico", "Poland"],
    "D": ["France", "Australia", "Denmark", "Tunisia"],
    "E": ["Spain", "Costa Rica", "Germany", "Japan"],
    "F": ["Belgium", "Canada", "Morocco", "Croatia"],
    "G": ["Brazil", "Serbia", "Switzerland", "Cameroon"],
    "H": ["Portugal", "Ghana", "Uruguay", "South Korea"],
}
# "1A" is the winner of group A, and "M49" the winner of match 49.
TIES = [
    ("M49", "last 16", "1A", "2B"),
    ("M50", "last 16", "1C", "2D"),
    ("M51", "last 16", "1B", "2A"),
    ("M52", "last 16", "1D", "2C"),
    ("M53", "last 16", "1E", "2F"),
    ("M54", "last 16", "1G", "2H"),
    ("M55", "last 16", "1F", "2E"),
    ("M56", "last 16", "1H", "2G"),
    ("M57", "quarter-final", "M49", "M50"),
    ("M58", "quarter-final", "M53", "M54"),
    ("M59", "quarter-final", "M51", "M52"),
    ("M60", "quarter-final", "M55", "M56"),
    ("M61", "semi-final", "M57", "M58"),
    ("M62", "semi-final", "M59", "M60"),
    ("M64", "final", "M61", "M62"),
]


def forecast(path: str) -> tuple[bt_polars.Track, pl.DataFrame]:
    results = bt_polars.read_results(path)
    earlier = results.filter(pl.col("date") < FIRST_DAY)
    track = bt_polars.track(
        earlier,
        "home_team",
        "away_team",
        scores=("home_score", "away_score"),
        neutral="neutral",
        date="date",
        margin=True,
    )
    # The group games' dates, teams and grounds were known in advance. Their scores were not.
    fixtures = results.filter(
        pl.col("date").is_between(FIRST_DAY, END_OF_GROUPS), tournament="FIFA World Cup"
    ).select("date", "home_team", "away_team", "neutral")
    groups = [(team, group) for group, teams in GROUPS.items() for team in teams]
    rounds = track.knockout(
        pl.DataFrame(TIES, ["slot", "round", "first", "second"], orient="row"),
        fixtures,
        groups=pl.DataFrame(groups, ["team", "group"], orient="row"),
        standings=0,
        points=(3, 1, 0),
        tiebreak=["difference", "scored", "head_to_head", "head_to_head_difference"],
        scores_from=earlier.filter(pl.col("date") >= date(2010, 1, 1)),
    )
    return track, rounds


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    track, rounds = forecast(sys.argv[1])
    reach = rounds.pivot("round", index="team", values="p_reach")
    champion = rounds.filter(round="final").select("team", champion="p_win")
    print(reach.join(champion, on="team").sort("champion", descending=True).head(10))
    # With the `plot` extra: track.plot.rounds(rounds).save("world-cup.svg")
