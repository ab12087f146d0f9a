"""Solve a fit's games again by other routes through the engine."""

from dataclasses import replace

from bt_polars._engine.routes import Routes
from bt_polars._engine.solution import solve
from bt_polars._results.shared.guards import warn_if_unconverged


def rerouted(fit, **routes):
    solution = solve(fit._solution.games, replace(fit._solution.model, routes=Routes(**routes)))
    warn_if_unconverged(fit._groups, ~solution.estimate.converged)
    return replace(fit, _solution=solution)
