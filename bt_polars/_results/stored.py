"""What a saved fit holds: the tally and the options. `docs/saved-fits.md` has the format.

Loading fits the tally again, so a file holds nothing that depends on the engine.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.solution import Solution, solve
from bt_polars._files import container
from bt_polars._intake.groups import Groups, number_teams
from bt_polars._intake.one_pass import tally_of
from bt_polars._intake.options import COUNTS, Column, Columns, FitOptions, parse
from bt_polars._intake.tables import sources_of
from bt_polars._intake.tally import merge
from bt_polars._results import frames
from bt_polars._results.notices import warn_if_unconverged


def as_bytes(groups: Groups, solution: Solution, columns: Columns) -> bytes:
    tally, model = frames.tally(groups, solution), solution.model
    neutral = columns.neutral
    if isinstance(neutral, pl.Expr):
        # No fixtures have a column of this name, so `predict` will say that it needs one.
        neutral = plain_name(neutral) or str(neutral)
    keys = {f"key{k}": key for k, key in enumerate(groups.keys)}
    metadata = {
        "home_effect": model.home_effect,
        "ties": model.ties,
        "prior_sd": model.prior_sd,
        "by": [key.name for key in groups.by],
        "as_of": groups.timed,
        "columns": {
            "home": plain_name(columns.home),
            "away": plain_name(columns.away),
            "neutral": neutral,
            "date": plain_name(columns.date),
            "by": [plain_name(key) for key in columns.by],
        },
        "rows": tally.height,
        "groups": container.embed(pl.DataFrame({**keys, "unplayed": groups.unplayed})),
        "teams": container.embed(groups.roster.to_frame("team")),
    }
    return container.pack(tally, metadata, version=1)


def rebuild(frame: pl.DataFrame, metadata: dict[str, Any]) -> tuple[Groups, Solution, Columns]:
    if frame.height != metadata["rows"]:
        raise ValueError(f"it has {frame.height} rows of {metadata['rows']}")
    names = metadata["by"] + ["as_of"] * metadata["as_of"]
    given: FitOptions = {
        "counts": COUNTS,
        "neutral": "neutral",
        "by": names,
        "home_effect": metadata["home_effect"],
        "ties": metadata["ties"],
        "prior_sd": metadata["prior_sd"],
    }
    options, cells = parse("home", "away", given), container.extract(metadata["groups"])
    # Groups with no games have no row in the tally, so they come from the metadata.
    gameless = replace(
        tally_of(frame.clear(), options),
        keys=[cells[f"key{k}"].alias(name) for k, name in enumerate(names)],
        unplayed=np.array(cells["unplayed"]),
    )
    tally = merge([tally_of(frame, options), gameless])
    groups, games = number_teams(
        tally, container.extract(metadata["teams"])["team"].to_list(), metadata["as_of"]
    )
    solution = solve(games, options.model)
    warn_if_unconverged(groups, ~solution.estimate.converged)
    columns = metadata["columns"]
    return groups, solution, Columns(**columns | {"by": tuple(columns["by"])})


def plain_name(column: Column | None) -> str | None:
    """The name under which fixtures would hold this column, unless that would be a guess."""
    if not isinstance(column, pl.Expr):
        return column
    if column.meta.is_column():
        return column.meta.output_name()
    name = column.meta.output_name(raise_if_undetermined=False)
    aliased = not column.meta.eq(column.meta.undo_aliases())
    return name if aliased and name not in sources_of(column) else None
