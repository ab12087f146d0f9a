"""Charts as files: the command, names that look like markup, the README's image and the extra."""

import json
import re
import subprocess
import sys
import tomllib
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from charts import EXAMPLE, KINDS, every_kind, svg, texts
from moving import SETTINGS
from tables import SCORES

import bt_polars
from bt_polars._cli import main
from bt_polars._files.stores import location

ROOT = Path(__file__).parents[2]
NAMES = [
    "</script><b>x</b>",
    "<!--<script>",
    "A & B &amp; C",
    "\"q\" 'r' \\",
    "'+datum.x+alert(1)+'",
    "{{ 7 * 7 }} ${x}",
    "__proto__",
    "]]><img src=x>",
]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(html)
        self.close()

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def spec(self):
        start = list(re.finditer(r"(?:var|const) spec = (?=\{\")", self.text))[-1].end()
        return json.JSONDecoder().raw_decode(self.text, start)[0]


def visible(text):
    return text.replace("\N{WORD JOINER}", "")


def strings(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [text for item in value for text in strings(item)]
    return [visible(value)] if isinstance(value, str) else []


def named(names):
    """A chain of wins, in a group that has the first name as its key."""
    games = pl.DataFrame({"home": names[:-1], "away": names[1:], "result": "home"})
    games = games.with_columns(league=pl.lit(names[0]), round=1)
    return bt_polars.fit(games, by="league", date="round", as_of="each")


@pytest.fixture
def plot(tmp_path, monkeypatch, capsys):
    """Runs `bt-polars plot` on a saved fit, and gives its status and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*args, fit=EXAMPLE):
        fit.save("fit.parquet")
        with pytest.raises(SystemExit) as stop:
            main(["plot", "fit.parquet", *args])
        return stop.value.code, " ".join(capsys.readouterr().err.split())

    return run


@every_kind
def test_markup_stays_text(kind):
    chart = getattr(named(NAMES).plot, kind)()
    image = svg(chart)
    shown = [re.sub(r"^\d\. ", "", visible(text)) for text in texts(image)]
    assert {*NAMES, f"Group: league={NAMES[0]}."} <= set(shown)
    tags = {element.tag.split("}")[1] for element in ElementTree.fromstring(image).iter()}
    assert not tags & {"script", "b", "img"}

    page = Page(chart.to_html())
    assert page.tags == Page(getattr(EXAMPLE.plot, kind)().to_html()).tags
    assert set(NAMES) <= set(strings(page.spec["datasets"]))
    assert not any(name in text for text in strings(page.spec["layer"]) for name in NAMES)


def test_markup_stays_text_in_leaderboards_places_and_tracks():
    games = pl.DataFrame({"home": NAMES[:-1], "away": NAMES[1:], "result": "home", "round": 1})
    fit, track = games.bt.fit(prior_sd=1), games.bt.track(date="round", settings=SETTINGS)
    places = fit.plot.places(fit.simulate(games.drop("result"), runs=10))
    for chart in (fit.plot.leaderboard(), places, track.plot.history()):
        assert set(NAMES) <= {re.sub(r"^\d\. ", "", visible(text)) for text in texts(svg(chart))}
        assert not {"b", "img"} & set(Page(chart.to_html()).tags)


def test_control_characters_are_spelt_out_and_long_names_keep_their_end():
    long = "a-very-long-name-of-a-model-that-differs-at-the-end-v2"
    shown = texts(svg(named(["nul\0bell\a", "two\nlines", long]).plot.hierarchy()))
    assert {r"nul\x00bell\x07", r"two\nlines", "a-very-long-name-of…t-the-end-v2"} <= set(shown)


@every_kind
def test_the_command_writes_svg(plot, kind):
    assert plot("--kind", kind, "--key", "as_of=2025-09-20", "--out", "chart.svg") == (0, "")
    expected = getattr(EXAMPLE.plot, kind)("2025-09-20")
    assert texts(Path("chart.svg").read_bytes()) == texts(svg(expected))
    assert "Games up to 2025-09-20." in texts(Path("chart.svg").read_bytes())


def test_the_command_writes_png(plot):
    assert plot("--out", "chart.PNG") == (0, "")
    image = Path("chart.PNG").read_bytes()
    assert image.startswith(b"\x89PNG\r\n\x1a\n")
    width = float(ElementTree.fromstring(svg(EXAMPLE.plot.hierarchy())).get("width"))
    assert int.from_bytes(image[16:20]) == 2 * width


@pytest.mark.slow
def test_the_command_writes_html_that_needs_no_network(plot):
    assert plot("--kind", "teams", "--out", "chart.html", fit=named(NAMES)) == (0, "")
    page = Page(Path("chart.html").read_text("utf-8"))
    assert page.sources == []
    assert not {"b", "img"} & set(page.tags)
    assert set(NAMES) <= set(strings(page.spec["datasets"]))


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--out", "chart.gif"], ".svg, .png or .html"),
        (["--out", "chart.svg", "--key", "as_of=1999-01-01"], "selects no group"),
    ],
)
def test_a_wrong_call_keeps_the_old_file(plot, args, message):
    Path(args[1]).write_text("old")
    status, error = plot(*args)
    assert status == 2
    assert message in error
    assert Path(args[1]).read_text() == "old"


@pytest.mark.parametrize("module", ["altair", "vl_convert"])
def test_a_missing_extra_gives_the_install_commands(plot, monkeypatch, module):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    packages = " ".join(f'"{package}"' for package in project["optional-dependencies"]["plot"])
    monkeypatch.setitem(sys.modules, module, None)
    status, error = plot("--out", "chart.svg")
    assert status == 1
    assert 'pip install ".[plot]"' in error
    assert f"pip install {packages}" in error
    assert not Path("chart.svg").exists()


def test_every_chart_names_the_extra_when_altair_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "altair", None)
    for kind in KINDS:
        with pytest.raises(ImportError, match="need the plot extra"):
            getattr(EXAMPLE.plot, kind)()


@pytest.mark.slow
def test_altair_is_not_imported_until_a_chart_is_drawn():
    script = (
        "import sys, bt_polars\n"
        f"bt_polars.fit(bt_polars.example_games(), **{SCORES}).plot\n"
        "print(sorted({'altair', 'vl_convert'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr


def test_the_readme_image_is_current_and_opaque():
    def content(image):
        labels = [element.get("aria-label", "") for element in ElementTree.fromstring(image).iter()]
        return texts(image), sorted(label for label in labels if "→" in label)

    kept = (ROOT / "docs" / "images" / "hierarchy.svg").read_bytes()
    fresh = content(svg(bt_polars.fit(bt_polars.example_games(), **SCORES).plot.hierarchy()))
    assert len(fresh[1]) == 5
    assert content(kept) == fresh, "Save it again, as the first example of docs/charts.md does."
    root = ElementTree.fromstring(kept)
    assert root[0].attrib == {k: root.get(k) for k in ("width", "height")} | {"fill": "white"}


def test_the_command_writes_a_chart_to_an_object_store(bucket, tmp_path):
    EXAMPLE.save(tmp_path / "fit.parquet")
    with pytest.raises(SystemExit) as stop:
        main(["plot", str(tmp_path / "fit.parquet"), "--out", f"{bucket}/chart.svg"])
    assert not stop.value.code
    assert "Otters" in texts(location(f"{bucket}/chart.svg").read_bytes())
