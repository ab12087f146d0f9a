"""The published pandera schemas. `python -m bt_polars._schemas DIR` writes them all."""

import pandera.polars as pa
from pandera.io.polars_io import to_json

from bt_polars._schemas import board_frames, competition_frames, fit_frames, inputs, track_frames


def every_schema() -> dict[str, pa.DataFrameSchema]:
    frames = fit_frames.frames() | board_frames.frames() | track_frames.frames()
    frames |= competition_frames.frames()
    tables = {str(schema.name): schema for schema in competition_frames.inputs()}
    return (
        inputs.schemas()
        | tables
        | {
            name: pa.DataFrameSchema(columns, ordered=True, name=name, description=description)
            for name, (description, columns) in frames.items()
        }
    )


def as_json() -> dict[str, str]:
    """The text of each file in `schemas/`, by its name. JSON cannot hold a check across cells."""
    schemas = every_schema()
    for schema in schemas.values():
        schema.checks = []
    return {f"{name}.json": f"{to_json(schema, indent=2)}\n" for name, schema in schemas.items()}
