"""A user's own table passes the published schema of its form, and is fitted as that says."""

import re
from pathlib import Path

import polars as pl
import pytest
from pandera.errors import SchemaError, SchemaErrors
from pandera.io.polars_io import from_json

import bt_polars as bt

FOLDER = Path(__file__).parents[2] / "schemas"
SIDES = {"home": ["a", "a", "a", "a"], "away": ["b", "b", "b", "b"]}
# In each, a beats b twice, loses once and ties once.
TABLES = {
    "games": {**SIDES, "result": ["H", "H", "A", "D"]},
    "games_scores": {**SIDES, "home_score": [2, 10, 0, 1], "away_score": [1, 9, 3, 1]},
    "games_score": {**SIDES, "score": ["2-1", "10:9", "0 – 3", "1-1"]},
    "games_counts": {"home": ["a"], "away": ["b"], "home_wins": [2], "away_wins": [1], "ties": [1]},
    "games_winner": {**SIDES, "winner": ["a", "a", "b", "draw"]},
    "games_winner_loser": {"winner": list("aab"), "loser": list("bba")},
}


def stored(name):
    return from_json((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def fitted(name, games, **more):
    """By the call that the schema itself gives, once the table has passed."""
    schema = stored(name)
    schema.validate(games)
    call = re.match(r"A table for (bt_polars\.fit\(.*?)\)\. ", schema.description)[1]
    return eval(f"{call}, **more)", {"bt_polars": bt, "games": games, "more": more})


def record(fit):
    return fit.teams().filter(team="a").select("wins", "ties", "losses").row(0)


def described(name, column, heading):
    text = stored(name).columns[column].description
    return re.search(rf"{heading}: (.*?)\. [A-Z]", text)[1].split(", ")


def test_every_input_schema_is_tried_here():
    assert {path.stem for path in FOLDER.glob("games*.json")} == set(TABLES)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("text", [pl.String, pl.Categorical])
def test_a_table_that_passes_is_fitted_by_the_call_that_its_schema_gives(name, text):
    games = pl.DataFrame(TABLES[name]).with_columns(pl.col(pl.String).cast(text), other=1)
    assert record(fitted(name, games)) == (2, "loser" not in name, 1)


@pytest.mark.filterwarnings("ignore:Column 'result' has (A but|'none')")
@pytest.mark.parametrize(
    ("heading", "share"),
    [
        ("Home win", (1, 0, 0)),
        ("Away win", (0, 0, 1)),
        ("Tie", (0, 1, 0)),
        ("Not played, like null", (0, 0, 0)),
    ],
)
def test_each_label_means_what_the_schema_says(heading, share):
    labels = [label.upper() for label in described("games", "result", heading)]
    assert len(labels) > 5
    games = pl.DataFrame({"home": "a", "away": "b", "result": labels})
    stored("games").validate(games)
    for game in games.iter_slices(1):
        assert record(game.bt.fit(teams=["a"])) == share


@pytest.mark.parametrize("values", [[1, 1, 0], [1.0, 1.0, 0.0], [True, True, False]], ids=str)
def test_numbers_and_booleans_pass(values):
    games = pl.DataFrame({"home": "a", "away": "b", "result": [*values, None]})
    assert record(fitted("games", games)) == (2, 0, 1)


@pytest.mark.parametrize(
    ("column", "heading", "row"),
    [
        ("venue", "Where home hosted", ("a", "b", False)),
        ("venue", "Where it visited", ("b", "a", False)),
        ("venue", "Neutral", ("a", "b", True)),
        ("neutral", "Neutral", ("a", "b", True)),
        ("neutral", "Hosted by home", ("a", "b", False)),
    ],
)
def test_each_word_for_a_place_means_what_the_schema_says(column, heading, row):
    words = described("games", column, heading)
    games = pl.DataFrame({"home": "a", "away": "b", "result": "D", column: words})
    stored("games").validate(games)
    tallies = {game.bt.fit(**{column: column}).tally().row(0) for game in games.iter_slices(1)}
    assert tallies == {(*row, 0, 0, 1)}


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("games", "result", "abandoned"),
        ("games", "result", "2-1"),
        ("games", "result", 2),
        ("games", "home", None),
        ("games", "venue", "Wembley"),
        ("games", "neutral", "maybe"),
        ("games", "weight", -1),
        ("games", "weight", float("nan")),
        ("games_scores", "home_score", float("inf")),
        ("games_scores", "home_score", float("nan")),
        ("games_scores", "home_score", "two"),
        ("games_score", "score", "2-1 awarded"),
        ("games_counts", "ties", -1),
        ("games_counts", "home_wins", None),
        ("games_winner_loser", "loser", None),
    ],
)
def test_a_cell_that_fit_refuses_fails_the_schema(name, column, value):
    games = pl.DataFrame(TABLES[name]).with_columns(pl.lit(value).alias(column))
    with pytest.raises((SchemaError, SchemaErrors), match=column):
        stored(name).validate(games)


@pytest.mark.parametrize(
    ("name", "file", "columns"),
    [
        ("games", "premier-league-2324.csv", "HomeTeam AwayTeam FTR"),
        ("games", "chess.csv", "white black result"),
        ("games", "llmfao.csv", "left right winner"),
        ("games_scores", "nfl.csv", "home_team away_team home_score away_score"),
        ("games_counts", "arena_counts.csv", "model_a model_b wins_a wins_b ties"),
        ("games_winner_loser", "flatlizards.csv", "winner loser"),
    ],
)
def test_real_tables_pass(data, name, file, columns):
    games = pl.read_csv(data / file).select(columns.split())
    games.columns = list(TABLES[name])
    assert fitted(name, games).summary()["games"].item() >= 100


@pytest.mark.parametrize(
    ("name", "change", "check"),
    [
        *((name, {"away": "home"}, "a team against itself") for name in list(TABLES)[:5]),
        ("games_winner_loser", {"loser": "winner"}, "a team against itself"),
        ("games_scores", {"home_score": pl.col("home_score").shift()}, "one score of two missing"),
        ("games_winner", {"winner": pl.lit("c")}, "a winner who is neither side"),
    ],
)
def test_the_importable_schemas_check_across_cells_by_name(name, change, check):
    schema, games = getattr(bt.schemas, name), pl.DataFrame(TABLES[name])
    assert schema.validate(games).height == games.height
    with pytest.raises(SchemaErrors) as report:
        schema.validate(games.with_columns(**change), lazy=True)
    assert check in [error.check.name for error in report.value.schema_errors]


def test_the_schema_of_contests():
    entries = pl.DataFrame(
        {"contest": 1, "entrant": list("abcd"), "place": ["1st", "T2", "=2", "DNF"]}
    )
    assert bt.schemas.contests.validate(entries).equals(stored("contests").validate(entries))
    for change, check in (
        ({"entrant": "contest"}, "listed twice"),
        ({"place": "entrant"}, "place"),
    ):
        with pytest.raises(SchemaError, match=check):
            bt.schemas.contests.validate(entries.with_columns(**change))
