"""The null space of sparse equations in whole numbers, exactly: no tolerance decides a rank."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from math import lcm
from typing import TypeAlias

import numpy as np

from bt_polars._engine.deferred import sparse
from bt_polars._engine.separation.cone.linear_programme import solver_failure

_Number: TypeAlias = int | Fraction
_Form: TypeAlias = dict[int, _Number]

_LARGEST_ENTRY = 1 << 22  # keeps every product of two rows exact in floating point


class NullSpace:
    """Gauss-Jordan elimination that takes short equations first, to keep the result sparse."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._solved: dict[int, _Form] = {}  # variable: its value in terms of free variables
        self._users: defaultdict[int, set[int]] = defaultdict(set)

    @property
    def free(self) -> list[int]:
        """The variables that parametrise the space, one for each column of `basis`."""
        return [variable for variable in range(self._size) if variable not in self._solved]

    def require(self, equations: sparse.csr_array) -> None:
        """Narrow the space to where every row of `equations` is zero."""
        columns, values = equations.indices.tolist(), equations.data.astype(np.int64).tolist()
        pending: list[_Form] = [
            dict(zip(columns[start:stop], values[start:stop], strict=True))
            for start, stop in pairwise(equations.indptr.tolist())
        ]
        longest = 2
        while pending:
            waiting, solved = [], len(self._solved)
            for form in map(self._reduced, pending):
                if len(form) > longest:
                    waiting.append(form)
                elif form:
                    self._solve(form)
            pending = waiting
            if len(self._solved) - solved <= len(pending) // 20:
                longest += 1

    def basis(self) -> sparse.csr_array:
        """A basis in whole numbers, of shape (variables, free variables)."""
        column = {variable: k for k, variable in enumerate(self.free)}
        entries: list[tuple[int, int, _Number]] = [(v, k, 1) for v, k in column.items()]
        for variable, form in self._solved.items():
            entries += [(variable, column[free], value) for free, value in form.items()]
        scale = [1] * len(column)
        for _, k, value in entries:
            scale[k] = lcm(scale[k], value.denominator)
        values = [int(value * scale[k]) for _, k, value in entries]
        if max(map(abs, values), default=0) > _LARGEST_ENTRY:
            raise solver_failure("its coefficients outgrow floating point")
        where = np.array([entry[:2] for entry in entries], dtype=np.int32).reshape(-1, 2).T
        return sparse.csr_array(
            (np.array(values, dtype=np.float64), (where[0], where[1])),
            shape=(self._size, len(column)),
        )

    def _reduced(self, form: _Form) -> _Form:
        total: _Form = {}
        for variable, factor in form.items():
            known = self._solved.get(variable)
            if known is None:
                total[variable] = total.get(variable, 0) + factor
            else:
                for free, value in known.items():
                    total[free] = total.get(free, 0) + factor * value
        return {variable: value for variable, value in total.items() if value}

    def _solve(self, form: _Form) -> None:
        pivot = min(form, key=lambda v: (abs(form[v]) != 1, len(self._users[v]), -v))
        lead = form.pop(pivot)
        solution = {
            v: -value * lead if abs(lead) == 1 else Fraction(-value, lead)
            for v, value in form.items()
        }
        self._solved[pivot] = solution
        for free in solution:
            self._users[free].add(pivot)
        for user in self._users.pop(pivot):
            if pivot in self._solved[user]:
                self._solved[user] = self._reduced(self._solved[user])
                for free in self._solved[user]:
                    self._users[free].add(user)
