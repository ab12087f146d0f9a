"""Read a chart back, and hold it against the frames of its fit."""

from xml.etree import ElementTree

import altair as alt
import polars as pl
import pytest
import vl_convert
from tables import SCORES

import bt_polars

KINDS = ("hierarchy", "teams", "pairs", "history")
EXAMPLE = bt_polars.fit(bt_polars.example_games(), **SCORES, date="date", as_of="each")
every_kind = pytest.mark.parametrize("kind", KINDS)


def rows(chart, *fields):
    """The data of the first layer that has these fields."""
    for layer in chart.layer:
        values = (chart.data if layer.data is alt.Undefined else layer.data)["values"]
        if values and set(fields) <= set(values[0]):
            return values
    return []


def notes(chart):
    return " ".join(chart.title.to_dict()["subtitle"])


def svg(chart):
    """Not checked against Vega-Lite's schema, which is slow. Every chart that is saved is."""
    return vl_convert.vegalite_to_svg(chart.to_dict(validate=False), allowed_base_urls=[])


def texts(image):
    """Each line of text in an SVG."""
    tags = ("{http://www.w3.org/2000/svg}text", "{http://www.w3.org/2000/svg}tspan")
    return [e.text for e in ElementTree.fromstring(image).iter() if e.tag in tags and e.text]


def in_group(frame, key):
    return frame.filter(*(pl.col(k).eq_missing(v) for k, v in key.items())) if key else frame


def check_hierarchy(fit, key=None):
    chart, classes = fit.plot.hierarchy(key), in_group(fit.classes(), key)
    boxes = rows(chart, "class_id", "x2")
    assert [box["class_id"] for box in boxes] == classes["class_id"].to_list()
    for box, (teams, rrwp) in zip(boxes, classes.select("teams", "rrwp").rows(), strict=True):
        assert box["teams"] == ", ".join(map(str, teams))
        assert float(box["rrwp"]) == pytest.approx(rrwp, abs=5.01e-4)
    label = {box["class_id"]: box["label"] for box in boxes}
    assert sorted(head["says"] for head in rows(chart, "says")) == sorted(
        f"{label[upper]} → {label[lower]}"
        for upper, below in classes.select("class_id", "dominates").rows()
        for lower in below
    )


def check_teams(fit, key=None, **options):
    drawn, teams = rows(fit.plot.teams(key, **options), "kind"), in_group(fit.teams(), key)
    bounds = in_group(fit.intervals(**options), key).filter(quantity="rrwp")
    for row, team in zip(drawn, teams.iter_rows(named=True), strict=True):
        assert row["label"] == f"{team['rank']}. {team['team']}"
        assert row["rrwp"] == pytest.approx(team["rrwp"])
        record = ("wins", "ties", "losses") if teams["ties"].sum() else ("wins", "losses")
        assert [float(n) for n in row["record"].split("–")] == [team[name] for name in record]
        low, high = bounds.filter(pl.col("team") == team["team"]).select("low", "high").row(0)
        if low is None or low == high:
            assert (row["kind"], row.get("low"), row.get("high")) == ("No interval", None, None)
        else:
            assert (row["kind"], row["low"], row["high"]) == pytest.approx(("Estimate", low, high))
    assert [row["y"] for row in drawn] == sorted({row["y"] for row in drawn})


def check_leaderboard(result, key=None, form=".0f", **options):
    board = in_group(result.leaderboard(**options), key).drop_nulls("rating")
    drawn = rows(result.plot.leaderboard(key, **options), "kind")
    for row, team in zip(drawn, board.iter_rows(named=True), strict=True):
        assert row["label"] == f"{team['rank']}. {team['team']}"
        assert row["value"] == format(team["rating"], form)
        ends = [team["rating"], team["low"], team["high"]]
        field = options.get("scale", "elo").replace("elo", "rating")
        assert [row[field], row["low"], row["high"]] == pytest.approx(ends)
        ranks = [int(rank) for rank in row["ranks"].split("–")]
        assert (ranks[0], ranks[-1]) == (team["best_rank"], team["worst_rank"])
        assert float(row["games"]) == team["games"]


def check_pairs(fit, key=None, neutral=False):
    """Returns the kinds of cell that were drawn."""
    chart = fit.plot.pairs(key, neutral=neutral)
    headers = rows(chart, "team")
    everything = next(layer for layer in chart.layer if layer.mark.type == "text").data["values"]
    squares = [layer.data["values"] for layer in chart.layer if layer.mark.type == "rect"]
    assert sorted(c["game"] for part in squares for c in part) == sorted(
        c["game"] for c in everything
    )
    assert [h["team"] for h in headers] == [str(t) for t in in_group(fit.teams(), key)["team"]]
    at = {header["team"]: header for header in headers}
    cell_at = {(cell["y"], cell["x"]): cell for cell in everything}
    pairs = in_group(fit.pairs(neutral), key)
    assert len(everything) == len(pairs)
    for home, away, p in pairs.select("home", "away", "p_home").rows():
        cell = cell_at[at[str(home)]["y"], at[str(away)]["x"]]
        marks = {None: ("Open (?)", "?"), 0: ("Forced to 0", "0"), 1: ("Forced to 100", "100")}
        assert cell["p"] == pytest.approx(p)
        if p in marks:
            assert (cell["kind"], cell["label"]) == marks[p]
        else:
            assert cell["kind"] == "Estimated"
            assert abs(int(cell["label"].strip("<>")) - 100 * p) <= 1
    return {cell["kind"] for cell in everything}


def check_history(fit, key=None):
    teams = in_group(fit.teams(), key)
    leaders = teams.filter(pl.col("as_of") == pl.col("as_of").max())["team"].to_list()[:8]
    chart = fit.plot.history(key)
    assert [row["team"] for row in rows(chart, "label")] == [str(team) for team in leaders]
    assert {(r["team"], r["as_of"]): r["rrwp"] for r in rows(chart, "time")} == pytest.approx(
        {
            (str(team), str(cutoff)): rrwp
            for team, cutoff, rrwp in teams.select("team", "as_of", "rrwp").rows()
            if team in leaders
        }
    )


def check_all(fit, last, by=None):
    for check in (check_hierarchy, check_teams, check_pairs):
        check(fit, {**(by or {}), "as_of": last})
    check_history(fit, by)
