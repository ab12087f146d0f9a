"""The one pass over the user's table: read, validate and count each slice, then settle."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Ints
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import DataError, Doubt, warn
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import Frame, Table, as_frame, in_slices
from bt_polars._intake.columns.ids import aligned
from bt_polars._intake.games import label_checks, value_checks
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.games.rows import Rows
from bt_polars._intake.rules import across_rows, problems
from bt_polars._intake.rules.problems import Problem, Proviso, Report
from bt_polars._intake.tally import contests, double_listing
from bt_polars._intake.tally.played import Played
from bt_polars._intake.tally.tally import Tally, count, merge
from bt_polars._spelling import call, in_python, option
from bt_polars._spelling import count as amount


@dataclass(frozen=True, eq=False)
class Scanned:
    """A whole table. Where its `played` rows are kept, the tally is over all dates."""

    games: Tally
    played: Played | None
    counts: RowCounts
    doubts: list[Doubt]
    rejected: pl.DataFrame = field(default_factory=problems.SCHEMA.to_frame)


@dataclass(eq=False)
class Counted:
    """Some rows of a table, whose meaning the other rows may yet change."""

    counts: RowCounts = field(default_factory=RowCounts)
    report: Report = field(default_factory=Report)
    tallies: list[Tally] = field(default_factory=list)
    played: list[Played] = field(default_factory=list)
    compared: list[tuple[str, pl.DataFrame]] = field(default_factory=list)  # with their source
    cases: list[tuple[Proviso | None, pl.DataFrame]] | None = None  # every bad row, if wanted
    failed: bool = False  # a row is bad whatever the others hold, so nothing more is counted

    def note(self, found: list[Problem], first_row: int, source: str) -> None:
        self.report.add(found, first_row, source)
        self.failed |= any(problem.proviso is None for problem in found)
        if self.cases is not None:
            self.cases += [(problem.proviso, problem.cases(first_row)) for problem in found]

    def add(self, rows: Rows, first_row: int, options: Options) -> None:
        if options.keeps_rows:
            self.played.append(Played.of(rows, first_row))
        if options.form != "contest":
            self.tallies.append(count(rows, detailed=not options.keeps_rows))
            if sum(len(part.home) for part in self.tallies[1:]) > len(self.tallies[0].home):
                self.tallies = [merge(self.tallies)]

    def keep(self, rows: pl.DataFrame, source: str) -> None:
        """Hold some rows' columns for the rules across rows."""
        self.compared.append((source, rows))
        limits.check(
            sum(part.height for _, part in self.compared),
            limits.COMPARED_ROWS,
            "Looking for repeated games or entrants would keep the ids of {} rows in memory",
            f"Check a part of the table at a time, and then leave out {option('game_id')}.",
        )

    def compare_rows(self, options: Options) -> None:
        """Apply the rules across rows, once every slice has been seen."""
        if not self.compared:
            return
        (sources, parts), self.compared = zip(*self.compared, strict=True), []
        rows = pl.DataFrame([pl.concat(aligned(same)) for same in zip(*parts, strict=True)])
        for problem in across_rows.problems(rows, options.names):
            start = 0
            for source, part in zip(sources, parts, strict=True):
                own, start = slice(start, start + part.height), start + part.height
                if problem.rows[own].any():
                    found = replace(problem, values=problem.values[own], rows=problem.rows[own])
                    self.note([replace(found, numbers=part["row"])], 0, source)


def scan(table: Table, options: Options) -> Scanned:
    """The whole pass in one process, with its warnings. Raises `DataError` for a bad row."""
    frame = as_frame(table, options.roles())
    if options.skip_bad_rows:
        scanned = _good_rows(frame, options)
    else:
        scanned = settle(count_piece(frame, options), options)
    for doubt in scanned.doubts:
        warn(*doubt)
    return scanned


def bad_rows(frame: Frame, options: Options) -> pl.DataFrame:
    """The frame of `validate`."""
    counted = count_piece(frame, options, into=Counted(cases=[]))
    found, doubts = _listed(counted, options)
    for doubt in doubts + _guesses(counted.counts, options):
        warn(*doubt)
    return found


def rows_with(problem: str, frame: Frame, options: Options) -> pl.Series:
    """The rows that break one rule, however many they are, and with no warning."""
    return _cases(count_piece(frame, options, into=Counted(cases=[])), options).filter(
        problem=problem
    )["row"]


