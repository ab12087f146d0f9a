"""The layouts of real downloads: no header, odd names, sections, nested games."""

import json
from datetime import date
from pathlib import Path

import pytest

from bt_polars import BTWarning, DataError, read_results
from bt_polars._files.reading import sources
from bt_polars._files.reading.missing_columns import MissingColumnsError
from bt_polars._files.reading.read import scan_results
from bt_polars._files.reading.request import Request, Roles

FAULTS = Path(__file__).parents[2] / "faults"


@pytest.fixture
def path(tmp_path):
    def path(text):
        (tmp_path / "games").write_text(text, "utf-8")
        return tmp_path / "games"

    return path


def records(fit):
    return {
        team: tuple(rest) for team, *rest in fit.teams()["team", "wins", "ties", "losses"].rows()
    }


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "headerless.csv").read_text(),
        "20240810,1,30,2,10\n",
        "Ants,Bees,H\nCats,Dogs,H\nEels,Foxes,A\n",
        "Ants;Bees\nBees;Cats\nCats;Ants\n",
        "Ants\tBees\t2\t1\nCats\tDogs\t0\t0\n",
        "Ants Bees 2 1\nCats Dogs 0 0\n",
        "Tue Oct 27 2015,Ants,Bees,2-1\nWed Oct 28 2015,Cats,Dogs,0-0\n",
        "Ants,Bees,NA,NA\nBees,Ants,1,0\n",
        "Ants,Bees,home\nBees,Ants,away\nAnts,Bees,home\nAnts,Bees,tie\n",
    ],
)
def test_a_first_game_is_never_taken_for_the_header(path, text):
    with pytest.raises(DataError, match=r"header=False.*--no-header"):
        read_results(path(text))
    found = read_results(path(text), header=False)
    assert found.height == text.count("\n")
    assert found.columns == [f"column_{number + 1}" for number in range(found.width)]
    assert read_results(path(text), header_row=1).width == found.width


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n1,2,1\n2,1,0\n",
        "A,B,winner\nA,B,A\nB,A,A\n",
        "left,right,pick\nx,y,left\ny,x,right\n",
        "us,them,1,X,2\nA,B,1.5,3.5,2.5\nB,A,1.5,3.5,2.5\n",
        "Team,Foe,Home\nA,B,Home\nB,A,Away\n",
        "cited,citing,n\nJ1,J2,3\nJ2,J1,4\n",
    ],
)
def test_a_header_that_resembles_its_games_is_still_one(path, text):
    assert read_results(path(text)).columns == text.split("\n")[0].split(",")


def test_with_no_header_the_table_may_start_lower_and_have_empty_columns(path):
    found = read_results(path("Results\nA,,B\nB,,A\n"), header=False, header_row=2)
    assert found.rows() == [("A", None, "B"), ("B", None, "A")]
    with pytest.raises(DataError, match=r"no column 'column_1'.*header=False"):
        read_results(path("A,B\nC,D\n"), columns=["column_1"])


def test_repeated_and_blank_headers_go_by_the_names_that_a_plain_read_gives():
    for name, columns in {
        "duplicate_pts.csv": ["Home/Neutral", "Visitor/Neutral", "PTS_5", "PTS"],
        "winner_loser_fixtures.csv": ["Winner/tie", "column_3"],
    }.items():
        assert read_results(FAULTS / name, columns=columns).equals(
            read_results(FAULTS / name)[columns]
        )
    games = read_results(FAULTS / "duplicate_pts.csv")
    fit = games.bt.fit("Home/Neutral", "Visitor/Neutral", scores=("PTS_5", "PTS"))
    assert records(fit)["Ants"] == (1, 0, 1)
    with pytest.raises(DataError, match="no name goes by its position, as 'column_3'"):
        read_results(FAULTS / "winner_loser_fixtures.csv", columns=["@"])


def test_an_unnamed_column_that_is_asked_for_may_be_empty(path):
    assert read_results(path("won,,lost\nA,,B\n"), columns=["column_2"]).rows() == [(None,)]


SEASON = "Date,home,away,hg,ag\n2024-04-01,Ants,Bees,2,1\n{}\n2024-05-01,Bees,Ants,0,0\n"


