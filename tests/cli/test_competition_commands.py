"""`bt-polars simulate` on a season's own file, and `bt-polars knockout`."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars as bt

FAULTS = Path(__file__).parents[1] / "faults"
SEASON, POINTS, JSON = FAULTS / "season.csv", ("--points", 3, 1, 0), ("--format", "json")
GROUPS = "team,group\nAnts,A\nBees,A\nCats,A\nDogs,B\nEels,B\nFish,B\n"
BRACKET = """slot,round,first,second,best_of,neutral,date,winner
S1,semi,1A,2B,3,false,2024-06-01,
S2,semi,1B,2A,,,,
F,final,S1,S2,1,true,2024-06-08,
"""
DIVISIONS = {
    "AFC East": "BUF MIA NE NYJ",
    "AFC North": "BAL CIN CLE PIT",
    "AFC South": "HOU IND JAX TEN",
    "AFC West": "DEN KC LAC LV",
    "NFC East": "DAL NYG PHI WAS",
    "NFC North": "CHI DET GB MIN",
    "NFC South": "ATL CAR NO TB",
    "NFC West": "ARI LA SEA SF",
}


@pytest.fixture
def track(cli):
    cli("track", FAULTS / "midseason.csv", "--scores", "hg", "ag", "--date", "date", "--out", "t")
    return bt.load("t/track.parquet")


def by_team(run, column):
    return {row["team"]: row[column] for row in run.rows()}


def test_a_fit_does_not_replay_played_games_without_a_word(cli):
    model = ("--scores", "hg", "ag", "--ties", "single", "--prior-sd", "auto")
    cli("fit", FAULTS / "played.csv", *model, "--out", "f")
    assert "--keep-played" in cli("simulate", "f", SEASON, *POINTS).err
    run = cli("simulate", "f", SEASON, *POINTS, "--keep-played", *JSON)
    assert run.err == ""
    assert by_team(run, "mean_points")["Cats"] == pytest.approx(21.7, abs=0.1)


def test_a_track_does_not_start_everyone_level_without_a_word(cli, track):
    assert "--keep-played" in cli("simulate", "t", SEASON, *POINTS, "--where", "hg is null").err
    run = cli("simulate", "t", SEASON, *POINTS, "--keep-played", *JSON)
    assert run.err == ""
    assert by_team(run, "p_first")["Dogs"] == 0


def test_every_rule_reaches_the_library(cli, track):
    past = bt.read_results(FAULTS / "midseason.csv").with_columns(ot=pl.col("hg") == 2)
    past = past.select("date", "home", "away", "season", "ot", h="hg", a="ag")
    season, docked = past.filter(season=2024), pl.DataFrame({"team": ["Cats"], "points": [-4]})
    flags = "--keep-played --scores h a --tiebreak head_to_head --tiebreak scored --overtime ot "
    flags += "--overtime-points 2.5 0.5 --scores-from past.csv --groups groups.csv --runs 300 "
    flags += "--standings docked.csv --seed 4 --out out.parquet"
    options = {
        "keep_played": True,
        "scores": ("h", "a"),
        "tiebreak": ["head_to_head", "scored"],
        "overtime": "ot",
        "overtime_points": (2.5, 0.5),
        "scores_from": past,
        "runs": 300,
        "groups": pl.read_csv(GROUPS.encode()),
        "standings": docked,
        "seed": 4,
    }
    files = {"past": past.write_csv(), "docked": docked.write_csv(), "groups": GROUPS}
    rows = ("--where", "season = 2024", *flags.split())
    assert cli("simulate", "t", "past.csv", *rows, **files) == (0, "", "")
    assert_frame_equal(pl.read_parquet("out.parquet"), track.simulate(season, **options))
    assert cli("knockout", "t", "b.csv", "--fixtures", "past.csv", *rows, b=BRACKET) == (0, "", "")
    expected = track.knockout(pl.read_csv(BRACKET.encode()), season, **options)
    assert_frame_equal(pl.read_parquet("out.parquet"), expected)


def test_people_get_a_row_for_each_team(cli, track):
    ties = "slot,round,first,second,winner\nS,team,Ants,Bees,Bees\nF,final,S,Cats,\n"
    run = cli("knockout", "t", "b.csv", b=ties)
    head, *lines = (line.split() for line in run.out.splitlines())
    final = track.knockout(pl.read_csv(ties.encode())).filter(round="final")
    assert head == ["team", "team", "final", "winner"]
    assert lines == [[team, "1.000", f"{p:.3f}", f"{won:.3f}"] for _, team, p, won in final.rows()]
    assert run.err == "2 ties, 10,000 runs.\n"


@pytest.mark.slow
def test_a_brackets_names_keep_their_spelling_and_its_chart_is_drawn(cli):
    games = "home,away,result\n007,08,H\n08,x,H\nx,007,H\n"
    cli("fit", "g.csv", "--out", "f", g=games)
    ties = "slot,round,first,second\n01,1,007,08\n"
    run = cli("knockout", "f", "b.csv", *JSON, "--chart", "rounds.svg", b=ties)
    assert by_team(run, "p_reach") == {"007": 1, "08": 1}
    assert "Chances by round" in Path("rounds.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("args", "status", "message"),
    [
        ("knockout t b.csv", 1, "--fixtures"),
        ("knockout t b.csv --out b.csv", 2, "is an input"),
        ("knockout t b.csv --where x", 2, "--where picks rows of --fixtures"),
        ("knockout t b.csv --keep-played", 2, "--keep-played describes the --fixtures"),
        ("knockout t groups.csv", 1, "slot"),
        ("simulate t next.csv --groups groups.csv --out groups.csv", 2, "is an input"),
        ("simulate t next.csv --tiebreak difference", 2, "--scores-from"),
        ("simulate t next.csv --tiebreak goals", 2, "--tiebreak lists"),
        ("simulate t next.csv --keep-played", 1, "--scores or --result"),
        ("simulate t next.csv --scores a b --score c", 2, "--score"),
    ],
)
def test_a_wrong_call_is_answered_in_flags(cli, track, args, status, message):
    run = cli(*args.split(), b=BRACKET, groups=GROUPS, next="date,home,away\n2025-03-01,Ants,Bees")
    assert (run.status, run.out) == (status, "")
    assert message in run.err


@pytest.mark.slow
def test_the_nfls_division_chances(cli, data):
    columns = "--home home_team --away away_team --scores home_score away_score --neutral location"
    games = (data / "nfl.csv", *columns.split(), "--date", "gameday")
    rows = [f"{team},{name}\n" for name, teams in DIVISIONS.items() for team in teams.split()]
    rules = ("--keep-played", "--groups", "divisions.csv", "--tiebreak", "head_to_head")
    season = ("--where", "season = 2026", *rules, *JSON)
    run = cli("simulate", *games, *season, divisions="team,group\n" + "".join(rows))
    cli("track", *games, "--out", "t")
    assert cli("simulate", "t", data / "nfl.csv", *season).rows() == run.rows()
    table = pl.DataFrame(run.rows())
    assert run.err == ""
    assert table["mean_points"].sum() == pytest.approx(2 * 272)
    for (name,), own in table.group_by("group"):
        assert sorted(own["team"]) == DIVISIONS[name].split()
        assert own["p_first"].sum() == pytest.approx(1)
