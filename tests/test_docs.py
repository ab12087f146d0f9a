"""The manual's samples and the example scripts run, and say what is true."""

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
from bt_polars import _limits as limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in found if language in languages]


PRELUDE = """
def _command(*arguments):
    from bt_polars._cli import main
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, arguments
"""
NEXT_SAMPLE = "\n<next sample>\n"


def samples(page):
    """Each sample as Python, with the `text` block that follows it at once: its output."""
    text = page.read_text(encoding="utf-8")
    for block in FENCED.finditer(text):
        language, code = block.groups()
        if language == "sh":
            calls = [shlex.split(line) for line in code.replace("\\\n", " ").splitlines()]
            assert all(call[0] == "bt-polars" for call in calls)
            code = "\n".join(f"_command(*{call[1:]!r})" for call in calls)
        if language in ("python", "sh"):
            after = FENCED.match(text, block.end() + 2)
            yield code, after[2] if after and after[1] == "text" else None


def lines_of(text):
    return [line.rstrip() for line in text.strip().splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "sh")], ids=lambda page: page.name
)
def test_a_pages_samples_print_what_it_shows_and_no_warning(page, tmp_path):
    code, shown = zip(*samples(page), strict=True)
    for _, table in blocks(page, "csv"):
        (tmp_path / "results.csv").write_text(table, encoding="utf-8")
    script = PRELUDE + f"\nprint({NEXT_SAMPLE!r})\n".join(code)
    command = [sys.executable, "-u", "-X", "utf8", "-c", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    # Dask logs a slow worker on a busy machine, which says nothing about the samples.
    assert "warning" not in re.sub(r".* - distributed\..*", "", run.stderr).lower()
    for printed, output in zip(run.stdout.split(NEXT_SAMPLE), shown, strict=True):
        assert lines_of(printed) == lines_of(output or ""), printed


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


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in (*bt.__all__, *dir(bt.Fit), *dir(bt.Track)):
        assert name.startswith("_") or f"`{name}" in reference, name


# Words that only that limit's row has.
LIMITS = {
    "PAIR_ROWS": "Rows of `pairs()`",
    "COMPARED_ROWS": "with a `game_id`",
    "AS_OF_ROWS": "running tallies",
    "TEAM_MODEL_TEAMS": "under a team-level model",
    "TEAM_MODEL_DIRECTIONS": "no cycle of results pins down",
    "UNBOUNDED_SHARED_TEAMS": "is unbounded",
    "REACH_WORK": "order the classes",
    "DETAILED_VALUES": "With covariates or a cluster",
    "OPEN_COEFFICIENT_TEAMS": "a coefficient may be infinite",
    "OPEN_COEFFICIENT_ROWS": "covariate may force",
    "WALD_PARAMETERS": "Wald",
    "BOOTSTRAP_VALUES": "Resamples",
    "SIMULATED_PLACES": "`simulate`",
}


def test_each_limit_is_documented_with_its_own_value():
    text = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8").split("## Limits")[1]
    rows = re.findall(r"^\| (.*?) \| ([\d,]+) \|", text, re.MULTILINE)
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert len(rows) == len(values)
    for name, value in values.items():
        assert [stated for what, stated in rows if LIMITS[name] in what] == [f"{value:,}"], name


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


def test_the_nightly_track_equals_one_pass_however_often_it_runs(example):
    found = example("nightly_track")
    games, saved = found["known"], bt.load("track.parquet")
    found["nightly"](games, Path("track.parquet"), Path("again.parquet"))
    whole = games.bt.track(
        date="date", scores=("home_score", "away_score"), margin=True, settings=saved.settings
    )
    assert saved.summary()["games"].item() == 99 * 6
    for name in ("rated.parquet", "again.parquet"):
        assert pl.read_parquet(name).equals(whole.predict(games))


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


def test_controlling_for_style_finds_the_true_order(example):
    found = example("style_control")
    plain = found["made_up_votes"]().bt.teams("model_a", "model_b", result="winner")
    assert plain["team"].to_list() == ["wordy", "plain", "terse"]
    assert found["fit"].leaderboard()["team"].to_list() == ["terse", "plain", "wordy"]


def test_the_same_calls_control_real_votes_for_style(data):
    votes = pl.read_parquet(data / "alpaca_style.parquet")
    example = runpy.run_path(str(ROOT / "examples" / "style_control.py"))
    fit = example["style_controlled"](votes)
    assert (fit.coefficients()["low"] > 0).all()
    assert fit.leaderboard()["rank"].to_list() == list(range(1, 59))