@pytest.mark.parametrize(
    "row",
    [
        "May", "May,,,,", "Playoffs,,,,", ",Playoffs,,,", ",,,Christmas break,", "2024-25,,,,",
        ",Week 2,,,", ",Wed 1 May 2024,,,", "Cup,Cup,Cup,Cup,Cup", "Round 3 - 4 May",
    ],
)  # fmt: skip
def test_the_heading_of_a_section_is_left_out_and_spoils_no_type(path, row):
    with pytest.warns(BTWarning, match="1 row.* only a heading") as caught:
        found = read_results(path(SEASON.format(row)))
    assert len(caught) == 1
    assert found.equals(read_results(path(SEASON.format(""))))
    assert found.equals(read_results(path(SEASON.format(row)), ragged=True))
    assert found["Date"][1] == date(2024, 5, 1)


@pytest.mark.parametrize("row", ["2024-04-20,,,,", ",Ants,,,", ",Newts,,,", ",,,3,"])
def test_what_is_known_of_a_game_is_no_heading(path, row):
    assert read_results(path(SEASON.format(row))).height == 3


@pytest.mark.parametrize(
    "row",
    [
        '"2024-04-09,Ants,Bees,1,0"',
        "2024-04-09;Cats;Dogs;1;0",
        "Cats 2-1 Dogs",
        "Final: Cats v Ants",
    ],
)
def test_a_game_in_one_cell_is_not_taken_for_a_heading(path, row):
    with pytest.warns(BTWarning, match="may be a whole game"):
        assert read_results(path(SEASON.format(row + ",,,,"))).height == 3


def test_a_last_row_of_totals_is_left_out_unless_a_team_has_that_name(path):
    with pytest.warns(BTWarning, match="totals, such as 'Total'"):
        assert read_results(path(SEASON.format("") + "Total,,,2,1\n"))["Date"].dtype.is_temporal()
    assert read_results(path("home,away,hg,ag\nTotal,B,1,0\nTotal,,1,0\n")).height == 2


def test_a_player_with_the_name_of_a_month_keeps_the_row(path):
    assert read_results(path("winner,loser\nMay,Ann\nMay,\n")).height == 2


def test_spaces_part_columns_only_where_nothing_else_does(path):
    games = read_results(FAULTS / "space_separated.txt")
    assert games.row(0, named=True)["Location"] == "Hill, AA"
    assert records(games.bt.fit("school", "Opponent", result="W.L"))["Ants"] == (1, 0, 1)
    assert read_results(path("team name\nReal Madrid\nSt Pauli\n")).width == 1
    with pytest.raises(DataError, match="wrong columns"):
        read_results(path("home away result\nAnts Bees H\nBees Ants A\nSt Pauli Ants H\n"))


def test_an_unknown_separator_is_named(path):
    with pytest.warns(BTWarning, match="one column.*separator"):
        read_results(path("home:away:result\nA:B:H\n"))
    with pytest.raises(DataError, match="separator"):
        read_results(path("home:away:result\nA:B:H\n"), columns=["home"])


GAME = {"team1": "Ants", "team2": "Bees", "goals": [{"minute": 3}]}


@pytest.mark.parametrize("columns", [None, ["team1", "team2"]])
@pytest.mark.parametrize(
    ("content", "games"),
    [
        (GAME, 1),
        ({"clubs": [{"n": 1}] * 3, "data": {"games": [GAME]}}, 1),
        ([{"round": n, "matches": [GAME] * n} for n in (1, 2)], 3),
        ({"rounds": [{"matches": []}, {"matches": [GAME]}, {"matches": [GAME]}]}, 2),
    ],
)
def test_games_nested_in_json_are_all_read(path, content, games, columns):
    found = read_results(path(json.dumps(content)), columns=columns)
    assert found["team1", "team2"].rows() == [("Ants", "Bees")] * games


def test_games_nested_under_two_keys_are_not_read_from_one(path):
    with pytest.raises(DataError, match=r"both 'groups' and 'finals'.*jq -c '.groups\[\]'"):
        read_results(path(json.dumps({"groups": [GAME] * 2, "finals": [GAME]})))


