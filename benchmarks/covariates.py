"""A million votes among 200 models, with four real-valued covariates."""

import os
import tempfile

import numpy as np

import bt_polars as bt
from benchmarks import checks, peers
from benchmarks.inputs import workload
from benchmarks.measure import isolated, side_by_side
from benchmarks.speed import HEADER, faster, memory, within

NAMES = ["x0", "x1", "x2", "x3"]


def _teams(votes):
    return lambda: bt.fit(votes, covariates=NAMES).teams()


def table():
    yield HEADER
    name, votes = "styled votes", workload("styled_votes")
    ours, small = side_by_side(_teams(votes), _teams(workload("styled_votes", rows=100_000)))
    yield within(name, ours, "a tenth of the size", small, 15)
    yield memory(name, isolated(fit_votes)["gib"], 1.5)
    if not (python := os.environ.get("ARENA_RANK_PYTHON")):
        yield [name, "", "arena-rank: not run, as ARENA_RANK_PYTHON is unset", "", "", ""]
        return
    with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
        votes.write_parquet(file.name)
        run = isolated(peers.arena_rank_contextual, file.name, python=os.path.abspath(python))
    if "capped" in run:
        yield [name, "", f"arena-rank: {run['capped']}", "", "", ""]
        return
    fit = bt.fit(votes, covariates=NAMES)
    gap = np.abs(fit.coefficients()["estimate"].to_numpy() - run["coefficients"]).max()
    gap = max(gap, checks.distance(fit.teams(), run["names"], np.array(run["strengths"])))
    checks.require(gap < 1e-2, f"arena-rank's estimates differ by {gap}")
    yield faster(name, ours, "arena-rank's contextual model", run["seconds"], 5)


def fit_votes():
    return {"teams": _teams(workload("styled_votes"))().height}
