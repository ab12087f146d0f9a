"""`bt-polars demo`."""

import textwrap

import polars as pl

import bt_polars
from bt_polars._cli.layout import Layout, as_table
from bt_polars._cli.printing import print_text

_MEANINGS = {
    "equivalent": "a chain each way",
    "dominates": "a chain from home to away only",
    "dominated": "a chain from away to home only",
    "incomparable": "no chain either way",
}


def demo() -> None:
    """Rate a small made-up league, and show what its results establish."""
    league, scores = bt_polars.example_games(), ("home_score", "away_score")
    board = bt_polars.fit(league, scores=scores, prior_sd="auto").leaderboard()
    _show(
        f"Who is best? Here are {board.height} teams after {league.height} games. A rating of 1000 "
        "is average, and a lead of 400 means odds of ten to one. The true rating and rank lie "
        "within their ranges with 95% probability.",
        board.drop("note"),
        dict.fromkeys(("rating", "low", "high"), 0),
    )

    exact = bt_polars.fit(league, scores=scores)
    _show(
        "Those ratings assume that a team is near the average until its results show otherwise. "
        "What do the results establish alone? Below, rrwp is the share of points that a team would "
        "take from playing everyone. A class is a set of teams that chains of wins link both ways.",
        exact.teams().select("rank", "team", "rrwp", "wins", "ties", "losses", "class_id"),
        {"rrwp": 3},
    )
    examples = pl.concat(
        exact.pairs()
        .filter(relation=relation)
        .head(1)
        .select("relation", "home", "away", "p_home", "p_away", why=pl.lit(meaning))
        for relation, meaning in _MEANINGS.items()
    )
    _show(
        "Chains of wins and ties put each pair of teams in one of four relations:",
        examples,
        {"p_home": 3, "p_away": 3},
    )
    print_text(
        "Rate your own results with 'bt-polars leaderboard FILE --prior-sd auto'.\n"
        "For the options that name your columns, see 'bt-polars leaderboard --help'."
    )


def _show(text: str, table: pl.DataFrame, decimals: dict[str, int]) -> None:
    print_text(f"{textwrap.fill(text, 80)}\n\n{as_table(table, Layout(decimals))}\n")
