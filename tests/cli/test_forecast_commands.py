"""`bt-polars track` and `simulate`, and the other commands on a saved track."""

import threading
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars
from bt_polars._cli import outputs

SCORES = ("hg", "ag")
TRACK = ("--scores", *SCORES, "--date", "date")
UPDATE = ("--from", "out", "--out", "out")


def league(weeks=80):
    """Six teams, whose last week is still to be played."""
    rng = np.random.default_rng(1)
    sides = np.array([rng.permutation(6) for _ in range(weeks)]).reshape(-1, 2)
    goals = rng.poisson(1 + sides / 4).astype(float)
    goals[-3:] = np.nan
    days = [date(2020, 1, 4) + timedelta(weeks=k // 3) for k in range(len(sides))]
    names = np.array(["7", "8", "9", "10", "11", "Rovers"])[sides]
    columns = {"date": days, "home": names[:, 0], "away": names[:, 1]}
    games = pl.DataFrame(columns | {"hg": goals[:, 0], "ag": goals[:, 1]}, nan_to_null=True)
    return games.cast(dict.fromkeys(SCORES, pl.Int64))


GAMES = league()
EARLY, LATE, FIXTURES = GAMES[:210], GAMES[210:], GAMES[-3:]


@pytest.fixture(scope="module")
def early():
    return bt_polars.track(EARLY, scores=SCORES, date="date", margin=True)


@pytest.fixture
def saved(cli, early):
    """`out` holds a track of the early games, and the others are in late.csv."""
    Path("out").mkdir()
    early.save("out/track.parquet")
    for stem, games in (("all", GAMES), ("late", LATE), ("next", FIXTURES)):
        games.write_csv(f"{stem}.csv")
    return early


def snapshot():
    return {path: path.read_bytes() for path in Path("out").iterdir()}


def test_the_folder_holds_the_librarys_frames(cli, early):
    args = ("track", "g.csv", *TRACK, "--margin", "--tune-until", f"{EARLY['date'][-1]:%Y%m%d}")
    status, out, err = cli(*args, "--out", "out", "--top", 2, g=GAMES.write_csv())
    track = early.update(LATE)
    ties = GAMES.filter(pl.col("hg") == pl.col("ag")).height
    assert (status, err) == (
        0,
        f"240 rows: 237 games, 6 teams, {ties} ties; left out: 3 unplayed.\n",
    )
    assert out.splitlines()[1].split()[:2] == ["1", track.teams()["team"][0]]
    assert_frame_equal(pl.read_parquet("out/forecasts.parquet"), track.predict(GAMES))
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), track.teams())
    assert_frame_equal(pl.read_parquet("out/summary.parquet"), track.summary())
    assert bt_polars.load("out/track.parquet").settings == early.settings


def test_an_update_equals_one_pass_and_cannot_count_twice(cli, saved):
    assert cli("track", "all.csv", "--settings", "out", "--out", "whole") == (0, "", "")
    assert cli("track", "late.csv", *TRACK, "--margin", *UPDATE) == (0, "", "")
    assert_frame_equal(*(pl.read_parquet(f"{name}/teams.parquet") for name in ("out", "whole")))
    whole = pl.read_parquet("whole/forecasts.parquet")
    assert_frame_equal(pl.read_parquet("out/forecasts.parquet"), whole[210:])
    before = snapshot()
    status, _, err = cli("track", "late.csv", *UPDATE)
    assert (status, snapshot()) == (1, before)
    assert "counted already" in err


def test_ids_that_look_like_numbers_stay_the_tracks_text(cli, saved):
    text = "date,home,away,hg,ag\n2030-01-01,7,8,1,0\n"
    run = cli("track", "one.csv", "--from", "out", "--format", "json", one=text)
    assert sorted(row["team"] for row in run.rows()) == sorted(saved.teams()["team"])
    assert "not saved" in run.err


