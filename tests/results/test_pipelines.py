"""Expressions and lazy frames agree with `fit`, whatever surrounds them."""

import inspect
import subprocess
import sys
import traceback
from pathlib import Path

import polars as pl
import pytest
from tables import SCORES, assert_same, random_games, table

import bt_polars as bt

OPTIONS = {"neutral": "neutral", "home_effect": "single", "ties": "team"}
GAMES = (
    pl.concat(random_games(seed, 5, 16).with_columns(g=seed) for seed in range(4))
    .sample(fraction=1, shuffle=True, seed=0)
    .with_row_index("n")
    .with_columns(result=pl.when(pl.col("n") % 11 > 0).then("result"))
)
HOME = pl.col("home").bt
EXPRESSIONS = [
    HOME.rrwp("away", **OPTIONS),
    HOME.rrppg("away", side="away", points=(3, 1, 0), **OPTIONS),
    HOME.relation("away", **OPTIONS),
    HOME.probabilities("away", **OPTIONS),
]
engines = pytest.mark.parametrize("engine", ["in-memory", "streaming"])


def through_fit(by):
    fit = GAMES.bt.fit(by=by, **OPTIONS)
    teams = fit.teams(points=(3, 1, 0))
    return (
        fit.predict(GAMES)
        .join(teams.select(*by, "rrwp", home="team"), [*by, "home"])
        .join(teams.select(*by, "rrppg", away="team"), [*by, "away"])
        .sort("n")
        .select(
            "n", "rrwp", "rrppg", "relation", probabilities=pl.struct("p_home", "p_tie", "p_away")
        )
    )


@engines
def test_select_and_with_columns(engine):
    expected = through_fit([])
    assert_same(GAMES.lazy().select("n", *EXPRESSIONS).collect(engine=engine), expected)
    added = GAMES.lazy().with_columns(EXPRESSIONS).collect(engine=engine)
    assert_same(added.select(expected.columns), expected)


@engines
def test_over_agg_and_by(engine):
    expected, games = through_fit(["g"]), GAMES.lazy()
    over = games.select("n", *(e.over("g") for e in EXPRESSIONS))
    assert_same(over.collect(engine=engine), expected)
    lists = games.group_by("g").agg("n", *EXPRESSIONS).collect(engine=engine)
    rows = pl.DataFrame({name: lists[name].list.explode() for name in expected.columns})
    assert_same(rows.sort("n"), expected)
    by = games.select(HOME.rrwp("away", by="g", **OPTIONS))
    assert_same(by.collect(engine=engine), expected.select("rrwp"))


@engines
@pytest.mark.parametrize("ids", [pl.String, pl.Categorical, pl.Enum(sorted(set(GAMES["home"])))])
def test_a_table_of_teams_for_each_group(engine, ids):
    games = GAMES.cast({"home": ids, "away": ids})
    lists = games.lazy().group_by("g").agg(HOME.teams("away", **OPTIONS)).sort("g")
    found = lists.collect(engine=engine)["teams"].list.explode().struct.unnest()
    assert_same(found, games.bt.teams(by="g", **OPTIONS).drop("g"))


@engines
@pytest.mark.parametrize(
    "after",
    [
        lambda frame: frame.head(3),
        lambda frame: frame.tail(2),
        lambda frame: frame.filter(pl.col("g") == 1),
        lambda frame: frame.head(12).filter(pl.col("g") > 0),
        lambda frame: frame.select(pl.nth(-1)),
    ],
)
def test_what_follows_never_changes_the_fit(engine, after):
    fit = GAMES.bt.fit(by="g", **OPTIONS)
    for step in (
        lambda games: games.with_columns(EXPRESSIONS),
        lambda games: games.bt.teams(by="g", **OPTIONS),
        lambda games: games.bt.pairs(by="g", **OPTIONS),
        fit.predict,
    ):
        assert_same(after(step(GAMES.lazy())).collect(engine=engine), after(step(GAMES)))


