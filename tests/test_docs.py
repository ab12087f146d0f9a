"""The manual's samples and the example scripts run, and say what is true."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from math import log
from pathlib import Path

import polars as pl
import pytest

import bt_polars as bt
from bt_polars._engine import limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in found if language in languages]


def as_script(page):
    """The page's samples in order, with each shell line as a call of the command."""
    lines = ["import subprocess, sys"]
    for language, code in blocks(page, "python", "sh"):
        if language == "python":
            lines.append(code)
            continue
        for program, *arguments in map(shlex.split, code.splitlines()):
            assert program == "bt-polars"
            command = json.dumps([sys.executable, "-m", "bt_polars", *arguments])
            lines.append(f"subprocess.run({command}, check=True)")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "sh")], ids=lambda page: page.name
)
def test_a_pages_samples_run_without_a_warning(page, tmp_path):
    command = [sys.executable, "-X", "utf8", "-c", as_script(page)]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    assert "warning" not in run.stderr.lower()
    if page.name == "README.md":
        assert blocks(page, "text")[1][1] in run.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = FENCED.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_public_name_and_limit_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in (*bt.__all__, *dir(bt.Fit)):
        assert name.startswith("_") or f"`{name}" in reference
    stated = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8").split("## Limits")[1]
    values = [value for name, value in vars(limits).items() if name.isupper()]
    assert sorted(re.findall(r"\| ([\d,]+) \|", stated)) == sorted(f"{v:,}" for v in values)


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")


def test_the_nightly_job_sets_bad_rows_aside(example):
    example("nightly_job")
    assert pl.read_parquet("ratings/rejected.parquet")["row"].to_list() == [16, 17]
    clean = bt.example_games().bt.teams(scores=("home_score", "away_score"))
    assert pl.read_parquet("ratings/teams.parquet").equals(clean)
    assert bt.load("ratings/fit.parquet").teams().equals(clean)


def test_the_join_finds_each_seasons_rating(example):
    rrwp = example("join_by_season")["table"]["rrwp"]
    assert rrwp.to_list() == pytest.approx([13 / 14, 1 / 14, 1 / 14, 13 / 14])


def test_one_win_makes_stoats_equivalent_to_three_teams(example):
    assert example("relation_changes")["changes"].rows() == [
        (team, "Stoats", "dominates", "equivalent") for team in ("Badgers", "Foxes", "Herons")
    ]


def test_the_forecasts_beat_a_coin(example):
    score = example("scored_forecasts")["score"]
    assert score["games"].item() == 234
    assert 0.4 < score["log_loss"].item() < log(2)


def test_the_leaderboard_finds_the_true_order(example):
    found = example("model_leaderboard")
    assert found["board"]["model"].to_list() == list(found["quality"])
