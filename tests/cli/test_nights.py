"""One command for every night: `track --resume`, on a disk and in an object store."""

import hashlib
import io
import json
import os
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars
from bt_polars._cli import outputs
from bt_polars._files.stores import location
from bt_polars._files.writing.atomic import replacing

SCORES = ("hg", "ag")
JOB = ("track", "--config", "job.toml")
FIRST_NIGHT = date(2022, 1, 1)


def season():
    """Ten teams, with five games every week up to the first night and every day after it."""
    rng = np.random.default_rng(2)
    days = [FIRST_NIGHT + timedelta(days=k if k > 0 else 7 * k) for k in range(-70, 12)]
    sides = np.array([rng.permutation(10) for _ in days]).reshape(-1, 2)
    goals = rng.poisson(1 + sides / 6)
    games = {"date": np.repeat(days, 5).tolist(), "home": sides[:, 0], "away": sides[:, 1]}
    return pl.DataFrame(games | {"hg": goals[:, 0], "ag": goals[:, 1]}).with_row_index("id")


SEASON = season()


def feed(night, games=SEASON, late=()):
    """The whole schedule, with the results that are known on this night."""
    known = (pl.col("date") <= FIRST_NIGHT + timedelta(days=night)) & ~pl.col("id").is_in(late)
    return games.with_columns(pl.when(known).then(pl.col(SCORES)))


class Job:
    def __init__(self, cli, root, more=""):
        self.cli, self.feed, self.out = cli, f"{root}/feed.parquet", f"{root}/ratings"
        Path("job.toml").write_text(f"""
            input = '{self.feed}'
            out = '{self.out}'
            scores = ["hg", "ag"]
            date = "date"
            margin = true
            resume = true
            strict = true
            report = "report.json"
            {more}
        """)

    def deliver(self, games):
        with replacing(self.feed) as file:
            games.write_parquet(file)

    def run(self, games, *flags):
        self.deliver(games)
        self.status = self.cli(*JOB, *flags).status
        return json.loads(Path("report.json").read_text())

    def changes(self, games, *flags):
        report = self.run(games, *flags)
        assert self.status == 0, report["error"]
        return report.get("added"), report.get("removed")

    def read(self, name):
        return location(f"{self.out}/{name}").read_bytes()

    def files(self):
        return {name: self.read(name) for name in outputs.TRACK.files.names}

    def is_whole(self):
        listed = json.loads(self.read("_run.json"))["outputs"]
        assert len(listed) == 4
        return all(hashlib.sha256(self.read(o["name"])).hexdigest() == o["sha256"] for o in listed)

    def track(self):
        return bt_polars.Track.load(f"{self.out}/track.parquet")

    def assert_one_pass(self, games, settings):
        whole = bt_polars.track(games, scores=SCORES, date="date", margin=True, settings=settings)
        assert self.is_whole()
        assert_frame_equal(self.track().history(), whole.history(), check_exact=True)
        for name, frame in {"teams": whole.teams(), "forecasts": whole.predict(games)}.items():
            written = pl.read_parquet(io.BytesIO(self.read(f"{name}.parquet")))
            assert_frame_equal(written, frame, check_exact=True)


@pytest.fixture(params=["disk", "store"])
def root(request, tmp_path):
    return request.getfixturevalue("bucket") if request.param == "store" else tmp_path