def test_a_filter_on_an_id_is_not_pushed_into_a_lazy_fit():
    pairs = GAMES.lazy().bt.pairs().filter(home="t001").collect()
    assert_same(pairs, GAMES.bt.fit().pairs().filter(home="t001"))


def test_lazy_frames_read_nothing_until_they_sink(tmp_path):
    read = []
    games = GAMES.lazy().map_batches(lambda frame: read.append(1) or frame, schema=GAMES.schema)
    teams = games.bt.teams(by="g", points=(3, 1, 0), **OPTIONS)
    assert not read
    teams.sink_parquet(tmp_path / "teams.parquet")
    expected = GAMES.bt.fit(by="g", **OPTIONS).teams((3, 1, 0))
    assert_same(pl.read_parquet(tmp_path / "teams.parquet"), expected)


def test_pairs_passes_on_the_venue_and_fill():
    fit = GAMES.head(9).bt.fit(**OPTIONS)
    assert_same(
        GAMES.head(9).bt.pairs(on_neutral=True, fill=True, **OPTIONS), fit.pairs(True, True)
    )


@engines
def test_an_error_inside_an_expression_reads_clearly(engine):
    games = table("a b home", "b c abandoned").lazy().with_columns(g=1)
    for query in (games.select(HOME.rrwp()), games.select(HOME.rrwp().over("g")), games.bt.teams()):
        with pytest.raises(bt.DataError, match=r"'result' has an unknown label.*'abandoned'"):
            query.collect(engine=engine)


def test_a_wrong_option_is_refused_before_any_row_is_read():
    with pytest.raises(bt.OptionError, match="Unknown option 'tie'"):
        HOME.rrwp("away", tie="team")
    with pytest.raises(bt.OptionError, match="'home', 'away'"):
        HOME.rrwp("away", side="both")


def test_result_from_scores():
    scores = pl.DataFrame({"h": ["10", "1", "2", None], "a": [9, 2, 2, 1]})
    found = scores.select(pl.col("h").bt.result("a"))["result"]
    assert found.to_list() == ["home", "away", "tie", None]


LOG = pl.DataFrame(
    {
        "id": [7, 3, 3, 7, 5, 5],
        "club": ["b", "a", "c", "a", "c", "b"],
        "goals": [1, 2, 2, 0, None, None],
        "at_home": [False, False, False, True, True, False],
    }
)
LOG_COLUMNS = {"game": "id", "team": "club", "score": "goals"}


@pytest.mark.parametrize("lazy", [False, True])
def test_from_team_rows(lazy):
    games = (LOG.lazy() if lazy else LOG).bt.from_team_rows(**LOG_COLUMNS, is_home="at_home")
    assert isinstance(games, pl.LazyFrame) == lazy
    assert games.lazy().collect().rows() == [
        (7, "a", "b", 0, 1, False),
        (3, "a", "c", 2, 2, True),
        (5, "c", "b", None, None, False),
    ]
    assert games.bt.fit(neutral="neutral", **SCORES).summary()["unplayed"].item() == 1
    assert LOG.bt.from_team_rows(**LOG_COLUMNS)["neutral"].all()


def test_from_team_rows_drops_no_game():
    with pytest.raises(bt.DataError, match=r"without exactly two rows in 1 row: row 4 \('5'\)"):
        LOG.head(5).bt.from_team_rows(**LOG_COLUMNS)
    with pytest.raises(bt.DataError, match="two home sides"):
        LOG.bt.from_team_rows(**LOG_COLUMNS, is_home=pl.col("id") == 3)


def test_the_namespace_has_the_functions_signature():
    expected = list(inspect.signature(bt.fit).parameters.values())[1:]
    for games in (GAMES, GAMES.lazy()):
        assert list(inspect.signature(games.bt.fit).parameters.values()) == expected


