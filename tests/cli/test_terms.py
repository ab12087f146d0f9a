"""Game ids, aliases, members, races and a track's further terms, against the library."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars

GAMES = bt_polars.example_games()
SCORES = ("home_score", "away_score")
FIT = ("fit", "games.csv", "--scores", *SCORES)
OFFSETS = "date,home,away,result\n2024-03-01T19:00-08:00,a,b,H\n2024-03-02T07:00+09:00,b,a,A\n"


@pytest.mark.parametrize("ids", ["--game-id id", "--game-id date --game-id home"])
def test_a_game_id_finds_the_repeat_in_each_command(cli, ids):
    games = GAMES.with_columns(id=pl.format("0{}", pl.int_range(pl.len())))
    games[[*range(16), 3]].write_csv("games.csv")
    flags = (*FIT[1:], *ids.split())
    assert [row["row"] for row in json.loads(cli("validate", *flags, "--format", "json").out)] == [
        16
    ]
    assert cli("fit", *flags).status == cli("track", *flags, "--date", "date").status == 1
    assert cli("fit", *flags, "--rejects", "bad.csv", "--out", "out").status == 0
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), GAMES.bt.teams(scores=SCORES))


@pytest.mark.parametrize("command", ["fit", "track --date date"])
def test_aliases_are_saved_and_predict_takes_more(cli, command):
    name, *flags = command.split()
    cli(name, *FIT[1:], *flags, "--out", "plain")
    GAMES.with_columns(pl.col("home").replace("Otters", "007")).write_csv("games.csv")
    names = "Team,Alias\nOtters,007\n"
    assert cli(name, *FIT[1:], *flags, "--aliases", "a.csv", "--out", "out", a=names).status == 0

    def chance(folder, sides, *more):
        text = f"date,home,away\n2026-01-01,{sides}\n"
        run = cli("predict", folder, "n.csv", "--format", "json", "--strict", *more, n=text)
        return run.rows()[0]["p_home"] if not run.status else None

    Path("more.csv").write_text("alias,team\nBDG,Badgers\n")
    expected = chance("plain", "Otters,Badgers")
    assert chance("out", "007,BDG", "--aliases", "more.csv") == expected is not None
    assert chance("out", "007,BDG") is None
    assert chance("out", "007,BDG", "--aliases", "more.csv", "--out", "more.csv") is None
    assert Path("more.csv").read_text() == "alias,team\nBDG,Badgers\n"


def test_a_column_whose_name_holds_a_comma_is_one_column(cli):
    text = '"a,b",a,b,away,result,day\nX,p,q,Y,H,1\nY,p,q,X,H,2\n'
    for command in (["fit"], ["track", "--date", "day"]):
        rows = cli(*command, "g.csv", "--home", "a,b", "--format", "json", g=text).rows()
        assert {row["team"] for row in rows} == {"X", "Y"}
    status, _, err = cli("fit", "g.csv", "--home", "b,a")
    assert (status > 0, "'bt-polars track'" in err) == (True, True)


def test_offsets_keep_each_game_on_its_day_and_add_no_column(cli):
    cli("track", "g.csv", "--date", "date", "--out", "out", "--rejects", "bad.csv", g=OFFSETS)
    cli("predict", "out", "g.csv", "--out", "p.parquet")
    games = bt_polars.read_results("g.csv")
    expected = bt_polars.load("out/track.parquet").predict(games).drop("date_utc_offset_minutes")
    for name in ("p.parquet", "out/forecasts.parquet"):
        assert_frame_equal(pl.read_parquet(name), expected)
    assert Path("bad.csv").read_text() == "date,home,away,result,problem,file,row\n"


def test_predict_gives_ratings_on_the_elo_scale(cli):
    cli("track", *FIT[1:], "--date", "date", "--out", "out")
    assert cli("predict", "out", "games.csv", "--scale", "elo", "--out", "p.parquet").status == 0
    expected = bt_polars.load("out/track.parquet").predict(GAMES, scale="elo")
    assert_frame_equal(pl.read_parquet("p.parquet"), expected)
    cli(*FIT, "--out", "fitted")
    assert cli("predict", "fitted", "games.csv", "--scale", "elo").status == 2


def doubles(count=120):
    """Eight players, of whom one side in five has a single one."""
    rng = np.random.default_rng(3)
    players = np.array([rng.permutation(8)[:4] for _ in range(count)])
    lead = players[:, :2].sum(axis=1) - players[:, 2:].sum(axis=1) + rng.normal(0, 3, count)
    return pl.DataFrame(players, ["h1", "h2", "a1", "a2"]).with_columns(
        pl.when(pl.int_range(pl.len()) % 5 > 0).then("h2"),
        date=pl.Series([date(2024, 1, 1) + timedelta(days=k) for k in range(count)]),
        result=pl.Series(np.where(lead > 0, "H", "A")),
        shots=lead.round(),
        rest=rng.integers(-2, 3, count),
        court=pl.Series(rng.choice([1, 2], count)),
    )


@pytest.mark.slow
def test_every_term_of_a_track_has_its_flag(cli):
    games, pools = doubles(), pl.DataFrame({"team": range(6), "pool": ["x", "y"] * 3})
    flags = "--home h1,h2 --away a1,a2 --date date --measure shots --covariate rest --context court"
    args = ("track", "g.csv", *flags.split(), "--pools", "pools.csv", "--out", "out", "--resume")
    assert cli(*args, g=games[:100].write_csv(), pools=pools.write_csv()).status == 0
    terms = {"measures": "shots", "covariates": "rest", "context": "court", "pools": pools}
    track = bt_polars.track(games[:100], ["h1", "h2"], ["a1", "a2"], date="date", **terms)
    assert_frame_equal(pl.read_parquet("out/forecasts.parquet"), track.predict(games[:100]))

    board = cli("leaderboard", "out", "--context", 2, "--format", "csv").out
    assert board == track.leaderboard(context=2).write_csv() != track.leaderboard().write_csv()
    assert cli(*args, "--in-context", 2, "--format", "csv").out == board
    later = games[100:].drop("shots").rename({"h1": "x", "h2": "y", "court": "c"})
    renamed = ("--home", "x,y", "--context", "c", "--format", "json")
    rows = cli("predict", "out", "n.csv", *renamed, n=later.write_csv()).rows()
    assert [row["p_home"] for row in rows] == track.predict(games[100:])["p_home"].to_list()

    assert cli(*args, g=games.write_csv()).status == 0
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), track.refresh(games).teams())


@pytest.mark.slow
def test_backtest_scores_the_columns_of_others(cli):
    games = doubles(160).with_columns(h=0.6, t=0.1, a=0.3, b=0.4)
    flags = ("g.csv", "--home", "h1,h2", "--away", "a1,a2", "--date", "date", "--since", "20240501")
    rivals = ("--against", "three=h,t,a", "--against", "two=h,b")
    run = cli("backtest", *flags, *rivals, "--out", "b.parquet", "--top", 9, g=games.write_csv())
    against = {"three": ("h", "t", "a"), "two": ("h", None, "b")}
    expected = games.bt.backtest(
        ["h1", "h2"], ["a1", "a2"], date="date", since="2024-05-01", against=against
    )
    assert_frame_equal(pl.read_parquet("b.parquet"), expected)
    assert run.out.splitlines()[1].split()[:2] == ["track", "39"]
    assert cli("backtest", *flags, "--against", "h,t,a").status == 2


@pytest.mark.slow
def test_two_columns_of_a_term_stand_for_their_difference(cli):
    games = doubles().with_columns(s=pl.col("shots") + 50, t=50, u=pl.col("rest") + 2, v=2)
    games.cast(dict.fromkeys("stuv", pl.UInt8)).write_parquet("g.parquet")
    track = ("track", "g.parquet", "--home", "h1", "--away", "a1", "--date", "date", "--out")
    assert cli(*track, "one", "--measure", "shots", "--covariate", "rest").status == 0
    assert cli(*track, "two", "--measure", "s,t", "--covariate", "u,v").status == 0
    assert cli("track", "g.parquet", "--resume", "--out", "two").status == 0
    assert_frame_equal(*(pl.read_parquet(f"{out}/forecasts.parquet") for out in ("one", "two")))
    assert cli("predict", "one", "g.parquet") == cli("predict", "two", "g.parquet")


RACES = """race,day,driver,car,pos,points
1,1,Ann,x,1st,9
1,1,Bob,y,2nd,5
1,1,Cy,x,DNF,0
2,2,Cy,x,1,9
2,2,Bob,y,T2,4
2,2,Ann,y,T2,4
3,3,Ann,x,1,9
"""


@pytest.mark.parametrize("place", ["--place pos", "--place points --descending"])
def test_races_are_fitted_checked_and_priced(cli, place):
    flags = ("r.csv", "--contest", "race", "--entrant", "driver", *place.split())
    assert cli("validate", *flags, r=RACES).status == 0
    err = cli("fit", *flags, "--out", "out", "--top", 1).err
    assert "7 rows: 2 contests, 3 entrants; left out: 1 alone in a contest." in err
    races = pl.read_csv("r.csv")
    fit = bt_polars.fit(races, contest="race", entrant="driver", place="pos")
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), fit.teams())
    assert cli("leaderboard", *flags, "--format", "csv").out == fit.leaderboard().write_csv()
    entries = races[:3, ["race", "driver"]]
    for text, more in (
        (entries.write_csv(), ()),
        (entries.drop("race").write_csv(), ()),
        (
            entries.rename({"race": "a", "driver": "b"}).write_csv(),
            ("--contest", "a", "--entrant", "b"),
        ),
    ):
        rows = cli("predict", "out", "e.csv", *more, "--format", "json", e=text).rows()
        assert [row["p_first"] for row in rows] == fit.predict(entries)["p_first"].to_list()


@pytest.mark.slow
def test_races_are_tracked_with_a_driver_and_a_car(cli):
    flags = ("--contest", "race", "--entrant", "driver,car", "--place", "pos", "--date", "day")
    assert cli("track", "r.csv", *flags, "--out", "out", r=RACES).status == 0
    races = pl.read_csv("r.csv")
    with pytest.warns(bt_polars.BTWarning, match="Tuning needs"):
        track = races.bt.track(contest="race", entrant=["driver", "car"], place="pos", date="day")
    assert_frame_equal(pl.read_parquet("out/forecasts.parquet"), track.predict(races))
    assert cli("predict", "out", "r.csv", "--out", "p.parquet").status == 0
    assert_frame_equal(pl.read_parquet("p.parquet"), track.predict(races))
