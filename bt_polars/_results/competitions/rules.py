"""The options of `simulate` and `knockout` that are not tables, checked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from bt_polars._engine.arrays import Floats
from bt_polars._engine.seasons.table import NEED_SCORES, TIEBREAKS, Tiebreak
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Column, Points, checked_points
from bt_polars._results.shared.checks import check_whole
from bt_polars._spelling import option

MOST_POINTS = 1e100
OVERTIME_POINTS = (2, 1)


@dataclass(frozen=True, eq=False)
class Rules:
    points: Points
    overtime: Column | None
    overtime_points: tuple[float, float]
    tiebreak: tuple[Tiebreak, ...]
    keep_played: bool
    runs: int
    seed: int

    @classmethod
    def checked(
        cls,
        points: Points,
        overtime: Column | None,
        overtime_points: tuple[float, float],
        tiebreak: Tiebreak | Sequence[Tiebreak] | None,
        keep_played: bool,
        runs: int,
        seed: int,
    ) -> Self:
        check_whole("runs", runs, 1)
        check_whole("seed", seed, 0)
        points = checked_points(points)
        if max(map(abs, points)) > MOST_POINTS:
            raise OptionError(f"{option('points')} are too large to add up. Divide them.")
        if not isinstance(keep_played, bool | np.bool_):
            raise OptionError(f"{option('keep_played')} is True or False; got {keep_played!r}.")
        late = _overtime_points(overtime_points)
        if overtime is None and late != OVERTIME_POINTS:
            raise OptionError(
                f"{option('overtime_points')} needs {option('overtime')}: the column that is true "
                "for a game that went past normal time."
            )
        names = _tiebreak(tiebreak)
        return cls(points, overtime, late, names, bool(keep_played), int(runs), int(seed))

    @property
    def worth(self) -> Floats:
        """In the engine's order of results."""
        win, tie, loss = self.points
        return np.array([win, loss, tie, *self.overtime_points], dtype=np.float64)

    @property
    def by_scores(self) -> Tiebreak | None:
        """The first tie-breaker that needs scores."""
        return next((name for name in self.tiebreak if name in NEED_SCORES), None)


def _overtime_points(given: object) -> tuple[float, float]:
    values = list(given) if isinstance(given, Iterable) else []
    if len(values) != 2 or not all(
        isinstance(v, Real) and abs(float(v)) <= MOST_POINTS for v in values
    ):
        raise OptionError(
            f"{option('overtime_points')} must be two finite numbers, for a win and for a loss "
            f"past normal time, as in {option('overtime_points', OVERTIME_POINTS)}; got {given!r}."
        )
    return float(values[0]), float(values[1])


def _tiebreak(given: Tiebreak | Sequence[Tiebreak] | None) -> tuple[Tiebreak, ...]:
    if given is None:
        return ()
    # A set has no order, and the order is the rule.
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    for name in names:
        if not isinstance(name, str) or name not in TIEBREAKS:
            raise OptionError(
                f"{option('tiebreak')} lists, in order, any of {', '.join(map(repr, TIEBREAKS))}; "
                f"got {name!r}."
            )
    return tuple(name for name in names if name in TIEBREAKS)
