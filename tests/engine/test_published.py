"""Real results, against published fits and against what a balanced schedule must give."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from tables import SCORES, every_model

import bt_polars as bt

# Butler and Whelan, Table 3: RRWP on October 18, on October 25 and at the end.
WAC = {
    "Air Force": (0.667, 0.635, 0.849),
    "San Diego State": (0.600, 0.967, 0.821),
    "BYU": (0.233, 0.488, 0.813),
    "Wyoming": (0.967, 0.967, 0.764),
    "Rice": (0.667, 0.450, 0.629),
    "Colorado State": (0.667, 0.658, 0.629),
    "Utah": (0.600, 0.867, 0.613),
    "Fresno State": (0.300, 0.609, 0.576),
    "TCU": (0.667, 0.610, 0.560),
    "SMU": (0.667, 0.529, 0.499),
    "UTEP": (0.667, 0.441, 0.337),
    "San Jose State": (0.667, 0.380, 0.337),
    "Tulsa": (0.200, 0.100, 0.372),
    "New Mexico": (0.200, 0.133, 0.100),
    "UNLV": (0.133, 0.100, 0.067),
    "Hawaii": (0.100, 0.067, 0.033),
}
WEEK = {
    ("Air Force", "Tulsa"): ["dominates", "dominates"],
    ("Wyoming", "Rice"): ["dominates", "dominates"],
    ("Colorado State", "TCU"): ["equivalent", "equivalent"],
    ("SMU", "UNLV"): ["dominates", "dominates"],
    ("San Diego State", "Utah"): ["incomparable", "dominates"],
    ("BYU", "San Jose State"): ["dominated", "equivalent"],
    ("Fresno State", "UTEP"): ["dominated", "equivalent"],
    ("New Mexico", "Hawaii"): ["incomparable", "dominates"],
}


@pytest.fixture(scope="module")
def wac(data):
    cutoffs = [date(1998, 10, 18), date(1998, 10, 25), date(1998, 12, 31)]
    games = pl.read_csv(data / "wac1998.csv")
    return games.bt.fit("home_team", "away_team", **SCORES, date="date", as_of=cutoffs)


def test_wac_rrwp(wac):
    found = dict(wac.teams().group_by("team").agg("rrwp").rows())
    assert found == {team: pytest.approx(list(rrwp), abs=5e-4) for team, rrwp in WAC.items()}


def test_wac_changes_of_relation(wac):
    relations = wac.pairs().group_by("home", "away").agg(pl.col("relation").head(2))
    found = {(home, away): both for home, away, both in relations.rows()}
    assert {pair: found[pair] for pair in WEEK} == WEEK


def estimates(fit, quantity, **options):
    rows = fit.intervals(**options).filter(pl.col("quantity") == quantity)
    return {team: found for team, *found in rows.select("team", "estimate", "std_error").rows()}


def test_baseball(data):
    games = pl.read_csv(data / "baseball.csv")
    fit = games.bt.fit(
        "home.team", "away.team", counts=("home.wins", "away.wins"), home_effect="single"
    )
    published = {
        "Baltimore": [0, 0],
        "Boston": [1.1438027, 0.3378422],
        "Cleveland": [0.7046945, 0.3350014],
        "Detroit": [1.4753572, 0.3445518],
        "Milwaukee": [1.6195550, 0.3473653],
        "New York": [1.2813404, 0.3404034],
        "Toronto": [1.3271104, 0.3403222],
    }
    found = estimates(fit, "strength", reference="Baltimore")
    assert found == {team: pytest.approx(pair, abs=1e-6) for team, pair in published.items()}
    assert estimates(fit, "home_advantage") == {None: pytest.approx([0.3023, 0.1309], abs=5e-5)}


def test_pudding(data):
    fit = pl.read_csv(data / "pudding.csv").bt.fit(
        "i", "j", counts=("w_ij", "w_ji", "t_ij"), ties="single"
    )
    published = [
        [0, 0],
        [0.2202, 0.1872],
        [0.1530, 0.1935],
        [0.1753, 0.1882],
        [0.1339, 0.1927],
        [0.3771, 0.1924],
    ]
    found = estimates(fit, "strength", reference=1)
    assert found == {k + 1: pytest.approx(pair, abs=2e-4) for k, pair in enumerate(published)}
    assert estimates(fit, "tie_propensity") == {None: pytest.approx([-0.2919, 0.0825], abs=2e-4)}


@pytest.mark.parametrize(("ties", "published"), [("half", 0.6554), ("single", 1.0100)])
def test_arena(data, ties, published):
    votes = pl.read_csv(data / "arena_counts.csv")
    summary = votes.bt.fit(
        "model_a", "model_b", counts=("wins_a", "wins_b", "ties"), ties=ties
    ).summary()
    assert -summary["log_likelihood"][0] / summary["games"][0] == pytest.approx(published, abs=5e-5)


@every_model
@pytest.mark.parametrize("season", ["0304", "2324"])
def test_a_balanced_schedule_gives_the_real_table(data, season, model):
    games = pl.read_csv(data / f"premier-league-{season}.csv")
    points = (3, 1, 0) if model["ties"] == "team" else (2, 1, 0)
    table = games.bt.teams("HomeTeam", "AwayTeam", result="FTR", points=points, **model)
    assert table.height == 20
    for team, rrwp, rrppg in table.select("team", "rrwp", "rrppg").rows():
        home, away = (
            games.filter(pl.col(side) == team)["FTR"] for side in ("HomeTeam", "AwayTeam")
        )
        won, tied = (
            (home == "H").sum() + (away == "A").sum(),
            (home == "D").sum() + (away == "D").sum(),
        )
        assert rrwp == pytest.approx((won + tied / 2) / 38, abs=1e-10)
        assert rrppg == pytest.approx((points[0] * won + tied) / 38, abs=1e-10)


@every_model
def test_internationals_meet_the_likelihood_equations(data, model):
    games = pl.read_csv(data / "international_results.csv").rename(
        {"home_team": "home", "away_team": "away"}
    )
    fit = games.bt.fit(**SCORES, neutral="neutral", **model)
    assert fit.pairs().height == 337 * 336
    rows = fit.predict(fit.tally())
    assert rows["determined"].all()
    total = pl.col("home_wins") + pl.col("away_wins") + pl.col("ties")
    rows = rows.with_columns(
        lead=pl.col("home_wins")
        - pl.col("away_wins")
        - total * (pl.col("p_home") - pl.col("p_away")),
        tied=pl.col("ties") - total * pl.col("p_tie"),
    )
    sides = pl.concat(
        rows.select(
            "tied", team=side, own=sign * pl.col("lead"), hosts=pl.col("lead") * ~pl.col("neutral")
        )
        for side, sign in (("home", 1), ("away", -1))
    )
    sides = sides.group_by("team").sum()
    gaps = [sides["own"].abs().max()]
    for column, scope in (("hosts", model["home_effect"]), ("tied", model["ties"])):
        gaps += {"single": [sides[column].sum()], "team": sides[column].to_list()}.get(scope, [])
    assert np.abs(gaps).max() < 4e-9  # `lead` counts a game twice, and both sides count it


def test_other_real_tables(data):
    england = pl.read_parquet(data / "england.parquet").bt.fit(
        "home",
        "visitor",
        scores=("hgoal", "vgoal"),
        by=["Season", "division"],
        home_effect="single",
        ties="single",
    )
    assert england.summary().select(
        pl.len(), pl.sum("games"), pl.all_horizontal("converged").all()
    ).row(0) == (440, 208_028, True)
    nfl = pl.read_csv(data / "nfl.csv").bt.fit("home_team", "away_team", **SCORES, by="season")
    assert nfl.summary().select(pl.sum("games", "unplayed")).row(0) == (7548 - 272, 272)
    tennis = bt.fit(
        pl.read_parquet(data / "tennis2024.parquet"), winner="winner_id", loser="loser_id"
    )
    assert tennis.summary().select("teams", "classes").row(0) == (3319, 1333)
    lizards = pl.read_csv(data / "flatlizards.csv").bt.fit(winner="winner", loser="loser")
    assert lizards.summary()["separation"][0] == "complete"
    assert pl.read_csv(data / "chess.csv").bt.fit("white", "black").summary()["games"][0] == 4624
    votes = pl.read_csv(data / "llmfao.csv").bt.fit("left", "right", result="winner")
    assert votes.summary()["games"][0] == 8931
