"""Linear programmes, through HiGHS. A solver's failure is an error, never a verdict."""

from typing import Any

from bt_polars._engine.arrays import Floats
from bt_polars._engine.deferred import optimize
from bt_polars._errors import BTError

_INFEASIBLE = 2


def solver_failure(detail: str) -> BTError:
    return BTError(
        f"The separation analysis could not be verified ({detail}), so no answer is given. "
        "Models without team-level parameters need no such solver. Please report this table."
    )


def minimise(cost: Floats, *, may_be_infeasible: bool = False, **programme: Any) -> Any:
    """The result of `scipy.optimize.linprog` at an optimum, or None where allowed."""
    result = optimize.linprog(cost, **programme)
    if result.status == _INFEASIBLE and may_be_infeasible:
        return None
    if result.status != 0:
        raise solver_failure(result.message)
    return result
