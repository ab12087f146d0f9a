"""Messages and help speak the command's language. The `cli` fixture checks every message too."""

import ast
import re
from pathlib import Path

import pytest

import bt_polars
from bt_polars._cli import app
from bt_polars._spelling import call, option, spelled

PACKAGE = Path(bt_polars.__file__).parent
COMMANDS = {command.__name__: command for command in app.COMMANDS}
# Arguments of calls that no command makes, or to which none can pass a wrong value.
PYTHON_ONLY = {
    "option": {"game", "method", "samples"},
    "call": {
        "bt_polars.read_results",
        "coefficients",
        "compare",
        "pairs",
        "read_all",
        "rejected",
        "str.to_date",
    },
}


def named(node, function):
    """The literal first arguments of `function`, outside the advice for Python alone."""
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
        if name == "in_python":
            children = node.args[1:]
        elif name == function and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value
    for child in children:
        yield from named(child, function)


@pytest.mark.slow
def test_every_option_and_call_that_a_message_names_exists():
    spelling = app.spelling(app.fit)
    trees = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    for function, known in (("option", spelling.flags), ("call", spelling.commands)):
        used = {(name, path.stem) for path, tree in trees.items() for name in named(tree, function)}
        assert used
        assert not {use for use in used if use[0] not in {*known, *PYTHON_ONLY[function]}}


def test_each_command_spells_from_its_own_flags():
    with spelled(app.spelling(app.fit)):
        assert [option(name) for name in ("labels", "teams", "covariates")] == [
            "--label",
            "--team",
            "--covariate",
        ]
        assert (option("header", False), call("validate")) == (
            "--no-header",
            "'bt-polars validate'",
        )
    with spelled(app.spelling(app.simulate)):
        assert (option("runs", 5), option("prior_sd", "auto")) == (
            "--runs 5",
            "bt-polars fit --prior-sd auto",
        )


def test_python_gets_its_own_words_back_after_a_command(cli):
    assert "--as-of needs --date" in cli("fit", "games.csv", "--as-of", "each").err
    with pytest.raises(bt_polars.OptionError, match="`as_of` needs `date`"):
        bt_polars.fit(bt_polars.example_games(), as_of="each")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_and_the_manual_list_every_flag(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    status, out, _ = cli(name, "--help")
    manual = (PACKAGE.parent / "docs" / "command-line.md").read_text("utf-8")
    manual += (PACKAGE.parent / "docs" / "files.md").read_text("utf-8")
    assert status == 0
    assert name in cli("--help").out
    assert ("Example:" in out) == (name != "demo")
    assert not re.search(r"<\w|list\[|\{", out)
    assert max(map(len, out.splitlines())) <= 80
    for flag in app.flags_of(COMMANDS[name]).values():
        assert re.search(rf"^  {flag}\b", out, re.MULTILINE)
        assert re.search(rf"{flag}[ `]", manual), flag


SCORES = "--scores home_score away_score"


@pytest.mark.parametrize(
    ("args", "remedy"),
    [
        ("fit games.csv --home host --winner away", "--home"),
        ("fit games.csv", "--score"),
        (f"fit games.csv {SCORES} --points 3 1 0", "--ties single"),
        (f"fit games.csv {SCORES} --score x", "not both"),
        (f"fit games.csv {SCORES} --covariate rest", "--covariate"),
        (f"fit games.csv {SCORES} --covariate home", "'home'"),
        (f"fit games.csv {SCORES} --neutral home", "'home'"),
        (f"fit games.csv {SCORES} --venue date", "'date'"),
        (f"fit games.csv {SCORES} --neutral home --venue away", "--venue"),
        (f"fit games.csv {SCORES} --date home --as-of each", "'home'"),
        (f"fit games.csv {SCORES} --date date", "--as-of"),
        (f"fit games.csv {SCORES} --date date --as-of 7", "--as-of"),
        (f"fit games.csv {SCORES} --prior-sd -1", "--prior-sd"),
        (f"fit games.csv {SCORES} --label x=tie", "--label"),
        (f"fit games.csv {SCORES} --where rest>1", "--where"),
        ("fit games.csv --loser away", "--winner"),
        ("fit games.csv --winner home --loser away --home x", "--home"),
        ("fit games.csv --winner home --loser away --home-effect single", "--home-effect"),
        (f"leaderboard games.csv {SCORES} --level 95", "--level"),
        (f"leaderboard games.csv {SCORES} --anchor Newts 1000", "--anchor"),
        (f"leaderboard games.csv {SCORES} --min-games -1", "--min-games"),
        (f"track games.csv {SCORES}", "--date"),
        ("track games.csv --winner home --date date --margin", "--margin"),
        (f"track games.csv {SCORES} --date date --tune-until 7", "--tune-until"),
        ("predict out games.csv --date date", "--as-of"),
        ("predict out games.csv --covariate home_score", "--covariate"),
        ("simulate out games.csv", "bt-polars fit --prior-sd"),
        ("simulate out games.csv --runs 0", "--runs"),
        ("plot out --kind history --out a.svg", "bt-polars fit --as-of"),
        ("plot out --key season=1 --out a.svg", "--key"),
        ("plot out --team Newts --out a.svg", "--team"),
        ("plot out --top 0 --out a.svg", "--top"),
    ],
)
def test_a_mistake_is_answered_in_flags(cli, args, remedy):
    Path("out").mkdir()
    games = bt_polars.example_games()
    bt_polars.fit(games, scores=("home_score", "away_score")).save("out/fit.parquet")
    err = cli(*args.split()).err
    assert err.startswith(("error: ", "warning: "))
    assert remedy in err
