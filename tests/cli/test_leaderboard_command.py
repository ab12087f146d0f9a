"""`bt-polars leaderboard`, and the flags for covariates and clusters."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from markdown_it import MarkdownIt
from polars.testing import assert_frame_equal

import bt_polars

# 1 beats 2 three times in four. 3 has won its only game.
VOTES = "home,away,result\n1,2,H\n2,1,A\n1,2,H\n2,1,H\n3,1,H\n"
SCORES = ("home_score", "away_score")
GAMES = ("games.csv", "--scores", *SCORES)


def cells(markdown):
    tokens = MarkdownIt().enable("table").parse(markdown)
    return [token.content for token in tokens if token.type == "inline"]


def test_markdown_has_whole_numbers_and_says_who_is_not_rated(cli):
    args = ("leaderboard", "v.csv", "--anchor", 2, 1000, "--level", 0.9)
    status, out, err = cli(*args, "--format", "markdown", v=VOTES)
    found = cells(out)
    low, high = bt_polars.fit(pl.read_csv("v.csv")).leaderboard(level=0.9, anchor=(2, 1000))[0, 3:5]
    assert found[:6] == ["Rank", "Team", "Rating", "90% interval", "Rank range", "Games"]
    # 400 log10(3) is 190.8.
    assert found[6:12] == ["1", "1", "1191", f"{low[0]:.0f} to {high[0]:.0f}", "1 to 2", "5"]
    assert found[12:15] == ["2", "2", "1000"]
    assert found[18:] == ["Not rated: 3. Won every game, so no rating is high enough."]
    account, caveat = err.splitlines()
    assert (status, account) == (0, "5 rows: 5 games, 3 teams, 0 ties; left out: none.")
    assert caveat.endswith("use --versus 2.")
    assert cli(*args, "--out", "board.md") == (0, "", "")
    assert Path("board.md").read_text("utf-8") == out


def test_results_and_a_saved_fit_give_the_librarys_frame(cli):
    fit = bt_polars.fit(bt_polars.example_games(), scores=SCORES, prior_sd="auto")
    expected = fit.leaderboard("krach", level=0.8, min_games=4)
    rating = ("--scale", "krach", "--level", 0.8, "--min-games", 4, "--out", "board.parquet")
    cli("fit", *GAMES, "--prior-sd", "auto", "--out", "out")
    for source in ([*GAMES, "--prior-sd", "auto"], ["out"], ["out/fit.parquet"]):
        assert cli("leaderboard", *source, *rating).status == 0
        assert_frame_equal(pl.read_parquet("board.parquet"), expected)
        Path("board.parquet").unlink()


def test_a_table_cut_short_names_a_few_of_the_unrated_and_counts_the_rest(cli):
    text = VOTES + "".join(f"1,{k},H\n" for k in range(10, 18))
    assert "14 and 3 more. Lost every" in cli("leaderboard", "v.csv", "--top", 1, v=text).out
    assert "16, 17. Lost every" in cli("leaderboard", "v.csv").out
    assert len(cli("leaderboard", "v.csv", "--format", "json").rows()) == 11


def test_a_board_with_nobody_rated_offers_the_prior(cli):
    status, out, err = cli("leaderboard", "v.csv", v="home,away,result\na,b,H\n")
    assert (status, "Not rated" in out) == (0, True)
    assert "--prior-sd auto" in err


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("out --prior-sd 1", "--prior-sd does not apply"),
        ("out --where 1=1", "--where does not apply"),
        ("out games.csv", "the only input"),
        ("out --since 2025-01-01", "needs a saved track"),
        ("out --out out/teams.parquet", "is an input"),
        ("games.csv --out games.csv", "is an input"),
        ("games.csv --out a.csv --rejects a.csv", "Change --rejects"),
    ],
)
def test_a_flag_that_would_be_ignored_or_do_harm_is_refused(cli, args, message):
    cli("fit", *GAMES, "--out", "out")
    status, out, err = cli("leaderboard", *args.split())
    assert (status, out) == (2, "")
    assert message in err


def test_covariates_and_clusters_reach_every_command(cli):
    rng = np.random.default_rng(0)
    home = rng.integers(4, size=300)
    columns = {"home": home, "away": (home + rng.integers(1, 4, 300)) % 4}
    columns |= {"result": rng.choice(["H", "A"], 300), "judge": rng.integers(30, size=300)}
    games = pl.DataFrame(columns | {"length": rng.normal(size=300) * 1e6})
    games = games.with_columns(bold=rng.random(300) < 0.5)
    fit = bt_polars.fit(games, covariates=["length", "bold"], cluster="judge")
    flags = ("v.csv", "--covariate", "length", "--covariate", "bold", "--cluster", "judge")

    out = cli("fit", *flags, "--out", "out", "--top", 1, v=games.write_csv()).out
    assert_frame_equal(pl.read_parquet("out/coefficients.parquet"), fit.coefficients())
    printed = next(line.split() for line in out.splitlines() if line.startswith("length"))
    assert float(printed[2]) == pytest.approx(fit.coefficients()["std_error"][0], rel=0.05)
    cli("leaderboard", *flags, "--out", "board.parquet")
    assert_frame_equal(pl.read_parquet("board.parquet"), fit.leaderboard())
    renamed = games.rename({"length": "size"}).write_csv()
    args = ("predict", "out", "f.csv", "--covariate", "size", "--covariate", "bold")
    rows = cli(*args, "--format", "json", f=renamed).rows()
    assert [row["p_home"] for row in rows] == pytest.approx(fit.predict(games)["p_home"].to_list())
