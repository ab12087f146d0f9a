"""What a saved fit holds: the tally and the options.

Loading fits the tally again, so a file holds nothing that depends on the engine.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.model import Games
from bt_polars._engine.solution import Solution, solve, under_prior
from bt_polars._files import container
from bt_polars._intake.call.arguments import COUNTS
from bt_polars._intake.call.columns import GROUND, Columns
from bt_polars._intake.call.options import parse
from bt_polars._intake.tally.contests import number_entrants
from bt_polars._intake.tally.groups import Groups, number_teams
from bt_polars._intake.tally.scan import count_piece, settle
from bt_polars._intake.tally.tally import merge, of_cells
from bt_polars._results.fit import frames
from bt_polars._results.shared.guards import warn_if_unconverged
from bt_polars._results.shared.result import Saved

# In the order of `Estimate.prior`.
_WIDTHS = ("strength_sd", "home_advantage_sd", "tie_propensity_sd", "covariate_sd")


def saved(groups: Groups, solution: Solution, columns: Columns) -> Saved:
    tally, model = frames.tally(groups, solution), solution.model
    cells = {f"key{k}": key for k, key in enumerate(groups.keys)}
    cells["unplayed"] = pl.Series(groups.unplayed)
    if groups.latest is not None:
        cells["latest"] = groups.latest
    if model.prior_sd == "auto":
        cells |= zip(_WIDTHS, map(pl.Series, solution.estimate.prior), strict=True)
    metadata: dict[str, Any] = {
        "prior_sd": model.prior_sd,
        "as_of": groups.timed,
        "columns": _fixture_names(columns),
        "rows": tally.height,
        "groups": container.embed(pl.DataFrame(cells)),
    }
    if groups.contests:
        metadata["contests"] = [key.name for key in groups.contests]
    cluster = None if groups.clusters is None else groups.clusters.name
    plain = cluster is None and "venue" not in columns and not groups.covariates
    if plain and model.prior_sd != "auto":
        return Saved(tally, metadata, 1)
    metadata |= {"covariates": groups.covariates, "cluster": cluster}
    return Saved(tally, metadata, 2)


def rebuild(frame: pl.DataFrame, metadata: dict[str, Any]) -> tuple[Groups, Solution, Columns]:
    if frame.height != metadata["rows"]:
        raise ValueError(f"it has {frame.height} rows of {metadata['rows']}")
    names = metadata["by"] + ["as_of"] * metadata["as_of"]
    form: dict[str, Any] = {"counts": COUNTS, "neutral": "neutral"}
    if "contests" in metadata:
        form = {"contest": metadata["contests"], **{n: n for n in ("entrant", "place", "weight")}}
    given = {
        **form,
        "teams": container.extract(metadata["teams"])["team"].to_list(),
        "by": names,
        "covariates": metadata.get("covariates"),
        "cluster": metadata.get("cluster"),
        "home_effect": metadata["home_effect"],
        "ties": metadata["ties"],
        "prior_sd": metadata["prior_sd"],
    }
    options, cells = parse(given), container.extract(metadata["groups"])
    scanned = settle(
        count_piece(frame, options), options
    )  # its doubts are not about the user's table
    # Groups with no games have no row in the tally, so they come from the metadata.
    keys = [cells[f"key{k}"].alias(name) for k, name in enumerate(names)]
    tally = merge([scanned.games, of_cells(keys, np.array(cells["unplayed"]), scanned.games.ids)])
    games: Games
    if scanned.played is None:
        groups, games = number_teams(tally, options.teams, timed=False)
    else:
        groups, games = number_entrants(tally, scanned.played, options)
    groups = replace(
        groups, timed=metadata["as_of"], latest=cells.get_column("latest", default=None)
    )
    solution = solve(games, options.model)
    if options.model.prior_sd == "auto":
        # The same search gives the fit back to the last digit. Another release's may end elsewhere.
        chosen = np.array(cells.select(_WIDTHS).to_numpy().T)
        if not np.allclose(solution.estimate.prior, chosen, rtol=1e-9, atol=0):
            solution = under_prior(solution, chosen)
    warn_if_unconverged(groups, ~solution.estimate.converged)
    return groups, solution, _columns(metadata)


def _fixture_names(columns: Columns) -> dict[str, Any]:
    """The field `columns`, which came before `input` and has only what fixtures need.

    No fixtures have a column named by an expression's text, so `predict` says that they lack it.
    """
    hosted = columns.hosted()
    names = hosted.as_json()
    names |= {
        name: names[name] or str(hosted.get(name)) for name in GROUND if names.get(name, 0) is None
    }
    fields = {name: names.get(name) for name in ("home", "away", "neutral", "date")}
    later = {name: names[name] for name in ("venue", "covariates") if name in names}
    return fields | {"by": names.get("by", [])} | later


def _columns(metadata: dict[str, Any]) -> Columns:
    names = metadata["columns"]
    if "input" in metadata:
        ground = {name: names[name] for name in GROUND if name in metadata["input"]}
        return Columns.from_json(metadata["input"] | ground)
    needed = ("home", "away", *["date"] * metadata["as_of"])
    return Columns.from_json({k: v for k, v in names.items() if k in needed or v not in (None, [])})
