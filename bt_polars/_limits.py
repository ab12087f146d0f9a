"""The sizes past which a job is refused at once. `docs/performance.md` lists them for users."""

from bt_polars._errors import LimitError

PAIR_ROWS = 50_000_000
COMPARED_ROWS = 200_000_000
AS_OF_ROWS = 50_000_000
TEAM_MODEL_TEAMS = 20_000
TEAM_MODEL_DIRECTIONS = 10_000
UNBOUNDED_SHARED_TEAMS = 10_000
REACH_WORK = 200_000_000
WALD_PARAMETERS = 10_000
DETAILED_VALUES = 160_000_000
OPEN_COEFFICIENT_TEAMS = 5_000
OPEN_COEFFICIENT_ROWS = 250_000
BOOTSTRAP_VALUES = 20_000_000
SIMULATED_PLACES = 25_000_000


def check(size: int, limit: int, what: str, way_round: str) -> None:
    """Refuse a `size` past `limit`. `what` has one `{}`, for the size."""
    if size > limit:
        raise LimitError(f"{what.format(f'{size:,}')}; the limit is {limit:,}. {way_round}")