def count_piece(
    frame: Frame,
    options: Options,
    first_row: int = 0,
    source: str = "",
    into: Counted | None = None,
    without: Ints | None = None,
) -> Counted:
    """Validate and count, a slice at a time. Messages name the `source`, such as a file."""
    counted = into or Counted()
    for start, raw in in_slices(frame, options.roles()):
        kept = None
        if without is not None:
            kept = np.isin(np.arange(start, start + raw.height), without, invert=True)
        rows = Rows(raw, options, kept)
        counted.counts += rows.row_counts
        counted.note(found := rows.problems(), first_row + start, source)
        if roles := across_rows.compared_roles(options.names):
            # A bad row claims no id, so that its corrected copy is not lost with it.
            bad = [problem.rows.to_numpy() for problem in found if problem.proviso is None]
            good = rows.played & ~np.any(bad, axis=0)
            numbers = first_row + start + np.flatnonzero(good)
            counted.keep(rows.compared(roles).filter(good).with_columns(row=numbers), source)
        if not counted.failed and options.purpose != "validate":
            counted.add(rows, first_row + start, options)
        del rows, raw
    return counted


def merge_counted(pieces: Sequence[Counted]) -> Counted:
    """The pieces of one table, in its order."""
    whole = Counted(failed=any(piece.failed for piece in pieces))
    for piece in pieces:
        whole.counts += piece.counts
        whole.compared += piece.compared
        whole.report.extend(piece.report.findings.values())
    if not whole.failed:
        whole.tallies = [merge([part for piece in pieces for part in piece.tallies])]
    return whole


def settle(counted: Counted, options: Options) -> Scanned:
    """What the whole table holds. Raises `DataError` for a bad row."""
    counted.compare_rows(options)
    if report := label_checks.judged(counted.report, counted.counts, options)[0]:
        aside = in_python("so they can be set aside", f"and {option('rejects')} sets them aside")
        raise report.error(f"Rows count from 0; {call('validate')} lists every one, {aside}.")
    played = Played.joined(counted.played) if counted.played else None
    if played is not None and options.form == "contest":
        tally, held, counts = contests.held(played, counted.counts, options)
        return Scanned(
            tally,
            held,
            counts,
            _guesses(counts, options) + contests.guesses(played, held, counts, options),
        )
    tally = merge(counted.tallies)
    if label_checks.is_mirrored(counted.counts, options):
        tally = replace(tally, counts=tally.counts[[AWAY, HOME, TIE]])
        played = played and played.mirrored()
    doubts = _guesses(counted.counts, options) + double_listing.guesses(tally, options)
    return Scanned(tally, played, counted.counts, doubts)


def _good_rows(frame: Frame, options: Options) -> Scanned:
    """Which rows are bad is known only at the end, so if there are any, `frame` is read again."""
    counted = count_piece(frame, options, into=Counted(cases=[]))
    found, doubts = _listed(counted, options)
    if len(bad := found["row"].unique().to_numpy()):
        good = count_piece(frame, options, without=bad)
        if good.failed:
            raise DataError("The table changed while it was being read. Run the job again.")
        # The bad rows still show what the labels mean.
        counted = replace(good, counts=replace(good.counts, bad=len(bad)))
        message = f"Left out {amount(len(bad), 'bad row')}, which {call('rejected')} lists."
        doubts.append(Doubt("rejected-rows", message))
    scanned = settle(counted, options)
    return replace(scanned, rejected=found, doubts=scanned.doubts + doubts)


def _guesses(counts: RowCounts, options: Options) -> list[Doubt]:
    return label_checks.guesses(counts, options) + value_checks.guesses(counts, options)


def _listed(counted: Counted, options: Options) -> tuple[pl.DataFrame, list[Doubt]]:
    found = _cases(counted, options)
    return found, label_checks.judged(counted.report, counted.counts, options)[1]


def _cases(counted: Counted, options: Options) -> pl.DataFrame:
    counted.compare_rows(options)
    facts = counted.counts.facts
    found = [rows for when, rows in counted.cases or () if when is None or when.holds(facts)]
    return pl.concat([problems.SCHEMA.to_frame(), *found]).sort("row", maintain_order=True)
