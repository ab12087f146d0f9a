"""The rules of a game as a pandera schema, which every slice of every table must pass."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from bt_polars._intake.rules import Rule

if TYPE_CHECKING:
    import pandera.polars as pa

_thread = threading.local()
_with_pandas = True


@cache
def games_schema(rules: tuple[Rule, ...]) -> "pa.DataFrameSchema":
    """One check holds all the rules, since each check costs pandera three queries of its own."""
    with nullcontext() if _with_pandas or "pandas" in sys.modules else _pandas_hidden():
        import pandera.polars as pa

    broken = pl.any_horizontal(rule.broken.any() for rule in rules)

    def obeys_the_rules(games: pa.PolarsData) -> bool:
        return not games.lazyframe.select(broken).collect(engine="in-memory").item()

    return pa.DataFrameSchema(checks=pa.Check(obeys_the_rules), name="games")


def forgo_pandas() -> None:
    """Let pandera load as it does where pandas is not installed, in under half the time.

    It then cannot validate pandas frames, so this is only for a program that owns its process.
    """
    global _with_pandas
    _with_pandas = False


class _NoPandas:
    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


@contextmanager
def _pandas_hidden() -> Iterator[None]:
    finder = _NoPandas()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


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