def test_an_update_reads_the_track_within_its_turn(cli, saved):
    holding, first = threading.Event(), saved.update(LATE[:15])

    def other_run():
        with outputs.TRACK.locked(Path("out")) as publish:
            holding.set()
            threading.Event().wait(0.5)
            publish({}, first.save)

    other = threading.Thread(target=other_run)
    other.start()
    holding.wait()
    status = cli("track", "rest.csv", *UPDATE, rest=LATE[15:].write_csv()).status
    other.join()
    assert (status, pl.read_parquet("out/summary.parquet")["games"].item()) == (0, 237)


def test_a_night_with_no_game_keeps_the_track(cli, saved):
    for text in (FIXTURES.write_csv(), FIXTURES.clear().write_csv()):
        status, _, err = cli("track", "none.csv", *UPDATE, none=text)
        assert (status, err.startswith("warning: No played game")) == (0, True), err
        assert_frame_equal(pl.read_parquet("out/teams.parquet"), saved.teams())
    status, _, err = cli("track", "none.csv", *TRACK, "--out", "empty")
    assert (status, "No played game" in err) == (0, True), err
    assert pl.read_parquet("empty/teams.parquet").is_empty()


def test_bad_rows_are_set_aside_and_an_unsettled_fixture_gets_nulls(cli, saved):
    text = LATE.write_csv() + "2021-07-03,7,7,1,0\n2021-07-03,7,8,x,0\n2030-01-01,TBD,TBD,,\n"
    assert cli("track", "m.csv", *UPDATE, m=text).status == 1
    assert cli("track", "m.csv", *UPDATE, "--rejects", "out/bad.csv").status == 0
    bad, forecasts = pl.read_csv("out/bad.csv"), pl.read_parquet("out/forecasts.parquet")
    assert bad["row"].to_list()[:2] == [30, 31]
    assert bad.height + forecasts.height == 33
    assert forecasts["p_home"].count() == 30
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), saved.update(LATE).teams())


def test_a_column_named_as_a_forecast_is_kept(cli, saved):
    status, _, err = cli("track", "m.csv", *UPDATE, m=LATE.with_columns(p_home=2).write_csv())
    forecasts = pl.read_parquet("out/forecasts.parquet")
    assert (status, "_input" in err) == (0, True)
    assert forecasts["p_home_input"].min() == 2 > forecasts["p_home"].max()


@pytest.mark.parametrize(
    ("args", "status", "message"),
    [
        ("track late.csv --from out --out out --ties half", 2, "not tracked with --ties half"),
        ("track late.csv --from out --tune-until 2021-01-01", 2, "--tune-until does not apply"),
        ("track late.csv --from fitted", 2, "needs a track"),
        ("track late.csv --from .", 1, "track.parquet: No such file"),
        ("track late.csv --from out --out fitted", 2, "holds a fit"),
        ("track late.csv --from out --rejects out/track.parquet", 2, "is an input"),
        ("track out/track.parquet --date date --out out", 2, "is an input"),
        ("fit all.csv --scores hg ag --out out", 2, "holds a track"),
        ("predict out next.csv --covariate hg", 2, "no covariates"),
        ("plot out --kind pairs --out a.svg", 2, "no pairs"),
        ("plot fitted --min-games 3 --out a.svg", 2, "needs --kind leaderboard"),
        ("simulate out all.csv", 1, "last date"),
        ("simulate out next.csv --standings late.csv --out late.csv", 2, "is an input"),
    ],
)
def test_a_wrong_job_changes_nothing(cli, saved, args, status, message):
    cli("fit", "all.csv", "--scores", *SCORES, "--out", "fitted")
    before, run = snapshot(), cli(*args.split())
    assert (run.status, run.out, snapshot()) == (status, "", before)
    assert message in run.err


