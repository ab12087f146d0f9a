"""Printed tables: on a terminal, in a pipe, and as Markdown."""

import polars as pl
import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

import bt_polars

GAMES = bt_polars.example_games()
SCORES = ("home_score", "away_score")
FIT = ("fit", "games.csv", "--scores", *SCORES)
SHARED = ("--home-effect", "single", "--ties", "single", "--prior-sd", 1)
RECORD = ["games", "wins", "ties", "losses"]
COLUMNS = ["rank", "team", "rrwp", "rrppg", *RECORD, "class_id", "strength"]


def ring(names):
    return pl.DataFrame({"home": names, "away": [*names[1:], names[0]], "result": "H"})


def widest(text):
    return max(map(cell_len, text.splitlines()))


def test_a_pipe_gets_every_row_and_column_as_released(cli):
    names = [f"{k}{'n' * 90}" for k in range(50)]
    lines = cli("fit", "r.csv", *SHARED, r=ring(names).write_csv()).out.splitlines()
    assert lines[0].split() == [*COLUMNS, "home_advantage", "tie_propensity"]
    assert {line.split()[1] for line in lines[1:]} == set(names)


def test_a_terminal_gets_shared_parameters_once(cli):
    summary = bt_polars.fit(
        GAMES, scores=SCORES, home_effect="single", ties="single", prior_sd=1
    ).summary()
    teams, shared = cli(*FIT, *SHARED, width=80).out.split("\n\n")
    assert teams.splitlines()[0].split() == COLUMNS
    names = ["home_advantage", "tie_propensity"]
    assert shared.split() == [*names, *(f"{value:.3f}" for value in summary[names].row(0))]


@pytest.mark.parametrize("command", ["fit", "leaderboard"])
def test_a_terminal_gets_the_top_within_its_width_and_is_told(cli, command):
    text = ring([f"{'北京' * 20} {k}" for k in range(50)]).write_csv()
    _, out, err = cli(command, "r.csv", r=text, width=80)
    assert widest(out) <= 80
    assert len(set(out.splitlines())) == 21
    assert "Not shown: 30 more rows (--top all)" in err
    for top, rows in (("all", 50), ("45", 45)):
        assert cli(command, "r.csv", "--top", top, width=80).out.count("\n") == rows + 1


def test_a_terminal_gets_the_top_of_the_last_groups(cli):
    games = pl.concat(ring(list("abcdefghij")).with_columns(year=year) for year in range(1, 7))
    out = cli("fit", "r.csv", "--by", "year", r=games.write_csv(), width=80).out
    assert "".join(line.split()[0] for line in out.splitlines()[1:]) == "33333444445555566666"


def test_the_demo_and_a_real_file_fit_80_columns(cli, data):
    assert widest(cli("demo", width=80).out) <= 80
    args = ("--home", "left", "--away", "right", "--result", "winner")
    out = cli("fit", data / "llmfao.csv", *args, "--top", "all", width=80).out
    assert widest(out) <= 80
    assert all(name in out for name in pl.read_csv(data / "llmfao.csv")["left"].unique())


def test_top_applies_to_each_group_in_any_format(cli):
    args = (*FIT, "--date", "date", "--as-of", "each", "--top", 2)
    teams = GAMES.bt.teams(scores=SCORES, date="date", as_of="each")
    expected = teams.group_by("as_of", maintain_order=True).head(2)["team"].to_list()
    assert [row["team"] for row in cli(*args, "--format", "json").rows()] == expected
    assert [line.split()[2] for line in cli(*args).out.splitlines()[1:]] == expected
    assert [cli(*FIT, "--top", top).status for top in ("0", "-1", "few")] == [2, 2, 2]


@pytest.mark.parametrize("command", ["fit", "leaderboard"])
def test_names_stay_text_in_markdown(cli, command):
    names = [
        "a|b",
        r"a\|b",
        "*x*",
        "_y_",
        "<b>z</b>",
        "[l](u)",
        "![i](u)",
        "`c`",
        "~~s~~",
        "&amp;",
        "A & B",
        "$m$",
        "x\\",
    ]
    pl.concat([ring(names), ring(["<i>", "a|b"]).head(1)]).write_parquet("odd.parquet")
    out = cli(command, "odd.parquet", "--format", "markdown").out
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(out)
    inline = [child for token in tokens for child in token.children or ()]
    assert tokens[0].type == "table_open"
    assert {child.type for child in inline} == {"text"}
    assert set(names) <= {child.content for child in inline}
    assert any("<i>" in child.content for child in inline)


def test_an_address_is_no_link_in_markdown(cli):
    """GitHub links any address that stands whole in one run of text."""
    names = ["bob@example.com", "a_@b_c.org", "mailto:x@y.z", "@handle"]
    out = cli("fit", "r.csv", "--format", "markdown", r=ring(names).write_csv()).out
    cells = [token.children for token in MarkdownIt().enable("table").parse(out) if token.children]
    runs = [[child.content for child in cell if child.type == "text"] for cell in cells]
    assert set(names) <= {"".join(texts) for texts in runs}
    assert not [text for texts in runs for text in texts if "@" in text[1:]]


def test_a_ranking_led_by_forced_results_says_so(cli):
    assert "'bt-polars leaderboard'" in cli(*FIT).err.splitlines()[1]
    assert cli(*FIT, "--prior-sd", 1).err.count("\n") == 1
