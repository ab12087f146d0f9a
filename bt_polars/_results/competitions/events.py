"""One call of `simulate` or `knockout`, from its tables to its frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, quiet_underflow
from bt_polars._errors import DataError, OptionError
from bt_polars._intake.call.arguments import Column, name_of
from bt_polars._intake.call.columns import Columns
from bt_polars._intake.call.tables import Table
from bt_polars._intake.columns.aliases import aliased
from bt_polars._intake.games.fixture_columns import is_present
from bt_polars._results.competitions import brackets, frames, lineups, listings
from bt_polars._results.competitions.games import read_past, read_season
from bt_polars._results.competitions.knockouts import knockout
from bt_polars._results.competitions.leagues import Builder, League, Rows, Stage, split
from bt_polars._results.competitions.listings import Standings
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared import links
from bt_polars._results.shared.result import Result
from bt_polars._spelling import call, option


@dataclass(frozen=True, eq=False)
class Event:
    result: Result
    ratings: Ratings
    rules: Rules
    given: Columns
    scores_from: Table | None
    groups: Table | None
    standings: Standings

    def __post_init__(self) -> None:
        if "entrant" in self.result._columns:
            raise OptionError(
                f"This {self.result._KIND} is of contests, and only games between two sides can be "
                f"played out. For each entrant's chance in one contest, use {call('predict')}."
            )

    @quiet_underflow()
    def simulate(self, fixtures: Table, level: float) -> pl.DataFrame:
        leagues = self.leagues(fixtures)
        named = None if self._members is None else self._members["group"].dtype
        return frames.places(self.ratings.groups, leagues, self.rules, level, named)

    def leagues(self, fixtures: Table) -> list[League]:
        builder, rows = self._read(fixtures)
        leagues = [builder.league(stage) for stage in self._stages(builder, rows) if len(stage.ids)]
        self._warn_of_links(leagues, in_bracket=False)
        return leagues

    @quiet_underflow()
    def knockout(self, bracket: Table, fixtures: Table | None) -> pl.DataFrame:
        ties, groups = brackets.read(bracket, self._named), self.ratings.groups
        if fixtures is None:
            self._refuse_stage_options()
            builder = Builder(self.ratings, self.rules, None, None, self.standings is not None)
            every = listings.rows_of(groups, range(len(groups.unplayed)), ties)
            rows = {group: Rows() for group, own in enumerate(every) if len(own)}
        else:
            builder, rows = self._read(fixtures)
        if not rows:
            raise DataError(
                f"The {self.result._KIND} has no games for this bracket"
                + f": check its values of {[key.name for key in groups.keys]}" * bool(groups.keys)
                + "."
            )
        stages = self._stages(builder, rows)
        own_ties = listings.rows_of(groups, list(rows), ties)
        context = self._context(ties)
        knockouts = [
            knockout(builder, stage, ties[own], context)
            for stage, own in zip(stages, own_ties, strict=True)
        ]
        self._warn_of_links([found.league for found in knockouts], in_bracket=True)
        return frames.rounds(groups, knockouts, self.rules)

    def _named(self, teams: pl.Series) -> pl.Series:
        """A table's teams under the names that the fixtures' are given."""
        aliases = self.result._columns.aliases_with(self.given).get("aliases")
        return (lineups.named if self.ratings.has_members else aliased)(teams, aliases)

    def _read(self, fixtures: Table) -> tuple[Builder, dict[int, Rows]]:
        ratings, rules = self.ratings, self.rules
        games = read_season(self.result, fixtures, self.given, rules)
        located = games.located
        ratings.warn_of_strangers(located)
        if ratings.has_members:
            games = replace(games, teams=lineups.of_fixtures(located.rows))
        elif located.members:
            raise DataError(
                f"The fixtures list several members for a side, but the {self.result._KIND} rates "
                "whole teams. Give one id for each side."
            )
        if rules.keep_played and ratings.drifts:  # a game that awaits its date is played now
            located = replace(
                located, gaps={k: v for k, v in located.gaps.items() if k != "no date"}
            )
        located.refuse_gaps()
        rows = split(ratings.groups, games, rules.keep_played)
        if any(len(own.left) for own in rows.values()):
            ratings.check_points(rules.points)
        if not rules.keep_played:
            ratings.refuse_past(located)
        past = None
        if self.scores_from is not None:
            past = read_past(self.result, self.scores_from, self.given, rules)
        return Builder(ratings, rules, games, past, self.standings is not None), rows

    @cached_property
    def _members(self) -> pl.DataFrame | None:
        return listings.read_groups(self.groups, self._named)

    def _stages(self, builder: Builder, rows: dict[int, Rows]) -> list[Stage]:
        groups, numbers = self.ratings.groups, list(rows)
        standings = listings.standings_of(groups, numbers, self.standings, self._named)
        listed = zip(standings, listings.groups_of(groups, numbers, self._members), strict=True)
        return [builder.stage(*own, *more) for own, more in zip(rows.items(), listed, strict=True)]

    def _context(self, ties: pl.DataFrame) -> Column | None:
        """The bracket's column of a track's context."""
        own = self.result._columns
        if "context" not in own:
            return None
        column: Column | None = self.given.get("context", own.get("context"))
        if not is_present(column, ties.columns):
            name = "" if column is None else f" {name_of(column, 'context')!r}"
            raise DataError(
                f"The track has a context, so the bracket needs its column{name} too. Add it, or "
                f"name it with {option('context')}."
            )
        return column

    def _refuse_stage_options(self) -> None:
        """A bracket's own columns say where and when it is played."""
        rules = self.rules
        used = {"keep_played": rules.keep_played, "overtime": rules.overtime is not None}
        used |= {"scores_from": self.scores_from is not None, "tiebreak": bool(rules.tiebreak)}
        columns = [name for name in self.given.given if name not in ("aliases", "context")]
        for name in [*columns, *filter(used.get, used)][:1]:
            own = f" The bracket has its own column {name!r}." * (name in brackets.OPTIONAL)
            raise OptionError(
                f"{option(name)} describes the {option('fixtures')} of a stage before the bracket, "
                f"and there are none. Give them, or drop it.{own}"
            )

    def _warn_of_links(self, leagues: Sequence[League], in_bracket: bool) -> None:
        groups = self.ratings.groups
        pairs: list[Ints] = [np.zeros((2, 0), dtype=np.intp)]
        for league in leagues:
            teams = self.ratings.find(league.group, league.ids)
            pairs.append(teams[league.season.schedule.teams])
            if in_bracket:  # any team may meet the first that is rated
                pairs.append(np.stack([np.full_like(teams, teams[np.argmax(teams >= 0)]), teams]))
        first, second = np.hstack(pairs)
        links.warn_of_fixtures(groups, self.ratings.linked_sets, first, second)
