"""From the tables of a call to what the engine plays: a season for each group of the result."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, run_starts
from bt_polars._engine.model import TIE
from bt_polars._engine.seasons.fixtures import Schedule
from bt_polars._engine.seasons.play import Season
from bt_polars._engine.seasons.scores import PastScores
from bt_polars._engine.seasons.table import Results, Table, host_results
from bt_polars._errors import DataError, Doubt, OptionError, warn
from bt_polars._intake.columns.ids import aligned, factorize, factorize_keys, match
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.competitions import doubts
from bt_polars._results.competitions.games import Games
from bt_polars._results.competitions.listings import Listing
from bt_polars._results.competitions.ratings import Ratings
from bt_polars._results.competitions.rules import Rules
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._spelling import count, option

_NO_ROWS = np.zeros(0, dtype=np.intp)
_FEW_SCORES = 20


class Rows(NamedTuple):
    """One league's rows of the season's table."""

    played: Ints = _NO_ROWS  # those whose results stand
    left: Ints = _NO_ROWS


def split(groups: Groups, games: Games, keep_played: bool) -> dict[int, Rows]:
    """The rows of each group that has any. A cut-off plays those dated after it."""
    located, family = games.located, factorize_keys(groups.by, len(groups.unplayed))[1]
    dated = groups.timed and located.rows.dates is not None
    found = {0: Rows()} if len(family) == 1 and not groups.by else {}  # even with no rows
    if dated and not keep_played and (early := np.count_nonzero(located.group < 0)):
        warn(
            "past-fixtures",
            f"{early:,} of the fixtures {'is' if early == 1 else 'are'} dated on or before the "
            f"fit's first cut-off, such as row {np.argmax(located.group < 0)}, and so left out. "
            f"Give a postponed game its new date, or the whole season with "
            f"{option('keep_played', True)}.",
        )
    order, played = np.argsort(located.family, kind="stable"), games.played
    for own in np.split(order, run_starts(located.family[order]))[1:]:
        for group in np.flatnonzero(family == located.family[own[0]]).tolist():
            later = located.group[own] >= group if dated else np.full(len(own), not keep_played)
            if keep_played:
                stands = played[own] & ~later
                found[group] = Rows(own[stands], own[~stands])
            elif later.any():
                found[group] = Rows(left=own[later])
    return found


@dataclass(frozen=True, eq=False)
class League:
    group: int  # of the result
    ids: pl.Series  # the teams, as the engine numbers them
    names: pl.Series | None  # of the groups within which places are counted
    season: Season
    in_ties: list[Ints]  # each team's number in the source, for each row of a bracket or for all


@dataclass(frozen=True, eq=False)
class Stage:
    """One league's teams, before a bracket adds its own."""

    group: int
    rows: Rows
    ids: pl.Series
    start: Floats
    names: pl.Series | None
    member_of: Ints  # each team's index in `names`


