"""Each row of the manual's table of layouts, run as it is printed, in Python and as a command."""

import os
import re
import shlex
from pathlib import Path

import pytest

import bt_polars as bt
from bt_polars._cli import main

PAGE = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8")
TABLE = PAGE.split("## Layouts")[1].split("\n## ")[0]
LAYOUTS = {
    name.strip(): [re.findall("`(.*?)`", cell) for cell in cells]
    for name, *cells in (line.split("|")[1:-1] for line in re.findall(r"^\| [A-Z].*", TABLE, re.M))
}
WON, TIED = ("Ants", "Bees", False, 1, 0, 0), ("Ants", "Bees", False, 0, 1, 0)
# The rows that follow the one shown, and the games: host, guest, neutral, wins, ties and losses.
GAMES = {
    "A result label": ("", [WON]),
    "Two scores": ("", [WON]),
    "A score in one column": ("", [WON]),
    "Votes on two models": ("", [("m1", "m2", False, 1, 0, 0)]),
    "The winner's name": ("", [WON]),
    "The same, blank for a tie": ("", [TIED]),
    "Winner and loser": ("", [("Ants", "Bees", True, 1, 0, 0)]),
    "The same, with ties and fixtures": ("Bees,Ants,,", [("Ants", "Bees", True, 0, 1, 0)]),
    "Counts for each pairing": ("", [("Ants", "Bees", False, 4, 0, 3)]),
    "Where the first side, or the winner, played": ("", [("Bees", "Ants", False, 0, 0, 1)]),
    "The same, unnamed, blank at home": ("Ants,,Bees", [WON, ("Bees", "Ants", False, 0, 0, 1)]),
    "Only neutral games are marked": ("Ants,Bees,D,Y", [WON, ("Ants", "Bees", True, 0, 1, 0)]),
    "A repeated name": ("", [WON]),
    "No header": ("", [WON]),
    "Each game from both sides": ("Bees,Ants,Away,L", [WON]),
    "Postponed games with a score": ("Ants,Bees,H,final", [WON]),
    "A few bad rows": ("Ants,Bees,H", [WON]),
    "One row for each team": ("1,Bees,1", [WON]),
}


@pytest.fixture(params=LAYOUTS)
def layout(request, tmp_path, monkeypatch):
    """Writes the layout's file. Gives its Python, its flags, any sides to name, and its games."""
    sample, python, flags = LAYOUTS[request.param]
    more, games = GAMES[request.param]
    monkeypatch.chdir(tmp_path)
    Path("games.csv").write_text("\n".join([*sample, more]))
    sides = ["HomeTeam", "AwayTeam"] * ("HomeTeam" in sample[0])
    return python, shlex.split(" ".join(flags)), sides, games


def games_of(tally):
    return tally["home", "away", "neutral", "home_wins", "ties", "away_wins"].rows()


def test_each_layout_gives_its_games_in_python_and_as_a_command(layout, monkeypatch):
    python, flags, sides, expected = layout
    games = bt.read_results("games.csv", header="header=False" not in python)
    if "validate" in python:
        games = games.with_row_index("row").join(games.bt.validate(), on="row", how="anti")
    first = "".join(part for part in python if part.startswith("."))
    arguments = [part for part in python if not part.startswith((".", "header=", "validate"))]
    fit = eval(f"games{first}.bt.fit({', '.join([*map(repr, sides), *arguments])})")
    assert games_of(fit.tally()) == expected
    if flags:
        monkeypatch.setattr(os, "environ", dict(os.environ))  # the command sets some variables
        named = [f"--{side}={name}" for side, name in zip(["home", "away"], sides, strict=False)]
        with pytest.raises(SystemExit) as stop:
            main(["fit", "games.csv", *named, *flags, "--out", "out"])
        assert not stop.value.code
        assert games_of(bt.load("out/fit.parquet").tally()) == expected
