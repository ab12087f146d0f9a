"""`bt-polars demo`."""

import polars as pl

import bt_polars
from bt_polars._cli.commands.fit import show_ranking
from bt_polars._cli.layout import Layout, as_table
from bt_polars._cli.printing import PrintFlags, print_text

_MEANINGS = {
    "equivalent": "a chain each way",
    "dominates": "a chain from home to away only",
    "dominated": "a chain from away to home only",
    "incomparable": "no chain either way",
}


def demo() -> None:
    """Rank an embedded league, and show the four relations."""
    league = bt_polars.example_games()
    fit = bt_polars.fit(league, scores=("home_score", "away_score"))
    teams, pairs = fit.teams(), fit.pairs()
    examples = pl.concat(
        pairs.filter(pl.col("relation") == relation)
        .head(1)
        .select("relation", "home", "away", "p_home", "p_away", why=pl.lit(meaning))
        for relation, meaning in _MEANINGS.items()
    )
    print_text(
        f"A league of {teams.height} teams after {league.height} games. rrwp is the share of games "
        "that a team\nwould win in a full round robin.\n"
    )
    show_ranking(fit, teams, None, (2, 1, 0), PrintFlags())
    print_text(
        "\nChains of wins and ties put each pair of teams in one of four relations:\n\n"
        f"{as_table(examples, Layout({'p_home': 3, 'p_away': 3}))}\n\n"
        "Rank your own results with 'bt-polars fit FILE'; see 'bt-polars fit --help'."
    )
