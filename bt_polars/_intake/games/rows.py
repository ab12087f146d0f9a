"""One slice of the user's table, read into games."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import DataError
from bt_polars._intake.call.arguments import COUNTS, SCORES, roles_of
from bt_polars._intake.call.options import Options
from bt_polars._intake.columns.members import Members
from bt_polars._intake.columns.values import as_numbers, blanked
from bt_polars._intake.games import outcomes, value_checks
from bt_polars._intake.games.parsed_columns import ParsedColumns
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.games.sides import nulled, read_sides
from bt_polars._intake.games.venues import read_circumstances
from bt_polars._intake.rules.problems import Problem
from bt_polars._intake.rules.rules import game_rules
from bt_polars._spelling import call

_OPPOSITES = (("home", "away"), ("home_members", "away_members"), COUNTS[:2], SCORES)


class Rows:
    """`raw` has the columns under the names of their roles.

    A row is played, or unplayed (it has no outcome), or neither (it counts as zero games). Only
    played rows must be valid, so a fixture whose teams are still to be decided is no error. Rows
    that are not `kept` count as nothing.
    """

    def __init__(self, raw: pl.DataFrame, options: Options, kept: Bools | None = None) -> None:
        self._parsed = parsed = ParsedColumns(raw, options.names)
        self.covariates, self.cluster = options.covariates, options.cluster
        self.keys = [raw[f"by{k}"].alias(name) for k, name in enumerate(options.keys)]
        self.ids, columns = read_sides(parsed, options.columns.get("aliases")), parsed.columns
        self.rules = game_rules(tuple(options.names), options.form, parsed.has_members)
        if parsed.has_members and options.purpose == "fit":
            raise DataError(
                f"Column {options.names[parsed.side_roles[0]]!r} holds lists, and a fit takes "
                f"one id a side. To rate the players of such sides, use {call('track')}; to rate "
                "each line-up as a team, join its names into one."
            )
        found = outcomes.read(parsed, self.ids, options)
        self._visiting = read_circumstances(parsed)
        void = np.zeros(raw.height, dtype=bool) if kept is None else ~kept
        if counts := [columns[role] for role in COUNTS if role in columns]:
            void |= np.all([count.to_numpy() == 0 for count in counts], axis=0)
        if "weight" in options.names:
            columns["weight"] = as_numbers(raw["weight"], options.names["weight"]).cast(pl.Float64)
            void |= columns["weight"].to_numpy() == 0
        for role in roles_of("measures", options.names):
            numbers = as_numbers(blanked(raw[role]), options.names[role])
            columns[role] = numbers.cast(pl.Float64) + 0.0
        named = ["cluster"] * ("cluster" in options.names) + roles_of("contest", options.names)
        for role in named + roles_of("game_id", options.names):
            columns[role] = nulled(parsed.plain(role))

        self.frame = pl.DataFrame(columns)
        self.unplayed = found.unplayed & ~void
        self.played = ~(found.unplayed | void)
        self.listed = self.frame if self.played.all() else self.frame.filter(self.played)
        self.row_counts = RowCounts(
            rows=raw.height,
            played=self.listed.height,
            unplayed=int(np.count_nonzero(self.unplayed)),
            blank=0 if found.blank is None else int(np.count_nonzero(found.blank & self.unplayed)),
            facts=frozenset(parsed.facts),
            labels=found.labels,
            strange=found.strange,
            evidence=found.uses + value_checks.evidence(self.listed),
        )

    @cached_property
    def games(self) -> pl.DataFrame:
        """The played rows with the host first, where `listed` has them as they were written."""
        if self._visiting is None:
            return self.listed
        return host_first(self.listed, self._visiting[self.played])

    def compared(self, roles: list[str]) -> pl.DataFrame:
        """These columns of every row, for the rules across rows. An entrant is its id."""
        columns = self.frame.to_dict() | {f"by{k}": key for k, key in enumerate(self.keys)}
        if "entrant_members" in columns:
            members = Members.of(columns["entrant_members"])
            columns["entrant"] = members.with_ids(self.ids.gather(members.ids)).lists()
        elif "entrant" in columns:
            columns["entrant"] = self.ids.gather(columns["entrant"])
        return pl.DataFrame({role: columns[role] for role in roles})

    def counts(self) -> Floats:
        """The home wins, away wins and ties of each of the `games`, weighted."""
        games, counts = self.games, np.zeros((3, self.listed.height))
        if "result" in games.columns:
            np.equal(np.arange(3)[:, None], games["result"].to_numpy(), out=counts)
        else:
            given = games.select(name for name in COUNTS if name in games.columns).to_numpy().T
            counts[: len(given)] = given
        with np.errstate(over="ignore"):
            return counts * games["weight"].to_numpy() if "weight" in games.columns else counts

    def problems(self) -> list[Problem]:
        """What is wrong with the played rows, or may be once the whole table is known."""
        found = self._parsed.problems(self.rules, self.listed)
        if found and self.listed is not self.frame:
            found = self._parsed.problems(self.rules, self.frame)
        found += self._parsed.held
        found = [replace(p, rows=p.rows & pl.Series(self.played)) for p in found]
        return [problem for problem in found if problem.rows.any()]


def _reversed(result: pl.Series) -> pl.Series:
    """The same results from the other side's view."""
    other = np.empty(3, dtype=np.uint8)
    other[[HOME, AWAY, TIE]] = AWAY, HOME, TIE
    return pl.Series(result.name, other.take(result.to_numpy()))


def host_first(games: pl.DataFrame, rows: Bools) -> pl.DataFrame:
    """The parsed columns, with these rows turned to the other side's view."""
    signed = roles_of("covariates", games.columns) + roles_of("measures", games.columns)
    other = {role: 0.0 - games[role] for role in signed}
    if "result" in games.columns:
        other["result"] = _reversed(games["result"])
    for first, second in _OPPOSITES:
        if first in games.columns:
            other |= {first: games[second], second: games[first]}
    turn = pl.Series(rows)
    return games.with_columns(
        column.zip_with(turn, games[role]).alias(role) for role, column in other.items()
    )
