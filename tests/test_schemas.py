"""The files in `schemas/` are current, and the frames satisfy them."""

from pathlib import Path

import polars as pl
import pytest
from pandera.errors import SchemaError
from pandera.io.polars_io import from_json
from tables import every_model, table, varied_games

import bt_polars as bt
from bt_polars import _schemas

FOLDER = Path(__file__).parents[1] / "schemas"


def stored(name):
    return from_json((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def test_the_files_are_current():
    found = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.json")}
    assert found == _schemas.as_json(), "run `make schemas`"
    assert sorted(path.stem for path in FOLDER.glob("*.json")) == bt.schemas.__all__


@every_model
@pytest.mark.parametrize("prior_sd", [None, 1])
@pytest.mark.filterwarnings("ignore:The fit has not seen", "ignore:No chain of games links")
def test_the_outputs_satisfy_them(model, prior_sd):
    games = pl.concat(varied_games(seed).with_columns(g=seed) for seed in range(6))
    games = games.with_columns(result=pl.when(pl.col("g") > 0).then("result"))
    fit = games.bt.fit(by="g", neutral="neutral", teams=["idle"], prior_sd=prior_sd, **model)
    frames = [
        *((name, getattr(fit, name)()) for name in ("teams", "pairs", "summary", "classes")),
        *((name, getattr(fit, name)()) for name in ("leaderboard", "coefficients", "tally")),
        ("tally", fit.explain("t000", "t001", key=2)),
        ("intervals", fit.intervals()),
        ("intervals", fit.intervals(method="bootstrap", samples=3)),
        ("predict", fit.predict(games)),
        ("simulate", fit.simulate(games.filter(g=2).drop("result"), runs=20))
        if prior_sd
        else ("compare", bt.compare({"only": fit})),
    ]
    for name, frame in frames:
        schema = stored(name)
        schema.validate(frame)
        getattr(bt.schemas, name).validate(frame)
        assert frame.columns == [
            *(games.columns if name == "predict" else ["g"]),
            *(c for c, kind in schema.columns.items() if kind.required),
        ]
        assert not any(column.is_nan().any() for column in frame if column.dtype.is_float())


def test_the_list_of_bad_rows_satisfies_its_schema():
    found = table("a a ?").bt.validate()
    assert stored("validate").validate(found).columns == list(stored("validate").columns)


def test_the_stored_schemas_can_fail():
    games = table("a b home", "b a home")
    with pytest.raises(SchemaError, match="rrwp"):
        stored("teams").validate(games.bt.teams().with_columns(rrwp=1.5))
