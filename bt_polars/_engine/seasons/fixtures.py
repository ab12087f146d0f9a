"""Play a league's fixtures, date by date, in one block of runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bt_polars._engine.arrays import BLOCK, Bools, Floats, Ints, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.chances import Draw, chances, contrasts
from bt_polars._engine.seasons.scores import PastScores
from bt_polars._engine.seasons.table import Results, host_results

_OUTCOMES = np.array([TIE, AWAY, HOME, HOME], dtype=np.int8)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The fixtures, in order of time."""

    teams: Ints  # (2, fixtures): the hosts and the visitors, as the table numbers them
    sides: Ints  # the same, as the source numbers them
    neutral: Bools
    covariates: Floats  # (covariates, fixtures)
    time: Floats

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def date_offsets(self) -> list[int]:
        return [*run_starts(self.time).tolist(), len(self)]

    def play(
        self,
        draw: Draw,
        tie_odds: float | None,
        past: PastScores | None,
        rng: np.random.Generator,
        lots: np.random.Generator,
        runs: int,
    ) -> Iterator[Results]:
        """Scores are picked with `lots`, so that borrowing them changes no outcome."""
        for rows, (u, w, luck) in self._stretches(draw, rng, runs):
            if len(self.covariates):
                u += self.covariates[:, rows].T @ draw.coefficients
            p = chances(u, w, tie_odds)
            # Where no tie is possible, rounding must not leave room for one.
            won, lost = luck < p[HOME], (luck >= 1 - p[AWAY]) | (p[TIE] == 0)
            outcome = _OUTCOMES.take(2 * won.view(np.int8) + lost)
            if past is None:
                yield Results(self.teams[:, rows], outcome, None)
            else:
                scores, overtime = past.borrow(outcome, u, lots)
                yield Results(self.teams[:, rows], host_results(outcome, overtime), scores)

    def _stretches(
        self, draw: Draw, rng: np.random.Generator, runs: int
    ) -> Iterator[tuple[slice, list[Floats]]]:
        """u, w and a uniform number for each fixture. Dates with few fixtures are joined."""
        first, dates = 0, []
        for start, stop in pairwise(self.date_offsets):
            pairs = draw.at(self.sides[:, start:stop], self.time[start])
            u, w = contrasts(pairs, self.neutral[start:stop, None])
            dates.append((u, np.broadcast_to(w, u.shape), rng.random((runs, stop - start)).T))
            if (stop - first) * runs >= BLOCK or stop == len(self):
                columns = zip(*dates, strict=True)
                yield slice(first, stop), [v[0] if len(v) == 1 else np.vstack(v) for v in columns]
                first, dates = stop, []