def test_the_other_commands_take_a_track(cli, saved):
    assert cli("predict", "out", "next.csv", "--out", "p.parquet") == (0, "", "")
    assert cli("leaderboard", "out", "--since", "2021-01-01", "--out", "b.parquet") == (0, "", "")
    assert_frame_equal(pl.read_parquet("p.parquet")[:, 5:], saved.predict(FIXTURES)[:, 5:])
    assert_frame_equal(pl.read_parquet("b.parquet"), saved.leaderboard(since="2021-01-01"))
    assert "No recent game" in cli("leaderboard", "out", "--since", "2030-01-01").out


@pytest.mark.parametrize("kind", ["fit", "track"])
def test_simulate_gives_the_librarys_frame(cli, saved, kind):
    result = saved if kind == "track" else bt_polars.fit(EARLY, scores=SCORES, ties="single")
    result.save("saved.parquet")
    table = saved.teams().select("team", points=pl.int_range(pl.len()))
    args = ("simulate", "saved.parquet", "all.csv", "--where", "hg is null", "--runs", 50)
    more = ("--seed", 3, "--level", 0.5, "--points", 3, 1, 0, "--standings", "so_far.csv")
    run = cli(*args, *more, "--out", "s.parquet", "--top", 2, so_far=table.write_csv())
    expected = result.simulate(
        FIXTURES, points=(3, 1, 0), standings=table, runs=50, seed=3, level=0.5
    )
    assert run.err == "240 rows: 3 fixtures, 50 runs; left out: 237 by --where.\n"
    assert_frame_equal(pl.read_parquet("s.parquet"), expected)
    assert [line.split()[0] for line in run.out.splitlines()] == ["team", *expected["team"][:2]]


def test_a_new_season_starts_level(cli, saved):
    cli("fit", "all.csv", "--scores", *SCORES, "--out", "fitted")
    args = ("simulate", "fitted", "next.csv", "--runs", 10, "--format", "json")
    assert sum(row["points"] for row in cli(*args).rows()) == 2 * 237
    assert {row["points"] for row in cli(*args, "--standings", 0).rows()} == {0}


def test_the_unplayed_nfl_fixtures_are_simulated(cli, data):
    columns = "--home home_team --away away_team --scores home_score away_score --neutral location"
    args = (*columns.split(), "--date", "gameday", "--where", "season >= 2023", "--out", "out")
    assert cli("track", data / "nfl.csv", *args) == (0, "", "")
    args = ("--where", "home_score is null", "--points", 1, 0.5, 0, "--runs", 200)
    rows = cli("simulate", "out", data / "nfl.csv", *args, "--format", "json").rows()
    assert len(rows) == 32
    assert sum(row["mean_points"] for row in rows) == pytest.approx(272)
    assert sum(row["p_first"] for row in rows) == pytest.approx(1)


@pytest.mark.parametrize(
    ("args", "chart"),
    [
        ("plot exact --out", lambda fit, track: fit.plot.hierarchy()),
        ("plot fitted --team 7 --out", lambda fit, track: fit.plot.teams(teams=["7"])),
        (
            "plot fitted --kind leaderboard --scale krach --top 3 --out",
            lambda fit, track: fit.plot.leaderboard(scale="krach", top=3),
        ),
        ("plot out --kind history --out", lambda fit, track: track.plot.history()),
        (
            "simulate out next.csv --runs 20 --standings 0 --chart",
            lambda fit, track: track.plot.places(track.simulate(FIXTURES, runs=20, standings=0)),
        ),
    ],
)
def test_a_command_draws_the_librarys_chart(cli, saved, monkeypatch, args, chart):
    drawn = []
    for command in ("commands.plot", "competitions"):
        target = f"bt_polars._cli.{command}.write_chart"
        monkeypatch.setattr(target, lambda chart, path: drawn.append(chart))
    fit = bt_polars.fit(EARLY[: 3 if "exact" in args else None], scores=SCORES)
    fit.save("exact" if "exact" in args else "fitted")
    assert cli(*args.split(), "a.svg").status == 0
    assert [one.to_dict()["datasets"] for one in drawn] == [chart(fit, saved).to_dict()["datasets"]]