def test_a_score_within_an_object_has_a_dotted_name(path):
    fit = read_results(FAULTS / "nested.json").bt.fit("team1", "team2", scores="score.ft")
    assert (records(fit)["Bees"], fit.summary()["unplayed"].item()) == ((0, 1, 1), 1)
    games = json.loads((FAULTS / "nested.json").read_text())["matches"]
    flat = path("\n".join(map(json.dumps, games)))
    assert read_results(flat, columns=["score.ft"]).to_series().to_list() == ["2-1", "0-0", None]
    assert read_results(flat).columns == ["date", "team1", "team2", "score"]
    for score in ([2.0, 1.0], ["2", "1"]):
        assert read_results(path(json.dumps({"s": {"ft": score}})), columns="s.ft").item() == "2-1"


def test_a_pgn_games_tags_are_its_row(path):
    games = read_results(FAULTS / "game.pgn")
    assert games["Date"].to_list() == [date(2025, 1, 4), date(2025, 1, 11), None]
    fit = games.bt.fit("White", "Black", result="Result")
    assert (records(fit)["Bob"], fit.summary()["unplayed"].item()) == ((0, 1, 1), 1)
    text = (
        '[White "A \\"B\\""][Black "?"]\r\n\r\n[Elo "?"]\r\n1. e4 {see\r\n[%clk 0:01]} *\r\n'
        '[Elo "2000"]\r\n[White "Who?"]\r\n[White "C"]\r\n'
    )
    rows = [('A "B"', None, None), ("Who?", None, 2000), ("C", None, None)]
    assert read_results(path(text)).rows() == rows


def test_a_markdown_table_is_read_as_it_is_shown(path):
    cells = {
        "**Ants**": "Ants",
        r"gpt\_4": "gpt_4",
        "gpt_4_turbo": "gpt_4_turbo",
        r"G2 \| Ann": "G2 | Ann",
        "![flag](a.png) [A &amp; B](https://example.com)": "A & B",
        "`m*1`": "m*1",
        '"Doc" <unk>': '"Doc" <unk>',
        "bob<!---->@example.com": "bob@example.com",
    }
    rows = "".join(f"| {cell} | _Bees_ | **2** |\n" for cell in cells)
    found = read_results(path(f"# Week\n\n| **home** | away | n |\n|:--|---|--:|\n{rows}"))
    assert found.columns == ["home", "away", "n"]
    assert found.rows() == [(name, "Bees", 2) for name in cells.values()]
    assert read_results(path("home|away\n*A*|B\n"))["home"].item() == "*A*"


def test_a_typeset_minus_is_a_minus(path):
    found = read_results(path("home;away;edge;n\n−1;B;−1,25;−3\nB;A;0,5;2\n"))
    assert found.rows() == [("−1", "B", -1.25, -3), ("B", "A", 0.5, 2)]


def test_zstandard_with_a_long_window_is_not_called_damaged(tmp_path):
    # A frame that declares a window of 2 GB, and then holds one block as it is.
    text = b"home,away\nA,B\n"
    block = (len(text) << 3 | 1).to_bytes(3, "little") + text
    for window, name in ((0, "short"), (21 << 3, "long")):
        (tmp_path / name).write_bytes(b"\x28\xb5\x2f\xfd\x00" + bytes([window]) + block)
    assert read_results(tmp_path / "short").rows() == [("A", "B")]
    with pytest.raises(DataError, match=r"long window.*Decompress it first"):
        read_results(tmp_path / "long")


SIDES = {"home": "HomeTeam", "away": "AwayTeam"}


