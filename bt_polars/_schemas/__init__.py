"""The published pandera schemas. `python -m bt_polars._schemas DIR` writes them all."""

import pandera.polars as pa
from pandera.io.polars_io import to_json

from bt_polars._schemas import board_frames, fit_frames, inputs, track_frames


def as_json() -> dict[str, str]:
    """The text of each file in `schemas/`, by its name."""
    frames = fit_frames.frames() | board_frames.frames() | track_frames.frames()
    schemas = inputs.schemas() + [
        pa.DataFrameSchema(columns, ordered=True, name=name, description=description)
        for name, (description, columns) in frames.items()
    ]
    return {f"{schema.name}.json": f"{to_json(schema, indent=2)}\n" for schema in schemas}
