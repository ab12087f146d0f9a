"""The charts of rounds, and of places within groups, say what their frames say."""

import polars as pl
import pytest
from charts import notes, rows, svg, texts
from tables import random_games

import bt_polars as bt

GAMES = random_games(0, 5, 200, tied=0)
FIT = GAMES.bt.fit()
TIES = [("S", "<b>semi</b>", "t001", "t002"), ("F", "final", "t000", "S")]
BRACKET = pl.DataFrame(TIES, ["slot", "round", "first", "second"], orient="row")


def test_rounds_hold_each_chance_with_the_likeliest_winner_first():
    played = FIT.knockout(BRACKET, runs=100)
    chart, final = FIT.plot.rounds(played), played.filter(round="final")
    cells = {(cell["team"], cell["round"]): cell for cell in rows(chart, "round")}
    for team, reach, win in final.select("team", "p_reach", "p_win").rows():
        assert cells[team, "final"]["percent"] == str(round(100 * reach))
        assert cells[team, "Winner"]["percent"] == str(round(100 * win))
    assert final["team"].to_list() == sorted(final["team"], key=lambda t: cells[t, "final"]["y"])
    assert "<b>semi</b>" in {text.replace("\u2060", "") for text in texts(svg(chart))}
    assert "top 2 of 3" in notes(FIT.plot.rounds(played, top=2))
    with pytest.raises(bt.OptionError, match="the frame that `knockout` gives"):
        FIT.plot.rounds(FIT.teams())


def test_groups_of_any_size_are_blocks_that_keep_their_leaders():
    groups = pl.DataFrame({"team": FIT.ids, "group": list("ABABA")})
    table = FIT.simulate(GAMES, keep_played=True, groups=groups, runs=1)
    drawn = [row for row in rows(FIT.plot.places(table), "group") if "team" in row]
    assert [(row["group"], row["team"]) for row in drawn] == table.select("group", "team").rows()
    assert {cell["place"] for cell in rows(FIT.plot.places(table), "place")} == {1, 2, 3}
    leaders = {cell["team"] for cell in rows(FIT.plot.places(table, top=2), "place")}
    assert leaders == set(table.filter(p_first=1)["team"])
