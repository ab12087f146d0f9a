"""The rules of a game as a pandera schema, which every slice of every table must pass."""

import threading
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from bt_polars._intake.rules.rules import Rule

if TYPE_CHECKING:
    import pandera.polars as pa

_thread = threading.local()


@cache
def games_schema(rules: tuple[Rule, ...]) -> "pa.DataFrameSchema":
    """One check holds all the rules, since each check costs pandera three queries of its own."""
    import pandera.polars as pa

    broken = pl.any_horizontal(rule.broken.any() for rule in rules)

    def obeys_the_rules(games: pa.PolarsData) -> bool:
        return not games.lazyframe.select(broken).collect(engine="in-memory").item()

    return pa.DataFrameSchema(checks=pa.Check(obeys_the_rules), name="games")


def is_validating() -> bool:
    """Whether pandera is already at work further up this thread's stack.

    While a thread of Polars waits for pandera's query, it takes on other groups of the same `over`
    or `agg`. If each of those called pandera too, they would nest until the stack ran out. They
    use `Rows.problems` alone, which applies the same rules.
    """
    return getattr(_thread, "validating", False)


def violation(games: pl.DataFrame, rules: tuple[Rule, ...]) -> str | None:
    """What pandera finds wrong, if anything. Its switches in the environment do not apply here."""
    schema = games_schema(rules)

    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaError, SchemaErrors

    # The context is this thread's own, so other threads keep their settings.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        _thread.validating = True
        try:
            schema.validate(games.lazy())
        except (SchemaError, SchemaErrors) as error:
            return str(error)
        finally:
            _thread.validating = False
    return None
