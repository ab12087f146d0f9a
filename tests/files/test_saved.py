"""Saved, pickled and printed fits."""

import dataclasses
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
from stored_results import STORED, detailed_games, track, version_1, version_2
from tables import COUNTS, SCORES, assert_same, assert_same_fit, every_model, random_games, table

import bt_polars as bt
from bt_polars._engine.fitting import prior_width


def opened(name):
    path = STORED / name
    return bt.load(path) if name.endswith("parquet") else pickle.loads(path.read_bytes())


def metadata_of(path):
    return json.loads(pq.read_metadata(path).metadata[b"bt_polars"])


@pytest.mark.parametrize("name", ["v1.parquet", "v1.pickle"])
@pytest.mark.filterwarnings("ignore:No chain of games links")
def test_version_1_opens_whole(name):
    loaded, (fit, fixtures) = opened(name), version_1()
    assert_same_fit(loaded, fit)
    assert loaded.tally().equals(fit.tally())
    assert loaded.summary()["unplayed"].to_list() == [0, 0, 2, 2]
    assert_same(loaded.predict(fixtures), fit.predict(fixtures))


@pytest.mark.parametrize("name", ["v2.parquet", "v2.pickle"])
def test_version_2_opens_whole(name):
    loaded, (fit, fixtures) = opened(name), version_2()
    assert loaded.prior_sd == "auto"
    assert loaded.tally().equals(fit.tally())
    estimates = dict(loaded.coefficients().select("name", "estimate").rows())
    written = {"home_advantage": 0.849707, "rest": 0.401692, "prior_sd": 1.568538}
    assert estimates == pytest.approx(written, abs=1e-6)
    assert_same(loaded.coefficients(), fit.coefficients(), 1e-4)
    assert_same(loaded.predict(fixtures), fit.predict(fixtures), 1e-4)


@pytest.mark.parametrize("name", ["v2-track.parquet", "v2-track.pickle"])
def test_a_version_2_track_opens_whole(name):
    loaded, (made, later) = opened(name), track()
    assert loaded.settings == made.settings
    assert_same(loaded.teams(), made.teams())
    assert_same(loaded.predict(later), made.predict(later))
    assert_same(loaded.update(later).history(), made.update(later).history())


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, 1),
        ({"prior_sd": 2, "date": "date", "as_of": "each", "neutral": pl.col("venue") == "N"}, 1),
        ({"prior_sd": "auto"}, 2),
        ({"covariates": "rest", "prior_sd": 2}, 2),
        ({"cluster": "referee"}, 2),
        ({"venue": "venue"}, 2),
    ],
)
def test_only_a_file_that_needs_it_has_version_2(options, version, tmp_path):
    detailed_games().bt.fit(**SCORES, **options).save(tmp_path / "fit")
    metadata = metadata_of(tmp_path / "fit")
    assert metadata["format_version"] == version
    if version == 1:  # the first release fails on any other role
        assert metadata["columns"].keys() == metadata_of(STORED / "v1.parquet")["columns"].keys()


@every_model
def test_covariates_clusters_and_the_chosen_prior_come_back_to_the_digit(model, tmp_path):
    number = pl.int_range(pl.len())
    games = pl.concat(random_games(k, 5, 25).with_columns(g=k) for k in (1, 2)).with_columns(
        rest=number.sin(), derby=number % 3 == 0, judge=(number % 7).cast(pl.String)
    )
    details = {"covariates": ["rest", "derby"], "cluster": "judge", "prior_sd": "auto"}
    fit = games.bt.fit(by="g", neutral="neutral", **details, **model)
    fit.save(tmp_path / "fit")
    back = bt.load(tmp_path / "fit")
    for frame in ("tally", "summary", "coefficients", "leaderboard"):
        assert getattr(back, frame)().equals(getattr(fit, frame)())
    assert back.predict(games).equals(fit.predict(games))


def test_the_chosen_prior_outlasts_a_change_in_how_it_is_chosen(monkeypatch):
    fit, _ = version_2()
    content = pickle.dumps(fit)
    monkeypatch.setattr(prior_width, "_SD_OF_LOG", 0.1)
    assert version_2()[0].coefficients()["estimate"][-1] < 1.1
    assert_same(pickle.loads(content).coefficients(), fit.coefficients(), 1e-7)
    assert_same(pickle.loads(content).teams(), fit.teams(), 1e-7)


@every_model
def test_a_fit_comes_back_from_a_file_and_from_a_pickle(model, tmp_path):
    games = pl.concat(random_games(k, 5, 12).with_columns(g=k or None) for k in (1, 2))
    fit = games.bt.fit(by="g", neutral="neutral", weight=pl.lit(0.1), **model)
    fit.save(tmp_path / "fit")
    for back in (bt.load(str(tmp_path / "fit")), pickle.loads(pickle.dumps(fit))):
        assert_same_fit(back, fit)
        assert_same(back.predict(games), fit.predict(games))


@pytest.mark.parametrize(
    "ids", [pl.Int32, pl.UInt64, pl.Int128, pl.Categorical, pl.Enum(["3", "2", "1", "0"])]
)
@pytest.mark.parametrize("rows", [2, 0])
def test_dtypes_survive(ids, rows, tmp_path):
    games = table("1 2 home", "2 3 tie").head(rows).cast({"home": ids, "away": ids})
    fit = games.with_columns(g=pl.lit(None, pl.Date)).bt.fit(by="g")
    fit.save(tmp_path / "fit")
    assert_same_fit(bt.load(tmp_path / "fit"), fit)