@pytest.mark.slow
def test_a_users_code_passes_mypy_and_a_wrong_option_does_not(tmp_path):
    script = tmp_path / "job.py"
    script.write_text(
        "import polars as pl\n"
        "import bt_polars as bt\n"
        "games = bt.example_games()\n"
        "fit: bt.Fit = bt.fit(games, scores=('home_score', pl.col('away_score')), ties='team')\n"
        "eager: pl.DataFrame = fit.predict(games)\n"
        "lazy: pl.LazyFrame = fit.predict(games.lazy())\n"
        "teams: pl.LazyFrame = bt.teams(games.lazy(), by=['a', 'b'], points=(3, 1, 0))\n"
        "rrwp: pl.Expr = bt.expr.rrwp('home', 'away', home_effect='single')\n"
        "bt.expr.rrwp('home', 'away', ties='none')\n"
    )
    command = ["mypy", "--strict", "--follow-imports=silent", f"--cache-dir={tmp_path}", script]
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=Path(bt.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 1, done.stdout
    assert "job.py:9:" in errors[0]


@pytest.mark.slow
def test_importing_loads_no_heavy_library():
    script = "import sys, bt_polars; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "polars" in loaded
    assert not {"scipy", "pandera", "altair", "pandas", "dask", "typer"} & set(loaded)


@pytest.mark.slow
@engines
def test_hundreds_of_groups_do_not_nest_inside_each_other(engine):
    """A thread of Polars that waits for a query picks up the next group, on the same stack."""
    depths = []

    def best(rows):
        depths.append(sum(frame.name == "best" for frame in traceback.extract_stack()))
        return rows.struct.unnest().bt.teams()["rrwp"]

    games = table("a b home", "b a home", "a b home").join(
        pl.DataFrame({"g": range(300)}), how="cross"
    )
    rrwp = pl.struct("home", "away", "result").map_batches(best, pl.Float64).alias("rrwp")
    found = games.lazy().group_by("g").agg(rrwp.max()).collect(engine=engine)
    assert found["rrwp"].to_list() == pytest.approx([2 / 3] * 300)
    assert max(depths) < 10


def each_alone(expression):
    return pl.concat(rows.select("n", expression) for rows in GAMES.partition_by("g")).sort("n")


@engines
@pytest.mark.filterwarnings("ignore:The fit has not seen")
@pytest.mark.parametrize(
    "options",
    [{"by": pl.col("n") % 2}, {"date": "n", "as_of": "each"}, {"prior_sd": 1, "teams": ["idle"]}],
    ids=lambda options: "-".join(options),
)
def test_groups_fitted_together_are_as_if_each_were_alone(engine, options):
    chances = HOME.probabilities("away", fill=True, **options)
    together = GAMES.lazy().select("n", chances.over("g")).collect(engine=engine)
    assert_same(together.unnest("probabilities"), each_alone(chances).unnest("probabilities"))


def test_the_groups_of_an_over_share_one_fit(monkeypatch):
    fitted, fit_table = [], bt.expr.fit_table
    monkeypatch.setattr(bt.expr, "fit_table", lambda *a: fitted.append(a) or fit_table(*a))
    GAMES.lazy().select(HOME.rrwp().over("g")).collect(engine="in-memory")
    assert [raw.height for raw, _ in fitted] == [GAMES.height]


@engines
def test_groups_may_differ_in_vocabulary_or_have_no_games(engine):
    games = table("a b 2", "a b X", "a b 1", "a b 0.5", "a b *").with_columns(
        g=pl.Series([0, 0, 1, 1, 2])
    )
    for rows, expected in ((games, [0.25, 0.75, None]), (games[2:], [0.75, None])):
        lazy = rows.lazy().group_by("g").agg(HOME.teams()).sort("g")
        a = pl.element().filter(pl.element().struct["team"] == "a").struct["rrwp"]
        found = lazy.collect(engine=engine)["teams"].list.eval(a).list.first()
        assert found.to_list() == pytest.approx(expected)


@engines
def test_no_rows_give_no_values(engine):
    for expression in (*EXPRESSIONS, HOME.teams()):
        for query in (lambda f, e: f.select(e), lambda f, e: f.group_by("g").agg(e)):
            empty = query(GAMES.clear().lazy(), expression).collect(engine=engine)
            assert empty.is_empty()
            assert empty.schema == query(GAMES.lazy(), expression).collect_schema()
