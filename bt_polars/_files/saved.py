"""Saved fits: the tally as Parquet, with all else in its metadata.

`docs/saved-fits.md` has the format. Loading fits the tally again, so a file holds nothing that
depends on the engine.
"""

import base64
import io
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from bt_polars._engine.solution import solve
from bt_polars._errors import DataError
from bt_polars._files.atomic import replacing
from bt_polars._files.sources import UNREADABLE
from bt_polars._intake.groups import number_teams
from bt_polars._intake.options import COUNTS, Column, Columns, FitOptions, parse
from bt_polars._intake.tables import sources_of
from bt_polars._intake.tally import merge, tally_of
from bt_polars._results.fit import Fit
from bt_polars._results.notices import warn_if_unconverged
from bt_polars._version import __version__

FORMAT_VERSION = 1
_KEY = "bt_polars"


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    content = as_bytes(fit)
    with replacing(Path(path).expanduser()) as temporary:
        temporary.write_bytes(content)


def as_bytes(fit: Fit) -> bytes:
    groups, columns, tally = fit._groups, fit._columns, fit.tally()
    neutral = columns.neutral
    if isinstance(neutral, pl.Expr):
        # No fixtures have a column of this name, so `predict` will say that it needs one.
        neutral = _plain_name(neutral) or str(neutral)
    keys = {f"key{k}": key for k, key in enumerate(groups.keys)}
    metadata = {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "home_effect": fit.home_effect,
        "ties": fit.ties,
        "prior_sd": fit.prior_sd,
        "by": [key.name for key in groups.by],
        "as_of": groups.timed,
        "columns": {
            "home": _plain_name(columns.home),
            "away": _plain_name(columns.away),
            "neutral": neutral,
            "date": _plain_name(columns.date),
            "by": [_plain_name(key) for key in columns.by],
        },
        "rows": tally.height,
        "groups": _embed(pl.DataFrame({**keys, "unplayed": groups.unplayed})),
        "teams": _embed(groups.roster.to_frame("team")),
    }
    return _parquet(tally, {_KEY: json.dumps(metadata)})


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a file that `Fit.save` wrote, with this release or any before it.

    Raises `DataError` for a file that is truncated, is not a saved fit, or is of a later format.
    """
    return _from_bytes(Path(path).expanduser().read_bytes(), repr(os.fspath(path)))


def unpickle(content: bytes, columns: dict[str, Any]) -> Fit:
    """Pickles name this function, so it keeps its name and place."""
    return replace(_from_bytes(content, "The pickle"), _columns=Columns(**columns))


def _from_bytes(content: bytes, name: str) -> Fit:
    if not content.startswith(b"PAR1"):
        raise DataError(f"{name} is not a saved fit: it is not Parquet. Write one with `Fit.save`.")
    damaged = f"{name} is truncated or damaged. Restore it, or fit the games again"
    try:
        text = pl.read_parquet_metadata(io.BytesIO(content)).get(_KEY)
    except UNREADABLE as error:
        raise DataError(f"{damaged}.") from error
    if text is None:
        raise DataError(
            f"{name} is a Parquet file but not a saved fit. Use one that `Fit.save` wrote, such as "
            "fit.parquet in an output folder."
        )
    try:
        metadata = json.loads(text)
        if (version := metadata["format_version"]) <= FORMAT_VERSION:
            return _rebuild(pl.read_parquet(io.BytesIO(content)), metadata)
    except (*UNREADABLE, ValueError, LookupError, TypeError) as error:
        raise DataError(f"{damaged} ({type(error).__name__}: {error}).") from error
    raise DataError(
        f"{name} has format version {version}, and bt_polars {__version__} reads up to "
        f"{FORMAT_VERSION}. Upgrade bt_polars."
    )


def _rebuild(frame: pl.DataFrame, metadata: dict[str, Any]) -> Fit:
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
    options, cells = parse("home", "away", given), _extract(metadata["groups"])
    # Groups with no games have no row in the tally, so they come from the metadata.
    gameless = replace(
        tally_of(frame.clear(), options),
        keys=[cells[f"key{k}"].alias(name) for k, name in enumerate(names)],
        unplayed=np.array(cells["unplayed"]),
    )
    tally = merge([tally_of(frame, options), gameless])
    groups, games = number_teams(
        tally, _extract(metadata["teams"])["team"].to_list(), metadata["as_of"]
    )
    solution = solve(games, options.model)
    warn_if_unconverged(groups, ~solution.estimate.converged)
    columns = metadata["columns"]
    return Fit(groups, solution, Columns(**columns | {"by": tuple(columns["by"])}))


def _plain_name(column: Column | None) -> str | None:
    """The name under which fixtures would hold this column, unless that would be a guess."""
    if not isinstance(column, pl.Expr):
        return column
    if column.meta.is_column():
        return column.meta.output_name()
    name = column.meta.output_name(raise_if_undetermined=False)
    aliased = not column.meta.eq(column.meta.undo_aliases())
    return name if aliased and name not in sources_of(column) else None


def _parquet(frame: pl.DataFrame, metadata: dict[str, str] | None = None) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, metadata=metadata)
    return buffer.getvalue()


def _embed(frame: pl.DataFrame) -> str:
    return base64.b64encode(_parquet(frame)).decode()


def _extract(text: str) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(base64.b64decode(text, validate=True)))