@dataclass(eq=False)
class Builder:
    """Makes each league of a call. It warns of each kind of doubt once."""

    ratings: Ratings
    rules: Rules
    games: Games | None
    past: Games | None  # from `scores_from`
    has_standings: bool  # a table, or 0
    _warned: set[str] = field(default_factory=set)

    @property
    def _own_record(self) -> bool:
        return not (self.has_standings or self.rules.keep_played or self.games is None)

    def stage(
        self, group: int, rows: Rows, standings: Listing | None, members: Listing | None
    ) -> Stage:
        """The table holds the teams that have games or points."""
        where, kind = describe(self.ratings.groups, group), self.ratings.groups.ids
        if self._own_record:
            standings = self.ratings.record(group, self.rules.points)
        sides = self._sides(np.r_[rows.played, rows.left])
        listed = sides.clear() if standings is None else standings.teams
        both = pl.concat(aligned([sides, listed], ["the fixtures", "the standings"]))
        ids, (code,) = factorize(both)
        playing, team = np.split(code, [len(sides)])
        _refuse_twice(listed, "standings", where)
        if self.rules.keep_played and len(idle := np.setdiff1d(team, playing)):
            raise DataError(
                f"In {where}, the standings list {some_ids(ids.gather(idle))}, with no game in the "
                "season. Check the spelling, or drop the row."
            )
        start = np.zeros(len(ids))
        if standings is not None:
            start[team] = standings.values.to_numpy()
            whole = not (self.rules.keep_played or self._own_record)
            if whole and len(absent := np.setdiff1d(playing, team)):
                warn(
                    "missing-standings",
                    f"In {where}, the standings lack {some_ids(ids.gather(absent))}, so each "
                    "starts on 0 points. Check the spelling, or give each a row.",
                )
        # Ids keep the fit's dtype wherever it holds them all.
        narrow = ids.cast(kind.dtype, strict=False)
        ids = narrow if narrow.to_list() == ids.to_list() else ids
        return Stage(group, rows, ids, start, *self._membership(ids, members, where))

    def league(
        self, stage: Stage, entrants: pl.Series | None = None, contexts: pl.Series | None = None
    ) -> League:
        """With the `entrants` of a bracket, any team may play, and those outside the stage join.

        `contexts` are those of the bracket's rows.
        """
        ids, group, rules = stage.ids, stage.group, self.rules
        if entrants is not None:
            outside = entrants.filter(match([entrants], [ids]) < 0)
            ids = pl.concat(aligned([ids, outside])) if len(ids) else outside
        extra = (0, len(ids) - len(stage.ids))
        member_of = np.pad(
            stage.member_of, extra, constant_values=stage.member_of.max(initial=-1) + 1
        )
        played = self._played(ids, stage.rows.played)
        table = Table(np.pad(stage.start, extra), member_of, played, rules.worth, rules.tiebreak)
        # The source draws a side for each team in each context in which it may play.
        left, teams = stage.rows.left, np.arange(len(ids))
        values, of_fixtures, of_ties = self._contexts(left, contexts)
        schedule = self._schedule(group, ids, left, of_fixtures)
        in_bracket = np.unique(of_ties)[:, None] * len(ids) + teams
        sides = np.union1d(schedule.sides, in_bracket[:0] if entrants is None else in_bracket)
        context = None if values is None else values.gather(sides // len(ids))
        source = self.ratings.source(group, ids.gather(sides % max(len(ids), 1)), context)
        schedule = replace(schedule, sides=np.searchsorted(sides, schedule.sides))
        season = Season(table, schedule, source, len(sides), self._past_scores(group, stage.rows))
        for doubt in self._doubts_of(stage, season):
            self._warn_once(doubt)
        each = dict(zip(np.unique(of_ties), np.searchsorted(sides, in_bracket), strict=True))
        return League(group, ids, stage.names, season, [each[context] for context in of_ties])

    def _contexts(self, rows: Ints, ties: pl.Series | None) -> tuple[pl.Series | None, Ints, Ints]:
        """Any values of the context, and the index in them of each fixture's and each tie's."""
        given = None if self.games is None else self.games.located.rows.context
        parts = [] if given is None else [given.gather(rows)]
        if not (parts := parts + ([] if ties is None else [ties])):
            return None, np.zeros(len(rows), dtype=np.intp), np.zeros(1, dtype=np.intp)
        values, (code,) = factorize(
            pl.concat(aligned(parts, ["the fixtures", "the bracket"][-len(parts) :]))
        )
        return values, code[: len(rows)].astype(np.intp), code[len(rows) :].astype(np.intp)

    def _sides(self, rows: Ints) -> pl.Series:
        """The hosts, and then the visitors."""
        if self.games is None:
            return self.ratings.groups.ids.clear()
        return pl.concat([side.gather(rows) for side in self.games.teams])

    def _teams(self, ids: pl.Series, rows: Ints) -> Ints:
        return match([self._sides(rows)], [ids]).reshape(2, -1)

    def _membership(
        self, ids: pl.Series, members: Listing | None, where: str
    ) -> tuple[pl.Series | None, Ints]:
        if members is None:
            return None, np.zeros(len(ids), dtype=np.intp)
        _refuse_twice(members.teams, "groups", where)
        row = match([ids.alias("the fixtures")], [members.teams], "the groups")
        if (row < 0).any():
            record = self._own_record and not self.ratings.drifts
            whole = f" To leave out the fit's other teams, use {option('keep_played', True)} or "
            raise DataError(
                f"In {where}, {option('groups')} gives no group for "
                f"{some_ids(ids.filter(row < 0))}. Check the spelling, or give each a row."
                + f"{whole}{option('standings', 0)}."
                * record
            )
        names, (code,) = factorize(members.values.gather(row))
        return names, code.astype(np.intp)

    def _played(self, ids: pl.Series, rows: Ints) -> Results:
        games, by_scores = self.games, self.rules.by_scores
        if games is None or not len(rows):
            return Results(np.zeros((2, 0), dtype=np.intp), np.zeros((0, 1), dtype=np.int8), None)
        if by_scores and games.scores is None:
            raise OptionError(
                f"{option('tiebreak', by_scores)} needs scores, and the played rows were read "
                f"without any. Name their columns with {option('scores')}. Simulated games borrow "
                f"theirs from those rows, or from {option('scores_from')}."
            )
        row, outcome = games.each(rows)
        scores = games.scores[:, row, None] if by_scores and games.scores is not None else None
        return Results(
            self._teams(ids, row), host_results(outcome, games.overtime[row])[:, None], scores
        )

    def _schedule(self, group: int, ids: pl.Series, rows: Ints, context: Ints) -> Schedule:
        """The fixtures, in an order that owes nothing to the table's."""
        teams, now = self._teams(ids, rows), self.ratings.now(group)
        neutral, covariates, time = np.zeros(0, bool), np.zeros((0, 0)), np.full(len(rows), now)
        if self.games is not None:
            fixtures = self.games.located.rows
            neutral, covariates = fixtures.neutral[rows], fixtures.covariates[:, rows]
            if fixtures.dates is not None:
                dated = self.ratings.times(fixtures.dates)[rows]
                if len(late := rows[dated < now]):
                    doubt = Doubt(
                        "past-fixtures",
                        f"{count(len(late), 'fixture')} with no result, such as row {late.min()}, "
                        "should have been played before the track's last game. Each is played now, "
                        "as if postponed. If the track has its result, the forecast knows it.",
                    )
                    self._warn_once(doubt)
                time = np.fmax(dated, now)
        # Any order would do, but each seed's numbers depend on it, and a track's differs.
        pair = teams if self.ratings.drifts else teams[::-1]
        order = np.lexsort((context, *covariates, neutral, *pair, time))
        teams = teams[:, order]
        sides = context[order] * len(ids) + teams
        return Schedule(teams, sides, neutral[order], covariates[:, order], time[order])

    def _past_scores(self, group: int, rows: Rows) -> PastScores | None:
        rules, by_scores = self.rules, self.rules.by_scores
        if not len(rows.left) or not (by_scores or rules.overtime is not None):
            return None
        games = self.past or self.games
        assert games is not None
        row, outcome = games.each(np.flatnonzero(games.played) if self.past else rows.played)
        if (outcome == TIE).all() or (by_scores and games.scores is None):
            needs = option("tiebreak", by_scores) if by_scores else option("overtime")
            remedy = (
                f"Give {option('scores_from')} games that were won, with their {option('scores')}."
                if self.past
                else f"Give past games in {option('scores_from')}, or the season so far with "
                f"{option('keep_played', True)}."
            )
            raise OptionError(
                f"{needs} needs past games from which simulated ones can borrow their scores, and "
                f"{describe(self.ratings.groups, group)} has none to use. {remedy}"
            )
        if len(row) < min(len(rows.left), _FEW_SCORES):
            doubt = Doubt(
                "few-scores",
                f"Simulated games borrow their scores from only {count(len(row), 'game')}. Give "
                f"more past games in {option('scores_from')}.",
            )
            self._warn_once(doubt)
        scores = np.zeros((2, len(row))) if games.scores is None else games.scores[:, row]
        # A past game that lacks its date or a covariate lends as an even one.
        lead = np.nan_to_num(self.ratings.leads(group, games.located)[row])
        return PastScores(outcome, lead, scores, games.overtime[row])

    def _doubts_of(self, stage: Stage, season: Season) -> Iterator[Doubt]:
        ratings, games, rules, rows = self.ratings, self.games, self.rules, stage.rows
        yield from doubts.of_rules(rules, season, self._own_record, self.past is not None)
        if games is None:
            return
        if rules.keep_played:
            yield from doubts.of_kept_games(games, np.concatenate(rows), season)
        else:
            yield from doubts.of_fixtures(ratings, games, stage.group, rows.left, self._own_record)
        if (rules.keep_played or ratings.drifts) and not (self.has_standings or len(rows.played)):
            yield from doubts.of_level_start(season, games, ratings.now(stage.group))

    def _warn_once(self, doubt: Doubt) -> None:
        if doubt.code not in self._warned:
            self._warned.add(doubt.code)
            warn(*doubt)


def _refuse_twice(teams: pl.Series, table: str, where: str) -> None:
    if len(twice := teams.filter(teams.is_duplicated())):
        raise DataError(
            f"The {table} list {some_ids(twice)} more than once in {where}. Give each team one row."
        )
