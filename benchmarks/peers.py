"""What we are measured against. Each peer's input is built outside the timer, in its best form.

Imports are local, since arena-rank runs in an environment of its own.
"""

import numpy as np

from benchmarks.measure import timed


def evalica_lists(games):
    from evalica import Winner

    meaning = {"home": Winner.X, "away": Winner.Y, "tie": Winner.Draw}
    winners = [meaning[result] for result in games["result"].to_list()]
    return games["home"].to_list(), games["away"].to_list(), winners


def _votes(path):
    import pandas as pd

    names = {"home": "model_a", "away": "model_b", "result": "winner"}
    games = pd.read_parquet(path).rename(columns=names)
    return games.assign(winner=games["winner"].map(names | {"tie": "tie"}))


def arena_rank(path):
    from arena_rank.models.bradley_terry import BradleyTerry
    from arena_rank.utils.data_utils import PairDataset

    games = _votes(path)

    def fit():
        data = PairDataset.from_pandas(games)
        ratings = BradleyTerry(n_competitors=len(data.competitors)).fit(data).params["ratings"]
        return list(data.competitors), np.asarray(ratings).tolist()

    took, (names, strengths) = timed(fit)
    return {"seconds": took, "names": names, "strengths": strengths}


def arena_rank_contextual(path):
    """With no penalty or reweighting. A first fit compiles it, and is not timed."""
    from arena_rank.models.contextual_bradley_terry import ContextualBradleyTerry
    from arena_rank.utils.data_utils import ContextualPairDataset

    games = _votes(path)
    covariates = list(games.columns[3:])
    model = ContextualBradleyTerry(games["model_a"].nunique(), len(covariates), reg=0)
    start = model.params

    def fit():
        data = ContextualPairDataset.from_pandas(
            games, covariates, reweighted=False, normalize_features=False
        )
        model.params = start
        found = model.fit(data).params
        return {
            "names": list(data.competitors),
            "strengths": np.asarray(found["ratings"]).tolist(),
            "coefficients": np.asarray(found["coeffs"]).tolist(),
        }

    fit()
    took, found = timed(fit)
    return {"seconds": took, **found}


def choix(path):
    """It has no ties, so it gets a matrix of wins and half wins, built in the timer."""
    import choix
    import polars as pl

    games = pl.read_parquet(path)

    def fit():
        counted = games.group_by("home", "away", "result").len()
        names = pl.concat([counted["home"], counted["away"]]).unique()
        home, away = (
            counted.select(pl.col("home", "away").cast(pl.Enum(names)).to_physical()).to_numpy().T
        )
        share = counted["result"].replace_strict({"home": 1.0, "away": 0.0, "tie": 0.5})
        wins = np.zeros((len(names), len(names)))
        np.add.at(wins, (home, away), (counted["len"] * share).to_numpy())
        np.add.at(wins, (away, home), (counted["len"] * (1 - share)).to_numpy())
        return names.to_list(), choix.ilsr_pairwise_dense(wins).tolist()

    took, (names, strengths) = timed(fit)
    return {"seconds": took, "names": names, "strengths": strengths}


def whole_table_programme(games, home_effect, ties):
    """One linear programme that finds the strict rows of the whole table, and no more.

    Returns its time, and for each distinct game and losing outcome whether that row is strict.
    """
    import polars as pl
    from scipy import optimize, sparse

    names = pl.Enum(pl.concat([games["home"], games["away"]]).unique().sort())
    count, outcomes = len(names.categories), ["home", "away", "tie"][: 2 if ties == "half" else 3]
    if ties == "half":
        tied = games.filter(result="tie")
        halves = [tied.with_columns(result=pl.lit(side)) for side in outcomes]
        games = pl.concat([games.remove(result="tie"), *halves])
    rows = games.unique().join(pl.DataFrame({"loser": outcomes}), how="cross")
    rows = rows.filter(pl.col("loser") != pl.col("result")).sort(pl.all())

    def parameter(side, block, scope):
        team = rows[side].cast(names).to_physical().to_numpy().astype(int) * (scope == "team")
        where = np.arange(rows.height), block * count + team
        weight = ~rows["neutral"].to_numpy() if block == 1 else np.ones(rows.height)
        return sparse.csr_array((weight * float(scope in ("single", "team")), where), shape)

    shape = rows.height, 3 * count
    score = {
        side: parameter(side, 0, "team") + sign / 2 * parameter(side, 1, home_effect)
        for side, sign in (("home", 1), ("away", -1))
    }
    score["tie"] = sum(score[side] + parameter(side, 2, ties) for side in ("home", "away")) / 2
    lead = sum(
        sparse.diags_array((rows["result"] == o).to_numpy() * 1.0 - (rows["loser"] == o).to_numpy())
        @ score[o]
        for o in outcomes
    )
    took, found = timed(
        lambda: optimize.linprog(
            np.r_[np.zeros(shape[1]), -np.ones(rows.height)],
            A_ub=sparse.hstack([-lead, sparse.eye_array(rows.height)]),
            b_ub=np.zeros(rows.height),
            bounds=[(None, None)] * shape[1] + [(0, 1)] * rows.height,
            options={"time_limit": 120},
        )
    )
    return took, rows.with_columns(strict=found.x[shape[1] :] > 0.5) if found.success else None
