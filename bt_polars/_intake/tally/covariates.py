"""What tells the games of one pairing and venue apart: their covariates and their cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints
from bt_polars._intake.columns.ids import factorize, merged_ids
from bt_polars._spelling import option


@dataclass(frozen=True, eq=False)
class Details:
    """A value of each for every row. It is false if there are none."""

    names: tuple[str, ...] = ()
    covariates: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (covariates, rows)
    clusters: pl.Series | None = None  # the sorted distinct values, under the column's name
    cluster: Ints | None = None  # (rows,): indices into `clusters`

    def __bool__(self) -> bool:
        return bool(self.names) or self.cluster is not None

    @classmethod
    def of(cls, games: pl.DataFrame, names: Sequence[str], cluster: str | None) -> Self:
        """From the columns `x0`, `x1`, ... and `cluster`."""
        covariates = np.empty((len(names), games.height))
        for k, out in enumerate(covariates):
            np.add(games[f"x{k}"].to_numpy(), 0.0, out=out)  # which makes -0.0 plain 0.0
        if cluster is None:
            return cls(tuple(names), covariates)
        clusters, (code,) = factorize(games["cluster"].alias(cluster))
        return cls(tuple(names), covariates, clusters, code)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names, covariates = parts[0].names, np.hstack([part.covariates for part in parts])
        coded = [
            (p.clusters, p.cluster)
            for p in parts
            if p.clusters is not None and p.cluster is not None
        ]
        if not coded:
            return cls(names, covariates)
        clusters, codes = merged_ids([values for values, _ in coded])
        cluster = np.concatenate([new[old] for new, (_, old) in zip(codes, coded, strict=False)])
        return cls(names, covariates, clusters, cluster)

    def take(self, rows: Ints) -> Self:
        return type(self)(
            self.names,
            self.covariates.take(rows, axis=1) if self.names else self.covariates,
            self.clusters,
            None if self.cluster is None else self.cluster[rows],
        )

    def distinct_with(self, key: Ints) -> tuple[Ints, Ints]:
        """Number the rows by `key`, covariates and cluster, in order; and give one row of each."""
        columns = [key, *self.covariates, *([] if self.cluster is None else [self.cluster])]
        frame = pl.DataFrame({str(k): column for k, column in enumerate(columns)})
        ordered = frame.select(pl.arg_sort_by(frame.columns)).to_series().to_numpy()
        # Neighbours that no column has told apart yet. Real values leave none after the first.
        same = np.arange(1, len(key))
        for column in columns:
            same = same[column[ordered[same]] == column[ordered[same - 1]]]
        new = np.ones(len(key), dtype=bool)
        new[same] = False
        number = np.empty(len(key), dtype=np.int64)
        number[ordered] = np.cumsum(new) - 1
        self.check_size(len(key) - len(same))
        return number, ordered[new]

    def check_size(self, rows: int) -> None:
        """Games that differ in a detail cannot be added up, so the tally can match the table."""
        limits.check(
            rows * (len(self.names) + 4),
            limits.DETAILED_VALUES,
            "With these covariates or clusters, the tally would hold at least {} values "
            "(distinct rows × (covariates + 4))",
            f"Round the covariates so that rows repeat, give fewer {option('covariates')}, or fit "
            "a part of the table at a time.",
        )


NO_DETAILS = Details()
