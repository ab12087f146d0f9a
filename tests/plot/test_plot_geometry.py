"""Labels keep apart and arrows keep out of boxes, judged from the chart and not from its layout."""

from collections import defaultdict
from datetime import date
from itertools import combinations, pairwise

import numpy as np
import polars as pl
import pytest
import vl_convert
from charts import EXAMPLE, check_all, check_hierarchy, notes, rows, svg, texts
from tables import MODELS, SCORES, every_model, random_games, table

import bt_polars

ROUNDING = 0.06  # arrows are given to a tenth of a pixel


def meets(start, end, box):
    """Whether the segment has a point inside the box, by clipping it to each pair of sides."""
    enter, leave = 0.0, 1.0
    for a, b, side in zip(start, end, "xy", strict=True):
        low, high = box[side] + ROUNDING, box[side + "2"] - ROUNDING
        if a != b:
            first, second = sorted([(low - a) / (b - a), (high - a) / (b - a)])
            enter, leave = max(enter, first), min(leave, second)
        elif not low < a < high:
            return False
    return enter < leave


def touched(point, boxes):
    """The box on whose top or bottom the point lies."""
    x, y = point
    (box,) = (
        box
        for box in boxes
        if box["x"] < x < box["x2"] and min(abs(y - box["y"]), abs(y - box["y2"])) < ROUNDING
    )
    return box


def check_geometry(chart, fit, **key):
    """Returns how many arrows point down, and how many up."""
    boxes = rows(chart, "class_id", "x2")
    classes = fit.classes().filter(**key) if key else fit.classes()
    rrwp = dict(classes.select("class_id", "rrwp").rows())
    for box in boxes:
        assert 0 <= box["x"] < box["x2"] <= chart.width
        assert 0 <= box["y"] < box["y2"] <= chart.height + ROUNDING
        (band,) = (b for b in rows(chart, "middle") if b["y"] < box["y"] and box["y2"] < b["y2"])
        assert float(band["label"]) == pytest.approx(rrwp[box["class_id"]], abs=5.01e-4)
    for a, b in combinations(boxes, 2):
        assert a["x2"] < b["x"] or b["x2"] < a["x"] or a["y2"] < b["y"] or b["y2"] < a["y"]
        if rrwp[a["class_id"]] > rrwp[b["class_id"]] + 1e-6:
            assert a["y2"] < b["y"]

    by_id, lines = {box["class_id"]: box for box in boxes}, defaultdict(list)
    for line in rows(chart, "room"):
        box = by_id[line["class_id"]]
        assert box["x"] <= line["x"] - line["room"] / 2 < line["x"] + line["room"] / 2 <= box["x2"]
        assert box["y"] + 6 < line["y"] < box["y2"] - 6
        lines[line["class_id"]].append(line)
    for a, b in (pair for own in lines.values() for pair in combinations(own, 2)):
        assert abs(a["y"] - b["y"]) >= 12 or 2 * abs(a["x"] - b["x"]) > a["room"] + b["room"]

    paths = defaultdict(list)
    for point in rows(chart, "step"):
        paths[point["arrow"]].append((point["x"], point["y"]))
    for path, head in zip(paths.values(), rows(chart, "says"), strict=True):
        tail, tip = touched(path[0], boxes), touched(path[-1], boxes)
        assert head["says"] == f"{tail['label']} → {tip['label']}"
        assert np.hypot(head["x"] - path[-1][0], head["y"] - path[-1][1]) < 5
        assert head["turn"] == (180 if tip["y"] > tail["y"] else 0)
        assert not any(meets(a, b, box) for a, b in pairwise(path) for box in boxes)
    up = sum(path[-1][1] < path[0][1] for path in paths.values())
    return len(paths) - up, up


def test_the_check_finds_an_arrow_through_a_box():
    box = {"x": 0, "y": 0, "x2": 10, "y2": 10}
    assert meets((5, -5), (5, 15), box)
    assert meets((-3, 4), (4, -3), box)
    assert not meets((-5, 4), (4, -5), box)
    assert not meets((5, -5), (5, 0), box)


@every_model
def test_random_hierarchies_are_clear(model):
    arrows = 0
    for teams, games in [(8, 12), (16, 30), (28, 36)]:
        results = random_games([MODELS.index(model), teams], teams, games, neutral=0.7, tied=0.05)
        fit = bt_polars.fit(results, neutral="neutral", **model)
        arrows += sum(check_geometry(fit.plot.hierarchy(), fit))
    assert arrows > 10


