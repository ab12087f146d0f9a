"""`.bt` on frames and expressions: each method is a typed function with its first argument bound.

The methods share their functions' signatures and docstrings, so the two cannot drift apart.
"""

from collections.abc import Callable
from types import MethodType
from typing import Any

import polars as pl

from bt_polars import _api, expr
from bt_polars._intake.games.team_rows import from_team_rows
from bt_polars._results.track.backtest import backtest
from bt_polars._results.track.build import track


class _Method:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __get__(self, namespace: "_Namespace | None", owner: type) -> Callable[..., Any]:
        return (
            self._function if namespace is None else MethodType(self._function, namespace._subject)
        )


class _Namespace:
    def __init__(self, subject: pl.DataFrame | pl.LazyFrame | pl.Expr) -> None:
        self._subject = subject


@pl.api.register_dataframe_namespace("bt")
@pl.api.register_lazyframe_namespace("bt")
class FrameNamespace(_Namespace):
    """Bradley-Terry fits of this table of games."""

    fit = _Method(_api.fit)
    track = _Method(track)
    backtest = _Method(backtest)
    teams = _Method(_api.teams)
    pairs = _Method(_api.pairs)
    validate = _Method(_api.validate)
    from_team_rows = _Method(from_team_rows)


@pl.api.register_expr_namespace("bt")
class ExprNamespace(_Namespace):
    """Bradley-Terry values for each row, with this column as the home side."""

    rrwp = _Method(expr.rrwp)
    rrppg = _Method(expr.rrppg)
    relation = _Method(expr.relation)
    probabilities = _Method(expr.probabilities)
    forecast = _Method(expr.forecast)
    teams = _Method(expr.teams)
    result = _Method(expr.result)
