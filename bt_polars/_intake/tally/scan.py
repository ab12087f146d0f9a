"""The one pass over the user's table: read, validate and count each slice, then settle."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import DataError, Doubt, warn
from bt_polars._intake.call.arguments import SCORES
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import Frame, in_slices
from bt_polars._intake.columns.ids import aligned
from bt_polars._intake.games import label_checks
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.games.rows import Rows, reversed_results
from bt_polars._intake.rules import problems
from bt_polars._intake.rules.problems import Problem, Report
from bt_polars._intake.rules.schema import is_validating, violation
from bt_polars._intake.tally import double_listing
from bt_polars._intake.tally.tally import Tally, count, merge
from bt_polars._spelling import call, in_python, option

Seen = Callable[[RowCounts], None]


@dataclass(eq=False)
class Counted:
    """Some rows of a table, whose meaning the other rows may yet change."""

    census: RowCounts = field(default_factory=RowCounts)
    report: Report = field(default_factory=Report)
    parts: list[Tally] = field(default_factory=list)
    failed: bool = False  # a row is bad whatever the others hold, so nothing more is counted

    def check(self, rows: Rows, first_row: int, source: str = "") -> list[Problem]:
        """Take note of a slice, and give what is or may be wrong with it."""
        found = []
        if self.failed or is_validating():
            found = rows.problems()
        elif failure := violation(rows.listed, rows.rules):
            found = rows.problems()
            if not any(problem.rows.any() for problem in found):
                raise DataError(failure)
        found = [problem for problem in found if problem.rows.any()]
        self.failed |= bool(found)
        found += rows.held()
        self.census += rows.census
        self.report.add(found, first_row, source)
        return found

    def add(self, tally: Tally) -> None:
        self.parts.append(tally)
        if sum(len(part.home) for part in self.parts[1:]) > len(self.parts[0].home):
            self.parts = [merge(self.parts)]


def count_piece(frame: Frame, options: Options, first_row: int = 0, source: str = "") -> Counted:
    """Validate and count, a slice at a time. Messages name the `source`, such as a file."""
    counted = Counted()
    for start, rows in _rows_of(frame, options):
        counted.check(rows, first_row + start, source)
        if not counted.failed:
            counted.add(count(rows))
        del rows
    return counted


def merge_counted(pieces: Sequence[Counted]) -> Counted:
    """The pieces of one table, in its order."""
    whole = Counted(failed=any(piece.failed for piece in pieces))
    for piece in pieces:
        whole.census += piece.census
        whole.report.extend(piece.report.findings.values())
    if not whole.failed:
        whole.parts = [merge([part for piece in pieces for part in piece.parts])]
    return whole


def settle(counted: Counted, options: Options) -> tuple[Tally, list[Doubt]]:
    """The tally of a whole table, and the warnings about it. Raises `DataError` for a bad row."""
    _refuse_bad_rows(counted, options)
    tally = merge(counted.parts)
    if label_checks.is_mirrored(counted.census, options):
        tally = replace(tally, counts=tally.counts[[AWAY, HOME, TIE]])
    return tally, label_checks.guesses(counted.census, options) + double_listing.guesses(
        tally, options
    )


def tally_of(frame: Frame, options: Options, *, seen: Seen | None = None) -> Tally:
    """The whole pass in one process. `seen` is told how the rows were accounted for."""
    return _announced(count_piece(frame, options), options, seen)


def bad_rows(frame: Frame, options: Options) -> pl.DataFrame:
    """The frame of `validate`."""
    counted, found = _listed(frame, options, counting=False)
    for guess in label_checks.guesses(counted.census, options):
        warn(*guess)
    return found


def set_aside(
    frame: Frame, options: Options, seen: Seen | None = None
) -> tuple[Tally, pl.DataFrame]:
    """The tally of the good rows, and the frame of `validate`.

    Which rows are bad is known only at the end, so if there are any, `frame` is read again.
    """
    counted, found = _listed(frame, options, counting=True)
    if len(bad := found["row"].unique().sort().to_numpy()):
        good = Counted()
        for start, raw in in_slices(frame, options.roles()):
            keep = np.ones(raw.height, dtype=bool)
            keep[bad[(bad >= start) & (bad < start + raw.height)] - start] = False
            rows = Rows(raw.filter(keep), options)
            good.check(rows, start)
            if good.failed:
                raise DataError("The table changed while it was being read. Run the job again.")
            good.add(count(rows))
        # The bad rows still show what the labels mean.
        census = replace(counted.census, played=good.census.played, bad=len(bad))
        counted = Counted(census, parts=good.parts)
    return _announced(counted, options, seen), found


def played_games(
    frame: Frame, options: Options, tallied: Callable[[Tally], None] | None = None
) -> pl.DataFrame:
    """Every played row in place of a tally: `row`, `Rows.games` with real ids, and the keys.

    The keys are `by0`, `by1`, ... Scores become `margin`, the host's less the visitor's.
    `tallied` is shown their tally over all dates.
    """
    counted, parts = Counted(), []
    for start, rows in _rows_of(frame, options):
        counted.check(rows, start)
        if not counted.failed:
            parts.append(_with_ids(rows, start))
            counted.add(count(rows, dated=False))
    tally = _announced(counted, options, None)
    if tallied is not None:
        tallied(tally)
    games = pl.DataFrame([pl.concat(aligned(same)) for same in zip(*parts, strict=True)])
    if label_checks.is_mirrored(counted.census, options):
        return games.with_columns(reversed_results(games["result"]))
    return games


def _rows_of(frame: Frame, options: Options) -> Iterator[tuple[int, Rows]]:
    return ((start, Rows(raw, options)) for start, raw in in_slices(frame, options.roles()))


def _with_ids(rows: Rows, start: int) -> list[pl.Series]:
    games = rows.games.to_dict()
    for side in ("home", "away"):
        games[side] = rows.sides.ids.gather(games[side])
    if SCORES[0] in games:
        first, second = (games.pop(role).cast(pl.Float64) for role in SCORES)
        games["margin"] = first - second
    games |= {f"by{k}": key.filter(rows.played) for k, key in enumerate(rows.keys)}
    numbers = pl.Series("row", start + np.flatnonzero(rows.played), pl.Int64)
    return [numbers, *(column.alias(name) for name, column in games.items())]


def _listed(frame: Frame, options: Options, counting: bool) -> tuple[Counted, pl.DataFrame]:
    counted, cases = Counted(), []
    for start, rows in _rows_of(frame, options):
        cases += [(p.proviso, p.cases(start)) for p in counted.check(rows, start)]
        if counting and not counted.failed:
            counted.add(count(rows))
    label_checks.judged(counted.report, counted.census, options)
    facts = counted.census.facts
    found = [rows for proviso, rows in cases if proviso is None or proviso.holds(facts)]
    empty = pl.DataFrame(schema=problems.SCHEMA)
    return counted, pl.concat([empty, *found]).sort("row", maintain_order=True)


def _refuse_bad_rows(counted: Counted, options: Options) -> None:
    if report := label_checks.judged(counted.report, counted.census, options):
        aside = in_python("so they can be set aside", f"and {option('rejects')} sets them aside")
        raise report.error(f"Rows count from 0; {call('validate')} lists every one, {aside}.")


def _announced(counted: Counted, options: Options, seen: Seen | None) -> Tally:
    tally, guesses = settle(counted, options)
    for guess in guesses:
        warn(*guess)
    if seen is not None:
        seen(counted.census)
    return tally
