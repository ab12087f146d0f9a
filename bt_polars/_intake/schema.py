"""The pandera schema of the games, as they stand once the outcome's form has been read."""

import threading
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from bt_polars._intake.options import COUNTS

if TYPE_CHECKING:
    import pandera.polars as pa

_thread = threading.local()


@cache
def games_schema(columns: tuple[str, ...] | None = None) -> "pa.DataFrameSchema":
    """The whole schema, or the part that covers `columns`."""
    import pandera.polars as pa

    def amount(description: str) -> pa.Column:
        check = pa.Check.in_range(0, 1.7976931348623157e308)
        return pa.Column(pl.Float64, check, required=False, description=description)

    parts = {
        "home": pa.Column(description="The first-listed side's id. Differs from away."),
        "away": pa.Column(description="The other side's id."),
        "result": pa.Column(
            pl.UInt8,
            pa.Check.le(2),
            required=False,
            description="0 a home win, 1 an away win, 2 a tie: from labels, scores or winners.",
        ),
        **{name: amount("In place of result: how many games ended so.") for name in COUNTS},
        "neutral": pa.Column(pl.Boolean, required=False, description="No side was at home."),
        "weight": amount("How many games the row counts as."),
        "date": pa.Column(required=False, description="A date, a datetime or a round number."),
    }
    parts |= {name: pa.Column() for name in columns or () if name not in parts}
    return pa.DataFrameSchema(
        {name: part for name, part in parts.items() if columns is None or name in columns},
        checks=pa.Check(
            lambda data: data.lazyframe.select(pl.col("home") != pl.col("away")), name="two_teams"
        ),
        name="games",
        description="The games that were played, whichever columns and outcome form they came in.",
    )


def is_validating() -> bool:
    """Whether pandera is already at work further up this thread's stack.

    While a thread of Polars waits for pandera's query, it takes on other groups of the same `over`
    or `agg`. If each of those called pandera too, they would nest until the stack ran out. They
    use `Rows.problems` alone, which finds the same rows.
    """
    return getattr(_thread, "validating", False)


def violation(games: pl.DataFrame) -> str | None:
    """What pandera finds wrong, if anything. Its switches in the environment do not apply here."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaError, SchemaErrors

    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        _thread.validating = True
        try:
            games_schema(tuple(games.columns)).validate(games)
        except (SchemaError, SchemaErrors) as error:
            return str(error)
        finally:
            _thread.validating = False
    return None
