import json
import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest

import bt_polars
from bt_polars._cli import app, main, printing

FLAGS = {command.__name__: {*app.flags_of(command).values(), "--help"} for command in app.COMMANDS}
ARGUMENTS = "|".join({name for command in app.COMMANDS for name in app.flags_of(command)})
PYTHON = re.compile(
    rf"`|\b(pl|bt_polars|Fit|Track)\.(?!scan_)\w|(?<![\w'-])({ARGUMENTS})=|\.alias\("
)
UNDERSCORED = [name for name in ARGUMENTS.split("|") if "_" in name.strip("_")]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    def rows(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


def check_words(command, messages):
    """No message names a Python argument, or a flag that the command it speaks of lacks."""
    assert not PYTHON.search(messages), messages
    assert not [name for name in UNDERSCORED if name in messages], messages
    for other, flag in re.findall(r"(?:bt-polars (\w+) )?(--[a-z][a-z-]*)", messages):
        assert flag in FLAGS[other or command], messages


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds games.csv and any other `files`, by stem.

    With `width`, standard output passes for a terminal. Every message has its words checked.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))  # the command sets some variables
    bt_polars.example_games().write_csv("games.csv")

    def run(*args, width=None, **files):
        for stem, text in files.items():
            Path(f"{stem}.csv").write_text(text, "utf-8")
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:  # noqa: PT012
            patch.setattr(printing, "width_of", lambda stream: width)
            main([str(arg) for arg in args])
        done = Run(stop.value.code, *capsys.readouterr())
        if not done.err.startswith("Usage:") and args[0] in FLAGS:
            check_words(args[0], done.err)
        return done

    return run
