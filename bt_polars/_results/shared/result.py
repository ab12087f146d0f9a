"""What a `Fit` and a `Track` do alike: read later tables as their own was, save, and print."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import polars as pl

from bt_polars._engine.model import HomeEffect, Model, Ties
from bt_polars._errors import DataError, warn
from bt_polars._files import container
from bt_polars._files.stores import StorageOptions
from bt_polars._intake.call.columns import SINCE_VERSION_3, Columns
from bt_polars._intake.call.tables import Frame, Table, as_frame, evaluated, names_in, whole_frame
from bt_polars._intake.games.fixture_columns import fixture_columns
from bt_polars._intake.rules import problems
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared import changes, display
from bt_polars._results.shared.fixtures import Located, locate
from bt_polars._spelling import call, in_python


class Saved(NamedTuple):
    """A result as its file holds it. `docs/saved-format.md` has the fields."""

    table: pl.DataFrame
    metadata: dict[str, Any]
    version: int  # the lowest format version that can hold it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    _KIND: ClassVar[str]

    _columns: Columns
    _row_counts: Mapping[str, float] | None = None
    _rejected: pl.DataFrame = field(default_factory=problems.SCHEMA.to_frame)

    if TYPE_CHECKING:

        @property
        def _groups(self) -> Groups: ...

    @property
    @abstractmethod
    def _model(self) -> Model: ...

    @abstractmethod
    def _takes_dates(self, given: Columns, present: Sequence[str]) -> bool:
        """Whether fixtures with these columns are to be read with their dates."""

    @abstractmethod
    def _saved(self) -> Saved: ...

    @classmethod
    @abstractmethod
    def _rebuilt(cls, table: pl.DataFrame, metadata: dict[str, Any]) -> Self: ...

    @abstractmethod
    def _printed(self) -> display.Parts: ...

    @property
    def home_effect(self) -> HomeEffect:
        """The model's `home_effect`: "none", "single" or "team"."""
        return self._model.home_effect

    @property
    def ties(self) -> Ties:
        """The model's `ties`: "half", "single" or "team"."""
        return self._model.ties

    @property
    def columns(self) -> dict[str, Any]:
        """The arguments that say how the games were read. None is one that saving did not keep."""
        return {
            name: value.copy() if isinstance(value, list | dict) else value
            for name, value in self._columns.given.items()
        }

    @property
    def ids(self) -> pl.Series:
        """Every team's id, sorted."""
        return self._groups.ids.alias("team")

    @property
    def keys(self) -> pl.DataFrame:
        """One row a group: its `by` keys, then any `as_of`."""
        return pl.DataFrame(self._groups.keys)

    def row_counts(self) -> dict[str, float] | None:
        """Account for the rows of the table that was last read.

        Returns:
            None for a result that was loaded. Otherwise `rows`, which is the sum of `played`,
            `unplayed`, `bad` (left out), `void` (counting as no game) and `alone` (a contest of
            one); then `games`, `ties` (both weighted, and up to the last cut-off) and `teams`.

        Examples:
            >>> import bt_polars as bt
            >>> fit = bt.fit(bt.example_games(), scores=("home_score", "away_score"))
            >>> fit.row_counts()["played"]
            16
        """
        return None if self._row_counts is None else dict(self._row_counts)

    def rejected(self) -> pl.DataFrame:
        """The rows that `on_bad_rows="skip"` left out of the table that was last read.

        Returns:
            The frame of `validate`: `row` (from 0), `column`, `value` and `problem`. It is not
            saved, so a loaded result has none.

        Examples:
            >>> import warnings, bt_polars as bt, polars as pl
            >>> games = pl.DataFrame({"home": ["a", "b"], "away": "b", "result": "home"})
            >>> with warnings.catch_warnings(action="ignore"):
            ...     fit = bt.fit(games, on_bad_rows="skip")
            >>> fit.rejected().rows()
            [(1, 'away', 'b', 'a team against itself')]
        """
        return self._rejected.clone()

    def save(self, path: container.File, *, storage_options: StorageOptions | None = None) -> None:
        """Write one Parquet file, which every later release opens. It appears whole or not at all.

        Args:
            path: A local path, an s3://, gs:// or az:// address, or an open binary file.
            storage_options: Settings for the object store, in place of its environment variables.

        Examples:
            >>> import bt_polars as bt
            >>> bt.fit(bt.example_games(), scores=("home_score", "away_score")).save("fit.parquet")
        """
        container.write(self._as_bytes(), path, storage_options)

    @classmethod
    def load(cls, path: container.File, *, storage_options: StorageOptions | None = None) -> Self:
        """Open a file that `save` wrote: `bt_polars.load`, with a type that a checker knows.

        Args:
            path: A local path, an s3://, gs:// or az:// address, or an open binary file.
            storage_options: Settings for the object store, in place of its environment variables.

        Returns:
            The `Fit` or the `Track`, whichever class this is called on.

        Raises:
            DataError: The file holds the other kind of result, is damaged, or is of a later format.
            FileNotFoundError: There is no such file. Any other failure to read is another OSError.

        Examples:
            >>> import bt_polars as bt
            >>> bt.fit(bt.example_games(), scores=("home_score", "away_score")).save("fit.parquet")
            >>> bt.Fit.load("fit.parquet").teams().height
            8
        """
        content, name = container.read(path, storage_options)

        def rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> list[Self]:
            return (
                [cls._rebuilt(table, metadata)] if metadata.get("kind", "fit") == cls._KIND else []
            )

        found: list[Self] = container.unpack(content, name, rebuild)
        if not found:
            other = "track" if cls._KIND == "fit" else "fit"
            advice = in_python(f"Open it with `{other.title()}.load`.", f"Use {call(cls._KIND)}.")
            raise DataError(f"{name} is a saved {other}, not a {cls._KIND}. {advice}")
        return found[0]

    def changes_from(
        self, earlier: "Result | container.File", *, storage_options: StorageOptions | None = None
    ) -> dict[str, float]:
        """Compare the games with an earlier result's, and warn if the feed looks broken.

        The warnings are `shrunk-feed`, where games have gone, `repeated-feed`, where they have come
        again as copies, and `rewritten-feed`, where over a fifth of them have changed.

        Args:
            earlier: A result of the same kind, or the file that it was saved to.
            storage_options: As in `load`.

        Returns:
            `added` and `removed`, in weighted games, or for contests in entrants' rows. A corrected
            game counts once in each, unless only an unused score changed. A fit has no dates, so
            there a new game can cancel a lost one with the same sides and result.

        Examples:
            >>> import bt_polars as bt
            >>> games, scores = bt.example_games(), ("home_score", "away_score")
            >>> bt.fit(games, scores=scores).changes_from(bt.fit(games.head(12), scores=scores))
            {'added': 4.0, 'removed': 0.0}
        """
        if isinstance(earlier, Result):
            table = earlier._saved().table
        else:
            table = container.unpack(*container.read(earlier, storage_options), lambda t, _: t)
        found = self._changes(table)
        for doubt in found.doubts:
            warn(*doubt)
        return {"added": float(found.added), "removed": float(found.removed)}

    def _changes(self, earlier: pl.DataFrame) -> changes.Changes:
        has_ids = "game_id" in self._columns or "entrant" in self._columns
        by = [key.name for key in self._groups.by]
        return changes.compared(self._saved().table, earlier, by, has_ids)

    def _as_bytes(self) -> bytes:
        table, own, version = self._saved()
        metadata = {
            "kind": self._KIND,
            "home_effect": self.home_effect,
            "ties": self.ties,
            "by": [key.name for key in self._groups.by],
            "input": self._columns.as_json(),
            "teams": container.embed(self._groups.roster.to_frame("team")),
        }
        version = 3 if any(name in self._columns for name in SINCE_VERSION_3) else version
        return container.pack(table, metadata | own, version)

    def _fixture_columns(self, given: Columns, present: Sequence[str]) -> Columns:
        groups = self._groups
        return fixture_columns(
            self._columns,
            given,
            present,
            kind=self._KIND,
            several={"by": [key.name for key in groups.by], "covariates": groups.covariates},
            dated=self._takes_dates(given, present),
            has_home=self._model.has_home,
        )

    def _locate(self, frame: pl.DataFrame, columns: Columns, strict: bool = True) -> Located:
        raw = evaluated(frame, columns.roles())
        return locate(
            self._groups, raw, columns.names(), columns.get("aliases"), self._KIND, strict
        )

    def _extended(
        self,
        fixtures: Table,
        given: Columns,
        added: Sequence[str] | Callable[[Columns], Sequence[str]],
        forecast: Callable[[Located], Mapping[str, pl.Series]],
        strict: bool = True,
    ) -> Frame:
        """The fixtures with the columns `added`, lazy if they were."""
        fixtures, present = names_in(fixtures)
        columns = self._fixture_columns(given, present)
        if clash := [n for n in (added(columns) if callable(added) else added) if n in present]:
            raise DataError(
                f"The fixtures already have the columns {clash}. Rename or drop them first."
            )

        def extend(frame: pl.DataFrame) -> pl.DataFrame:
            return frame.with_columns(**forecast(self._locate(frame, columns, strict)))

        frame = as_frame(fixtures, columns.roles(), keep_others=True)
        return whole_frame(frame, extend) if isinstance(frame, pl.LazyFrame) else extend(frame)

    def __repr__(self) -> str:
        return display.text_of(*self._printed())

    def _repr_html_(self) -> str:
        return display.html_of(*self._printed())