KILLED_BEFORE_THE_TEAMS = """
import os
from bt_polars._cli import main
from bt_polars._files.stores import Url

upload = Url.upload
Url.upload = lambda url, *args, **more: (
    os.kill(os.getpid(), 9) if url.name == "teams.parquet" else upload(url, *args, **more)
)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ten_nights_in_an_object_store_equal_one_pass(cli, bucket):
    job = Job(cli, bucket, 'game-id = "id"')
    assert job.changes(feed(0)) == (None, None)
    settings = job.track().settings
    assert job.changes(feed(1)) == (5, 0)

    late = SEASON.filter(date=FIRST_NIGHT + timedelta(days=2))["id"][0]
    assert job.changes(feed(2, late=[late])) == (4, 0)
    assert job.changes(feed(3)) == (6, 0)

    corrected = SEASON.with_columns(hg=pl.col("hg") + 3 * (pl.col("id") == 100))
    assert job.changes(feed(4, corrected)) == (6, 1)
    assert job.changes(feed(5, corrected)) == (5, 0)

    before = job.files()
    assert job.changes(feed(5, corrected)) == (0, 0)
    assert job.files() | {"_run.json": b""} == before | {"_run.json": b""}

    before = job.files()
    report = job.run(pl.concat([feed(6, corrected)] * 2))
    assert (job.status, report["error"]["kind"], job.files()) == (1, "data", before)

    job.deliver(feed(7, corrected))
    killed = subprocess.run([sys.executable, "-c", KILLED_BEFORE_THE_TEAMS, *JOB])
    assert (killed.returncode, job.is_whole()) == (-9, False)
    assert job.track().summary()["games"].item() == feed(7)["hg"].count()

    assert job.changes(feed(8, corrected)) == (5, 0)
    assert job.changes(feed(9, corrected)) == (5, 0)
    job.assert_one_pass(feed(9, corrected), settings)


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [feed(1)[:140], pl.concat([feed(1)] * 2), feed(1).clear()])
def test_a_shrunk_or_doubled_feed_is_refused_unless_forced(cli, tmp_path, wrong):
    job = Job(cli, tmp_path)
    job.changes(feed(0))
    before = job.files()
    error = job.run(wrong)["error"]
    assert (job.status, error["kind"], job.files()) == (1, "data", before)
    assert "--force" in error["message"]
    added, removed = job.changes(wrong, "--force", "--allow", "no-games")
    assert feed(0)["hg"].count() + added - removed == wrong["hg"].count()
    assert job.track().summary()["games"].sum() == wrong["hg"].count()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "track --date date --settings out"])
def test_a_released_job_warns_of_such_a_feed(cli, command):
    name, *flags = command.split()

    def codes(games, *more):
        games.write_parquet("feed.parquet")
        assert cli(name, "feed.parquet", "--scores", *SCORES, "--out", "out", *more).status == 0
        return {w["code"] for w in json.loads(Path("out/_run.json").read_text())["warnings"]}

    assert codes(feed(0), *flags[:2]) == codes(feed(3), *flags) == set()
    assert codes(feed(3)[:140], *flags) == {"shrunk-feed"}
    assert codes(feed(3), *flags) == set()
    assert codes(pl.concat([feed(3)] * 2), *flags) == {"repeated-feed"}


@pytest.mark.slow
def test_borrowed_settings_warn_only_of_the_same_leagues_feed(cli):
    bt_polars.track(feed(0), scores=SCORES, date="date").save("saved")
    short = feed(0)[:140]
    other = short.with_columns(pl.col("home", "away") + 100)
    for games, warned in ((short, True), (other, False)):
        status, _, err = cli("track", "g.csv", "--settings", "saved", g=games.write_csv())
        assert (status, "has shrunk" in err) == (0, warned)


@pytest.mark.slow
def test_the_first_night_run_twice_gives_the_same_bytes(cli, tmp_path):
    job = Job(cli, tmp_path, 'game-id = "id"\ntune-until = 2021-12-01\nteam = 99')
    first, second = (job.run(feed(0))["outputs"] for _ in range(2))
    assert (job.status, second) == (0, first)


@pytest.mark.slow
def test_a_doubled_feed_is_refused_on_the_first_night_too(cli, tmp_path):
    job, doubled = Job(cli, tmp_path), pl.concat([feed(0)] * 2)
    error = job.run(doubled, "--allow", "repeated-feed")["error"]
    assert (job.status, "--force" in error["message"], Path(job.out).exists()) == (1, True, False)
    job.changes(doubled, "--force")


@pytest.mark.slow
def test_too_many_bad_rows_are_not_called_a_shrunk_feed(cli, tmp_path):
    job = Job(cli, tmp_path, "max-rejects = 5")
    job.changes(feed(0))
    assert "past --max-rejects 5" in job.run(feed(0), "--game-id", "date")["error"]["message"]


@pytest.mark.slow
def test_swapped_scores_stop_a_strict_job(cli, tmp_path):
    job = Job(cli, tmp_path)
    job.changes(feed(0))
    before = job.files()
    job.run(feed(1).rename({"hg": "ag", "ag": "hg"}))
    assert (job.status, job.files()) == (1, before)


@pytest.mark.slow
def test_an_alias_that_leaves_the_file_leaves_the_track(cli, tmp_path):
    job = Job(cli, tmp_path, 'aliases = "names.csv"')
    games = feed(0).with_columns(pl.when(id=7).then(70).otherwise("home").alias("home"))
    for names, teams in ((f"70,{SEASON['home'][7]}\n80,1\n", 10), ("80,1\n", 11)):
        Path("names.csv").write_text(f"alias,team\n{names}")
        job.changes(games)
        assert len(job.track().ids) == teams


@pytest.mark.slow
def test_a_damaged_track_is_no_first_night(cli, root):
    job = Job(cli, root)
    job.changes(feed(0))
    with replacing(f"{job.out}/track.parquet") as file:
        file.write_bytes(job.read("track.parquet")[:-20])
    before = job.files()
    error = job.run(feed(1))["error"]
    assert (job.status, error["kind"], job.files()) == (1, "data", before)
    assert "damaged" in error["message"]


def test_a_store_that_fails_is_no_first_night(cli, bucket, tmp_path):
    job = Job(cli, tmp_path)
    report = job.run(feed(0), "--out", f"{bucket}-absent/ratings")
    assert (job.status, report["error"]["kind"], report["games"]) == (1, "io", None)


@pytest.mark.slow
def test_a_run_that_is_overtaken_in_a_store_starts_again(cli, bucket, monkeypatch):
    job = Job(cli, bucket)
    job.changes(feed(0))
    settings, save, overtaken = job.track().settings, bt_polars.Track.save, []

    def save_after_another_run(track, path):
        if not overtaken:
            job.deliver(feed(2))
            overtaken.append(subprocess.run([sys.executable, "-m", "bt_polars", *JOB]).returncode)
        save(track, path)

    monkeypatch.setattr(bt_polars.Track, "save", save_after_another_run)
    report = job.run(feed(1))
    assert (overtaken, job.status, report["added"], report["inputs"]) == ([0], 0, 0, [job.feed])
    job.assert_one_pass(feed(2), settings)


@pytest.mark.slow
def test_the_other_commands_read_and_write_a_store(cli, bucket):
    job = Job(cli, bucket)
    job.deliver(feed(0))
    fit = ("fit", job.feed, "--scores", *SCORES, "--out", job.out)
    assert cli(*fit, "--rejects", f"{bucket}/bad.csv", "--report", f"{bucket}/r.json").status == 0
    assert json.loads(location(f"{bucket}/r.json").read_bytes())["games"] == 355
    assert cli("predict", job.out, job.feed, "--out", f"{bucket}/p.parquet") == (0, "", "")
    expected = bt_polars.fit(feed(0), scores=SCORES)
    assert_frame_equal(bt_polars.read_results(f"{bucket}/p.parquet"), expected.predict(feed(0)))
    assert cli("leaderboard", job.out, "--format", "csv").out == expected.leaderboard().write_csv()
    assert "is an input" in cli("predict", job.out, job.feed, "--out", job.feed).err
    assert "holds a fit" in cli(*JOB).err
    assert cli(*fit, "--no-pairs").status == 0
    assert not location(f"{job.out}/pairs.parquet").exists()


@pytest.mark.parametrize(
    "flags", ["--resume", "--resume --out o --from o", "--resume --out o --settings o", "--force"]
)
def test_resume_needs_its_folder_and_no_other_start(cli, flags):
    status, _, err = cli("track", "games.csv", "--date", "date", *flags.split())
    assert (status, "--resume" in err, Path("o").exists()) == (2, True, False)
