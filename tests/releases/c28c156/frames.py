"""A fit's frames: their columns, types, defaults and values."""

import math
import pickle

import polars as pl

import bt_polars as bt


def layout(frame):
    return " ".join(f"{name}:{str(dtype).split('(')[0]}" for name, dtype in frame.schema.items())


def raises(kind, call):
    try:
        call()
    except kind as error:
        return isinstance(error, bt.BTError) and isinstance(error, ValueError)
    return False


games, scores = bt.example_games(), ("home_score", "away_score")
assert layout(games) == "date:Date home:String away:String home_score:Int64 away_score:Int64"
fit = bt.fit(games, scores=scores)
assert isinstance(fit, bt.Fit)
assert (fit.home_effect, fit.ties, fit.prior_sd) == ("none", "half", None)

teams = fit.teams()
assert layout(teams) == (
    "team:String rank:Int64 rrwp:Float64 rrppg:Float64 rr_win:Float64 rr_tie:Float64 "
    "rr_loss:Float64 games:Float64 wins:Float64 ties:Float64 losses:Float64 class_id:Int64 "
    "class_size:Int64 strength:Float64 home_advantage:Float64 tie_propensity:Float64"
), layout(teams)
assert teams["team"].to_list()[:3] == ["Otters", "Kites", "Badgers"]
assert math.isclose(teams["rrwp"][0], 13 / 14)
assert teams.equals(fit.teams(points=(2, 1, 0)))
assert teams.equals(bt.teams(games, "home", "away", scores=scores))

pairs = fit.pairs()
assert layout(pairs) == (
    "home:String away:String relation:Enum p_home:Float64 p_tie:Float64 p_away:Float64 "
    "determined:Boolean home_vs_tie:Enum away_vs_tie:Enum"
), layout(pairs)
assert pairs.equals(fit.pairs(False, False, None))
assert pairs.equals(bt.pairs(games, scores=scores, on_neutral=False, fill=False))
assert pairs.filter(home="Otters", away="Kites").row(0)[2:4] == ("incomparable", None)
assert fit.pairs(fill=True, teams=["Otters", "Kites"])["p_home"].to_list() == [0.5, 0.5]

assert layout(fit.summary()) == (
    "teams:Int64 games:Float64 unplayed:Int64 classes:Int64 separation:Enum "
    "home_advantage:Float64 tie_propensity:Float64 log_likelihood:Float64 iterations:Int64 "
    "converged:Boolean"
), layout(fit.summary())
assert fit.summary().row(0)[:5] == (8, 16, 0, 5, "quasi-complete")
assert layout(fit.classes()) == "class_id:Int64 size:Int64 rrwp:Float64 teams:List dominates:List"
tally = "home:String away:String neutral:Boolean home_wins:Float64 away_wins:Float64 ties:Float64"
assert layout(fit.tally()) == layout(fit.explain("Otters", "Foxes", neutral=False, key=None))
assert layout(fit.tally()) == tally

intervals = fit.intervals()
assert layout(intervals) == (
    "team:String quantity:Enum estimate:Float64 std_error:Float64 low:Float64 high:Float64"
), layout(intervals)
assert intervals.equals(fit.intervals(0.95, method="wald", reference=None, points=(2, 1, 0)))
resampled = fit.intervals(method="bootstrap", samples=50)
assert resampled.equals(fit.intervals(method="bootstrap", samples=50, seed=0))
assert "rank" in resampled["quantity"].to_list()

fixtures = pl.DataFrame({"home": ["Badgers", "Otters"], "away": ["Stoats", "Kites"], "id": [7, 3]})
forecasts = fit.predict(fixtures)
assert layout(forecasts) == (
    "home:String away:String id:Int64 relation:Enum p_home:Float64 p_tie:Float64 p_away:Float64 "
    "determined:Boolean"
), layout(forecasts)
assert abs(forecasts["p_home"][0] - 0.656) < 1e-3
assert fit.predict(fixtures.lazy(), "home", "away", fill=False).collect().equals(forecasts)

fit.save("fit.parquet")
assert pl.read_parquet("fit.parquet").equals(fit.tally())
for again in (bt.load("fit.parquet"), pickle.loads(pickle.dumps(fit))):
    assert again.teams().equals(teams)

# Three wins in four, in each form of outcome.
duel = pl.DataFrame({"home": [1, 1, 2, 2], "away": [2, 2, 1, 1], "result": ["H", "H", "A", "H"]})
duel = duel.with_columns(won=pl.Series([1, 1, 1, 2]), lost=pl.Series([2, 2, 2, 1]))
counted = pl.DataFrame({"home": [1], "away": [2], "w": [3], "l": [1]})
for found in (
    duel.bt.fit(),
    duel.bt.fit(winner="won"),
    duel.bt.fit(winner="won", loser="lost"),
    duel.bt.fit(result=pl.col("result") == "H", neutral=True, weight=pl.lit(2)),
    duel.bt.fit(labels={"H": "home", "A": "away"}),
    counted.bt.fit(counts=("w", "l")),
):
    assert found.teams()["team"].dtype == pl.Int64
    assert math.isclose(found.teams()["strength"][0], math.log(3) / 2, abs_tol=1e-7)

for home_effect in ("none", "single", "team"):
    for ties in ("half", "single", "team"):
        model = games.bt.fit(scores=scores, home_effect=home_effect, ties=ties, prior_sd=1)
        assert model.teams().schema == teams.schema

assert raises(bt.DataError, lambda: bt.fit(games))
assert raises(bt.DataError, lambda: bt.fit(duel.with_columns(away="home")))
assert raises(bt.OptionError, lambda: bt.fit(duel, ties="sometimes"))
assert issubclass(bt.LimitError, bt.BTError)
assert issubclass(bt.BTWarning, UserWarning)
assert isinstance(bt.__version__, str)
