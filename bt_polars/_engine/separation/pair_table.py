"""What a group's own separation analysis gives, where reachability alone is not enough."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from bt_polars._engine.arrays import Bools, Ints
from bt_polars._engine.model import Model
from bt_polars._engine.separation.graph import first_members


class PairTable(ABC):
    """The analysis of one group. Teams of one `kind` share their verdicts against every other."""

    alive: Bools  # (3, rows): the outcomes that stay in each row's likelihood
    pinned: Bools  # (3, teams): parameters to hold still, one for each flat direction
    label: Ints  # (teams,): for each team, one team of its class
    limit: Ints  # (2, teams): the relation of η and of λ to zero
    kind: Ints  # (teams,)

    def __init__(self, model: Model) -> None:
        self.model = model
        self._tables: dict[bool, Ints] = {}

    def table(self, neutral: bool) -> Ints:
        """Verdicts by the home side's kind and the away side's, worked out on first use."""
        neutral = neutral and self.model.has_home
        if neutral not in self._tables:
            self._tables[neutral] = self._decide(neutral)
        return self._tables[neutral]

    @abstractmethod
    def _decide(self, neutral: bool) -> Ints: ...


def distinct_teams(values: Ints) -> tuple[Ints, Ints]:
    """As `first_of_each`, for the teams along the last axis."""
    return first_of_each(team.tobytes() for team in np.moveaxis(values, -1, 0).copy())


def first_of_each(keys: Iterable[bytes]) -> tuple[Ints, Ints]:
    """The first of each set of equal keys, and each key's index among those."""
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
    return first_members(which), which
