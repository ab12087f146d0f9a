"""Checks of the arguments that several of a result's methods share."""

from numbers import Integral, Real

from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Points, checked_points
from bt_polars._spelling import option


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise OptionError(
            f"{option('level')} must lie between 0 and 1, such as 0.95; got {level!r}."
        )


def check_whole(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise OptionError(f"{option(name)} must be a whole number, {least} or more; got {value!r}.")


def check_points(points: Points, tied_as_half: bool) -> Points:
    """Half wins cannot price a tie at anything but midway between a win and a loss."""
    win, tie, loss = checked_points(points)
    if tied_as_half and abs(2 * tie - win - loss) > 1e-12 * max(abs(win), abs(loss)):
        raise OptionError(
            f"{option('points', tuple(points))} does not put a tie midway, but "
            f"{option('ties', 'half')} counts this table's ties as half wins. Fit with "
            f"{option('ties', 'single')} or {option('ties', 'team')}, which suit any points."
        )
    return win, tie, loss