def test_a_saved_tally_plus_todays_games_equals_a_fit_on_everything(tmp_path):
    games, model = random_games(1, 8, 40), {"home_effect": "single", "ties": "single"}
    games.head(30).bt.fit(neutral="neutral", **model).save(tmp_path / "fit")
    today = games.tail(10).bt.fit(neutral="neutral").tally()
    both = pl.concat([bt.load(tmp_path / "fit").tally(), today])
    assert_same_fit(both.bt.fit(**COUNTS, **model), games.bt.fit(neutral="neutral", **model))


@pytest.mark.parametrize(
    ("name", "made_from"), [("v1.parquet", version_1), ("v2.parquet", version_2)]
)
def test_other_tools_read_the_tally(name, made_from):
    path, tally = STORED / name, made_from()[0].tally()
    assert pq.read_table(path).to_pylist() == tally.to_dicts()
    assert duckdb.read_parquet(str(path)).fetchall() == tally.rows()


def test_a_truncated_file_is_refused(tmp_path):
    content = (STORED / "v1.parquet").read_bytes()
    for size in [0, 3, 4, *range(9, len(content), 499), len(content) - 1]:
        (tmp_path / "cut").write_bytes(content[:size])
        with pytest.raises(bt.DataError, match="truncated" if size >= 4 else "not a saved fit"):
            bt.load(tmp_path / "cut")


@pytest.mark.parametrize("made_from", [version_1, track])
def test_a_flipped_bit_anywhere_never_gives_another_result(made_from, tmp_path):
    fit, path = made_from()[0], tmp_path / "fit"
    fit.save(path)
    content = path.read_bytes()
    for at in [*range(0, len(content), 23), *range(len(content) - 100, len(content))]:
        damaged = bytearray(content)
        damaged[at] ^= 1 << at % 8
        path.write_bytes(damaged)
        try:
            teams = bt.load(path).teams()
        except bt.DataError:
            continue
        # Only the checksum's own name is not under it.
        assert content[at - 6 : at + 7].count(b"sha256") == 1
        assert teams.equals(fit.teams())


def test_a_version_1_file_that_lost_a_row_is_refused(tmp_path):
    metadata = {"bt_polars": json.dumps(metadata_of(STORED / "v1.parquet"))}
    pl.read_parquet(STORED / "v1.parquet")[1:].write_parquet(tmp_path / "fit", metadata=metadata)
    with pytest.raises(bt.DataError, match=r"damaged.*rows of"):
        bt.load(tmp_path / "fit")


def test_threads_that_save_and_load_one_path_each_get_a_whole_fit(tmp_path):
    fits = [random_games(seed, 5, 20).bt.fit() for seed in range(4)]

    def there_and_back(fit):
        fit.save(tmp_path / "fit")
        return bt.load(tmp_path / "fit").tally()

    with ThreadPoolExecutor(4) as threads:
        for tally in threads.map(there_and_back, fits * 3):
            assert any(tally.equals(fit.tally()) for fit in fits)


def test_loading_repeats_no_warning_about_the_layout(tmp_path):
    games = table("a b home", "c d home", "a d away", "c b away")
    with pytest.warns(bt.BTWarning, match="neutral ground"):
        games.bt.fit(neutral=True, home_effect="single").save(tmp_path / "fit")
    assert bt.load(tmp_path / "fit").summary()["games"].item() == 4


def test_a_foreign_file_is_refused(tmp_path):
    table("a b home").write_parquet(tmp_path / "games")
    with pytest.raises(bt.DataError, match="Parquet file but not a saved fit"):
        bt.load(tmp_path / "games")
    with pytest.raises(bt.DataError, match="not Parquet"):
        bt.load(STORED / "v1.pickle")


def test_a_later_version_is_refused(tmp_path):
    metadata = {"bt_polars": json.dumps({"format_version": 4})}
    pl.DataFrame({"new": [1]}).write_parquet(tmp_path / "later", metadata=metadata)
    with pytest.raises(bt.DataError, match=r"format version 4.*Upgrade"):
        bt.load(tmp_path / "later")


def test_a_saved_fit_does_not_guess_at_a_column_that_was_an_expression(tmp_path):
    games = table("A b home")
    games.bt.fit(pl.col("home").str.to_lowercase()).save(tmp_path / "fit")
    with pytest.raises(bt.OptionError, match="Pass `home` to `predict`"):
        bt.load(tmp_path / "fit").predict(games)


def test_a_fit_is_immutable():
    fit = table("a b home", "b a home").bt.fit()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.ties = "team"
    for frame in (fit.teams, fit.tally, fit.summary):
        before, edited = frame().rows(), frame()
        for column in edited.select(pl.col(pl.Float64, pl.Int64)).columns:
            edited[0, column] = 99
        assert frame().rows() == before


def test_printing_shows_the_model_the_separation_and_the_top():
    lines = repr(random_games(0, 30, 200).bt.fit(ties="single")).splitlines()
    assert lines[0] == 'Bradley-Terry fit: home_effect="none", ties="single"'
    assert lines[1].startswith("30 teams, 200 games, 1 class, separation: overlap")
    assert len(lines) == 14
    assert lines[-1] == "... and 20 more"


def test_markup_stays_text_in_a_notebook():
    games = table("<script>x</script> a&b home").with_columns(g=pl.lit("<i>"))
    html = games.bt.fit(by="g")._repr_html_()
    assert "<td>&lt;script&gt;x&lt;/script&gt;</td>" in html
    assert "<td>a&amp;b</td>" in html
    assert "g=&lt;i&gt;" in html
