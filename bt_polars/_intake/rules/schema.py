"""The rules as a pandera schema, with a named check for each on the column that it blames.

pandera costs 0.4 s to import and three queries a check. So one query first asks whether any rule
is broken, and only a table that fails it is taken through the schema, which says where and how.
"""

import threading
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from bt_polars._intake.rules.rules import Rule

if TYPE_CHECKING:
    import pandera.polars as pa

_thread = threading.local()


def broken_rules(games: pl.DataFrame, rules: tuple[Rule, ...]) -> dict[Rule, pl.Series]:
    """Each rule that some of these parsed rows break, and which rows do."""
    quick = games.lazy().select(rule.broken.any().alias(str(k)) for k, rule in enumerate(rules))
    if not rules or not any(quick.collect(engine="in-memory").row(0)):
        return {}
    # While a thread of Polars waits for pandera's queries, it takes on other groups of an `over`.
    # If each of those called pandera too, they would nest until the stack ran out.
    if getattr(_thread, "validating", False):
        return by_expressions(games, rules)
    _thread.validating = True
    try:
        return by_checks(games, rules)
    finally:
        _thread.validating = False


def by_expressions(games: pl.DataFrame, rules: tuple[Rule, ...]) -> dict[Rule, pl.Series]:
    found = games.select(r.broken.fill_null(False).alias(str(k)) for k, r in enumerate(rules))
    return {rule: rows for rule, rows in zip(rules, found, strict=True) if rows.any()}


def by_checks(games: pl.DataFrame, rules: tuple[Rule, ...]) -> dict[Rule, pl.Series]:
    """pandera's switches in the environment do not apply here."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    # The context is this thread's own, so other threads keep their settings.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        try:
            schema_of(rules).validate(games, lazy=True)
        except SchemaErrors as report:
            passed = {(e.schema.name, e.check.name): e.check_output for e in report.schema_errors}
        else:
            passed = {}
    return {
        rule: ~passed[key].lazy().collect().to_series()
        for rule in rules
        if (key := (rule.column, rule.what)) in passed
    }


@cache
def schema_of(rules: tuple[Rule, ...]) -> "pa.DataFrameSchema":
    """A check has the name that `validate` gives as the `problem`."""
    import pandera.polars as pa

    def check(rule: Rule) -> pa.Check:
        obeys = ~rule.broken.fill_null(False)
        return pa.Check(
            lambda data: data.lazyframe.select(obeys),
            name=rule.what,
            ignore_na=False,
            n_failure_cases=1,
        )

    columns = {
        name: pa.Column(checks=[check(r) for r in rules if r.column == name], nullable=True)
        for name in dict.fromkeys(rule.column for rule in rules)
    }
    return pa.DataFrameSchema(columns, name="games")