@pytest.mark.parametrize(
    ("text", "suggestion"),
    [
        (
            "HomeTeam,AwayTeam,HTHG,HTAG,FTHG,FTAG,FTR\nA,B,0,0,1,0,H",
            SIDES | {"scores": ("FTHG", "FTAG")},
        ),
        (
            "away_id,home_id,AwayTeam,HomeTeam,away_score,home_score\n1,2,A,B,1,0",
            SIDES | {"scores": ("home_score", "away_score")},
        ),
        ("HomeTeam,AwayTeam,HT,FT\nA,B,0-0,2-1", SIDES | {"score": "FT"}),
        ("HomeTeam,AwayTeam,winner\nA,B,B", SIDES | {"winner": "winner"}),
        (
            "model_a,model_b,winner\nA,B,model_b",
            {"home": "model_a", "away": "model_b", "result": "winner"},
        ),
        ("Loser,Winner\nA,B", {"winner": "Winner", "loser": "Loser"}),
        ("HomeTeam,AwayTeam,outcome\nA,B,rain", None),
        (
            "Race,place,driver\n1,1,A",
            {"contest": ("Race",), "entrant": "driver", "place": "place"},
        ),
        ("us,them,FTR\nA,B,H", None),
    ],
)
def test_one_error_names_all_missing_columns_and_what_would_read_the_file(path, text, suggestion):
    usual = ("home", "away", "result")
    request = Request(needed=usual, options=dict(zip(usual, usual, strict=True)))
    with pytest.raises(MissingColumnsError, match="'home' or 'away' or 'result'") as caught:
        scan_results(sources.expand(path(text)), request)
    assert caught.value.suggestion == (suggestion and dict.fromkeys(usual) | suggestion)


def test_swallowed_games_are_warned_of_despite_an_odd_line_among_them(path):
    games = "A,B,H,x\n" * 5
    with pytest.warns(BTWarning, match="look like games"):
        read_results(path(f'home,away,result,note\n{games}B,A,H,"\n{games}May\nA,B,H,"\n'))


def test_scores_venues_clusters_and_covariates_survive_typing(path):
    text = "home,away,FT,HT2,at,prompt,edge\nA,B,2-1,1:0,@,007,-0.5\nB,A,10-11,12:30,N,7,1\n"
    expected = [("2-1", "1:0", "@", "007", -0.5), ("10-11", "12:30", "N", "7", 1.0)]
    assert read_results(path(text))[:, 2:].rows() == expected
    roles = Roles(keys=("prompt",), values=("FT", "HT2", "at", "edge"))
    request = Request(needed=("FT", "HT2", "at", "prompt", "edge"), roles=roles, keep_others=False)
    assert scan_results(sources.expand(path(text)), request).collect().rows() == expected


def test_a_filters_columns_are_typed_and_the_rest_carried_as_written(path):
    files = sources.expand(path("home,away,Year,day,odds\nA,B,2024,01/02/2024,1.50\n"))
    request = Request(
        needed=("home",), roles=Roles(), extra=("year", "HOME"), others_as_written=True
    )
    assert scan_results(files, request).collect().to_dicts() == [
        {"home": "A", "away": "B", "year": 2024, "day": "01/02/2024", "odds": "1.50", "HOME": "A"}
    ]


def test_a_later_header_with_other_columns_is_refused_where_they_are_used(path):
    joined = path("won,lost,odds,n\nAnts,Bees,1.5,1\nWon,Lost,n,odds\nBees,Ants,2,2.5\n")
    with pytest.raises(DataError, match=r"second header.*'n' in the place of 'odds'"):
        read_results(joined)
    assert read_results(joined, columns=["won", "lost"])["won"].to_list() == ["Ants", "Bees"]
    assert read_results(joined, ragged=True).height == 3


@pytest.mark.parametrize(
    "text",
    [
        "a,b,result\nA,B,H\nC,D,H\n",
        "home,away,result,venue\nAnts,Bees,home,away\nBees,Ants,tie,N\n",
        "Team 1,Team 2\nTeam 2,Team 1\nTeam 1,Team 3\nTeam 3,Team 2\n",
        "home,away,PTS,PTS\nAnts,Bees,P,-\nCats,Dogs,1,0\n",
        "home,away,PTS,PTS\nAnts,Bees,,\nCats,Dogs,1,0\n",
    ],
)
def test_a_game_that_resembles_a_header_is_kept(path, text):
    assert read_results(path(text)).height == text.count("\n") - 1


def test_a_web_page_saved_in_place_of_the_file_is_refused(path):
    with pytest.raises(DataError, match="is a web page"):
        read_results(path("\n<!DOCTYPE html>\n<html><title>games.csv, at main</title></html>\n"))
