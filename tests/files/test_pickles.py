"""A pickled expression keeps its meaning under another release of Polars, or is asked for."""

import copy
import pickle

import polars as pl
import pytest
from moving import SETTINGS
from stored_results import STORED, detailed_games, with_expressions
from tables import SCORES, assert_same, assert_same_fit

import bt_polars as bt

GAMES = detailed_games()
RELEASES = ["1.40.1", "2.2.0"]


def opened(form, release):
    return pickle.loads((STORED / f"{form}-expressions-polars-{release}.pickle").read_bytes())


def test_a_pickle_holds_no_polars_object():
    rest = (pl.col("rest") * 2).alias("days")
    fit = GAMES.bt.fit(
        **SCORES, covariates=[rest, "referee"], by=pl.col("date").dt.year(), prior_sd=1
    )
    for result in (fit, *with_expressions()):
        content = pickle.dumps(result)
        assert b"polars.expr" not in content
        for back in (pickle.loads(content), copy.deepcopy(result)):
            assert back.predict(GAMES).equals(result.predict(GAMES))


@pytest.mark.parametrize("release", RELEASES)
def test_expressions_cross_releases_of_polars(release):
    for loaded, fit in zip(opened("sealed", release), with_expressions(), strict=True):
        assert_same_fit(loaded, fit)
        assert_same(loaded.predict(GAMES), fit.predict(GAMES))


def test_an_expression_that_this_polars_does_not_know_is_asked_for(monkeypatch):
    content = pickle.dumps(with_expressions()[2])
    assert b"Lowercase" in content
    monkeypatch.setattr(pl, "__version__", "another")
    with pytest.raises(bt.OptionError, match="Pass `home` to `predict`"):
        pickle.loads(content.replace(b"Lowercase", b"Lessercap")).predict(GAMES)


@pytest.mark.parametrize("release", RELEASES)
def test_the_first_pickles_open_under_any_polars_and_no_expression_is_misread(release):
    strict = pl.Expr.__setstate__
    loaded = opened("v1", release)
    assert pl.Expr.__setstate__ is strict
    for back, fit in zip(loaded, with_expressions(), strict=True):
        assert_same_fit(back, fit)
        if release == pl.__version__ or any(isinstance(c, pl.Expr) for c in back.columns.values()):
            assert_same(back.predict(GAMES), fit.predict(GAMES))
        else:
            with pytest.raises((bt.BTWarning, bt.OptionError), match=r"`neutral`|Pass `home`"):
                back.predict(GAMES)
    neutral = pl.col("venue") == "N"
    assert_same(loaded[0].predict(GAMES, neutral=neutral), with_expressions()[0].predict(GAMES))


def test_a_python_function_in_an_expression_survives():
    home = pl.col("home").map_batches(lambda ids: ids.str.to_titlecase(), pl.String)
    fit = GAMES.bt.fit(home, **SCORES)
    assert pickle.loads(pickle.dumps(fit)).predict(GAMES).equals(fit.predict(GAMES))


def test_a_pickled_track_reads_later_games_with_its_expressions():
    options = {
        "scores": (pl.col("home_score") + 1, "away_score"),
        "neutral": pl.col("venue") == "N",
    }
    track = GAMES.head(8).bt.track(date="date", settings=SETTINGS, home_effect="single", **options)
    content = pickle.dumps(track)
    assert b"polars.expr" not in content
    later = GAMES.tail(8)
    assert pickle.loads(content).update(later).history().equals(track.update(later).history())