@pytest.mark.parametrize("seed", range(3))
def test_tangled_hierarchies_with_names_of_any_length_are_clear(seed):
    rng = np.random.default_rng(seed)
    names = [f"{'W' * rng.integers(40)}{k}" for k in range(30)]
    pairs = np.sort([rng.choice(30, 2, replace=False) for _ in range(80)])
    fit = bt_polars.fit(table(*(f"{names[a]} {names[b]} home" for a, b in pairs)))
    assert check_geometry(fit.plot.hierarchy(), fit)[0] > 30
    check_hierarchy(fit)


def test_an_arrow_points_up_where_a_prior_ranks_the_winner_lower():
    games = table("a b home", *(f"b t{k} home" for k in range(12)))
    fit = bt_polars.fit(games, prior_sd=0.5)
    chart = fit.plot.hierarchy()
    assert check_geometry(chart, fit) == (12, 1)
    assert "An arrow points up" in notes(chart)


def test_labels_fit_their_boxes_as_vega_measures_them():
    names = ["W" * 32, "m" * 20, "ÅÄÖ & ØÆ", "Шахтёр Донецк", "0123456789", "illicit (fir)"]
    games = pl.DataFrame({"home": names[:-1], "away": names[1:], "result": "home"})
    assert set(names) <= set(texts(svg(bt_polars.fit(games).plot.hierarchy())))


def test_boxes_are_rendered_where_the_data_puts_them():
    def marks(node):
        if node.get("marktype") == "rect":
            yield from node["items"]
        else:
            for item in node.get("items", []):
                yield from marks(item)

    chart = EXAMPLE.plot.hierarchy()
    scene = vl_convert.vegalite_to_scenegraph(chart.to_dict(), allowed_base_urls=[])["scenegraph"]
    drawn = [(m["x"], m["y"], m["width"], m["height"]) for m in marks(scene) if "stroke" in m]
    given = [(b["x"], b["y"], b["x2"] - b["x"], b["y2"] - b["y"]) for b in rows(chart, "fill")]
    np.testing.assert_allclose(drawn, given)


@pytest.mark.parametrize("top", [8, 40])
def test_history_labels_keep_apart_when_teams_are_level(top):
    games = table(*(f"w{k} l{k} home" for k in range(20))).with_columns(round=1)
    chart = bt_polars.fit(games, date="round", as_of="each").plot.history(top=top)
    heights = [label["y"] for label in rows(chart, "label")]
    assert len(heights) == top
    assert min(np.diff(heights)) >= 14
    assert 0 <= heights[0] < heights[-1] <= chart.height + ROUNDING


def test_wac_1998_at_the_papers_three_dates(data):
    dates = [date(1998, 10, 18), date(1998, 10, 25), date(1998, 12, 31)]
    games = pl.read_csv(data / "wac1998.csv", try_parse_dates=True)
    fit = bt_polars.fit(games, "home_team", "away_team", **SCORES, date="date", as_of=dates)
    for cutoff, arrows in zip(dates, (12, 7, 3), strict=True):
        assert check_geometry(fit.plot.hierarchy(cutoff), fit, as_of=cutoff) == (arrows, 0)
        check_all(fit, cutoff)
        assert {row["line"] for row in rows(fit.plot.hierarchy(cutoff), "line")} == {
            *games["home_team"]
        }


@pytest.mark.parametrize("model", [MODELS[0], MODELS[4]], ids=["plain", "single-single"])
def test_international_results(data, model):
    games = pl.read_csv(data / "international_results.csv", null_values="NA")
    fit = bt_polars.fit(games, "home_team", "away_team", **SCORES, neutral="neutral", **model)
    assert check_geometry(fit.plot.hierarchy(), fit)[0] > 15
    check_hierarchy(fit)
    assert "top 30 of 337 teams" in notes(fit.plot.teams())
    assert "top 20 of 337 teams" in notes(fit.plot.pairs())


def test_tennis(data):
    games = pl.read_parquet(data / "tennis2024.parquet")
    fit = bt_polars.fit(games, winner="winner_id", loser="loser_id")
    chart = fit.plot.hierarchy()
    assert check_geometry(chart, fit)[0] > 20
    assert "top 30 of 1,333 classes" in notes(chart)
    (largest,) = (box for box in rows(chart, "fill") if box["label"].startswith("1,986 teams"))
    assert largest["teams"].endswith(" and 1,486 more")
