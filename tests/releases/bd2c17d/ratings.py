"""Leaderboards, covariates, clusters and simulations from a fit."""

import math

import altair as alt
import polars as pl

import bt_polars as bt


def layout(frame):
    return " ".join(f"{name}:{str(dtype).split('(')[0]}" for name, dtype in frame.schema.items())


games, scores = bt.example_games(), ("home_score", "away_score")
exact, fit = bt.fit(games, scores=scores), bt.fit(games, scores=scores, prior_sd="auto")
board = exact.leaderboard()
assert (
    layout(board)
    == layout(fit.leaderboard())
    == (
        "rank:Int64 team:String rating:Float64 low:Float64 high:Float64 best_rank:Int64 "
        "worst_rank:Int64 games:Float64 note:String"
    )
), layout(board)
assert board.equals(exact.leaderboard("elo", level=0.95, min_games=0, anchor=None))
assert board["rating"].round().to_list() == [1084, 1000, 972, 944, None, None, None, None]
assert fit.prior_sd == "auto"
assert fit.leaderboard().select(pl.col("rating", "low", "high").round()).row(0) == (1163, 914, 1413)
anchored = fit.leaderboard("krach", anchor=("Otters", 50), min_games=2)
assert math.isclose(anchored["rating"][0], 50)
assert anchored["low"][0] < 50 < anchored["high"][0]

# Every team keeps a rank under a prior, linked to the others or not.
apart = pl.DataFrame({"home": ["a", "b", "x"], "away": ["b", "c", "y"], "result": "H"})
ranks = apart.bt.fit(prior_sd=1, teams=["new"]).leaderboard("strength")["rank"]
assert ranks.null_count() == 0
assert ranks.is_sorted()

series = pl.DataFrame({"home": ["A", "B"], "away": ["B", "A"], "won": [30, 22], "lost": [10, 18]})
fits = {e: series.bt.fit(counts=("won", "lost"), home_effect=e) for e in ("none", "single")}
shared = fits["single"].coefficients(level=0.95)
assert layout(shared) == "name:String estimate:Float64 std_error:Float64 low:Float64 high:Float64"
assert shared["name"].to_list() == ["home_advantage"]
assert math.isclose(shared["estimate"][0], math.log(3 * 22 / 18) / 2, abs_tol=1e-7)
compared = bt.compare(fits)
assert compared.columns == ["model", "parameters", "log_likelihood", "aic", "delta_aic"]
assert compared["model"].to_list() == ["single", "none"]
hosted = series.with_columns(x=1.0, venue=pl.Series([1, 2]))
adjusted = hosted.bt.fit(counts=("won", "lost"), covariates=["x"], cluster="venue")
assert math.isclose(adjusted.coefficients()["estimate"][0], shared["estimate"][0], abs_tol=1e-7)
assert adjusted.tally().columns[-2:] == ["x", "venue"]

log = pl.DataFrame({"w": ["A", "B"], "l": ["B", "A"], "at": ["@", None], "score": ["2-1", "1-1"]})
tally = log.bt.fit(winner="w", loser="l", scores="score", venue="at").tally()
assert tally.rows() == [("B", "A", False, 0, 1, 1)]

fixtures = pl.DataFrame({"home": ["Otters", "Foxes"], "away": ["Kites", "Moles"]})
season = fit.simulate(fixtures)
assert layout(season) == (
    "team:String points:Float64 mean_points:Float64 low:Float64 high:Float64 p_first:Float64 "
    "p_last:Float64 p_rank:List"
), layout(season)
defaults = {"points": (2, 1, 0), "standings": None, "runs": 10_000, "seed": 0, "level": 0.9}
assert season.equals(fit.simulate(fixtures, "home", "away", **defaults))
assert (season["points"].sum(), round(season["mean_points"].sum(), 6)) == (32, 36)
assert fit.simulate(fixtures, standings=0, runs=100)["points"].sum() == 0

for chart in (
    fit.plot.leaderboard(scale="krach", level=0.9, min_games=1, anchor=("Foxes", 100), top=5),
    fit.plot.default(teams=["Otters", "Foxes"]),
    fit.plot.teams(method=None),
    fit.plot.places(season, top=40),
):
    assert isinstance(chart, alt.TopLevelMixin)
    assert "Otters" in chart.to_json(validate=False)
