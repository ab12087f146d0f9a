"""Prove from the fit itself that the coefficients are finite.

At a maximum every outcome in play has a positive probability, and the likelihood equations blend
the cone's rows to zero with those weights, so none of them is strict. If the information is also
regular, no direction along which they are all level moves a coefficient.
"""

from dataclasses import replace

import numpy as np

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._engine.fitting import steps
from bt_polars._engine.fitting.likelihood import Point
from bt_polars._engine.fitting.newton import maximise
from bt_polars._engine.fitting.problem import Estimate, Problem
from bt_polars._engine.separation.analysis import Separation

# A result that can be separated gains about 1 in log odds a step. Within this many steps its weight
# stays far above rounding, so a fit that is running away cannot seem to have settled.
_STEPS = 25
_INDEPENDENT = 1e-11
_NO_INFORMATION = 1e-200


def fit_and_prove(separation: Separation, start: Estimate | None = None) -> tuple[Estimate, Bools]:
    """The fit with no prior, and the groups in which it proves each free coefficient finite."""
    separation = replace(separation, model=replace(separation.model, prior_sd=None))
    estimate, problem = maximise(separation, start, most_steps=_STEPS), Problem(separation)
    proved = np.asarray(separation.coefficient_pinned.all(axis=0))
    for groups in problem.batches():
        proved[groups] = converged = estimate.converged[groups]
        if converged.any():
            with np.errstate(all="ignore"):
                point = problem.point(estimate, groups)
                share = _independence(point, converged)
            proved[groups] &= share > _INDEPENDENT
    return estimate, proved


def _independence(point: Point, wanted: Bools) -> Floats:
    """The least share of a blend of covariates that the other parameters cannot stand in for."""
    information = point.likelihood.information(point)
    last, border = information.coefficients, information.border
    others = information.free.copy()
    others[:, last] = False
    without, solver = replace(information, free=others), steps.solver_for(point.likelihood)
    stand_ins = [solver(without, row * others, wanted, 1e-13) for row in border.transpose(1, 0, 2)]
    left = border[..., last] - np.einsum("gip,jgp->gij", border, stand_ins)

    free, own = information.free[:, last], information.diagonal[:, last]
    scale = np.where(own > _NO_INFORMATION, own**-0.5, 0) * free
    left *= scale[:, :, None] * scale[:, None, :]
    np.einsum("gii->gi", left)[~free] = 1
    left[~np.isfinite(left).all(axis=(1, 2))] = 0
    least: Floats = np.linalg.eigvalsh(left)[:, 0]
    return least
