"""The leaderboard's frame, for a fit or for beliefs about strengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, get_args

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, sums
from bt_polars._engine.model import AWAY, HOME
from bt_polars._engine.ratings import board as boards
from bt_polars._engine.ratings.board import Board, Scale
from bt_polars._engine.ratings.field import Field, log_odds, main_team
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import check_choice
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared import links
from bt_polars._results.shared.checks import check_level
from bt_polars._results.shared.columns import keyed, nullable
from bt_polars._results.shared.lookup import known_ids
from bt_polars._spelling import option

_ELO_CENTRE, _ELO_STEP, _KRACH_PAR = 1000, 400 / math.log(10), 100

_NO_GAMES = "Has not played"
_NO_SCALE = "No two teams can be put on one scale yet; a prior would rate them all"
_ALONE = "Has no rival to be rated against"
_ALL_WON = "Won every game, so no rating is high enough"
_ALL_LOST = "Lost every game, so no rating is low enough"
_APART = {
    verdicts.DOMINATES: "Above the rated teams, but the results do not say how far",
    verdicts.DOMINATED: "Below the rated teams, but the results do not say how far",
    verdicts.INCOMPARABLE: "The results do not place it above, below or among the rated teams",
}
_NO_ELO = "Its chance of a tie is certain or open, so it has a strength but no Elo rating"
_NO_ORIGIN = {
    "anchor": "The anchor has no rating in this group",
    "versus": "The team to compare with has no rating in this group",
}
_UNLINKED = "Unlinked set {}: no chain of games joins it to the largest set"
_NEWCOMER = "Has not played, so its rating is a newcomer's"
_ONE_CLUSTER = "All games are in one cluster, so there is no interval"


@dataclass(frozen=True)
class BoardOptions:
    """The arguments of `leaderboard`."""

    scale: Scale
    level: float
    min_games: float
    anchor: tuple[Any, float] | None
    versus: Any

    @classmethod
    def checked(
        cls, scale: Scale, level: float, min_games: float, anchor: Any, versus: Any
    ) -> Self:
        check_choice("scale", scale, get_args(Scale))
        check_level(level)
        if not _is_finite(min_games) or min_games < 0:
            raise OptionError(
                f"{option('min_games')} must be a number, 0 or more; got {min_games!r}."
            )
        if anchor is not None and versus is not None:
            raise OptionError(
                f"{option('anchor')} and {option('versus')} both place the scale. Give one of them."
            )
        if anchor is not None:
            if not isinstance(anchor, Sequence) or len(anchor) != 2 or not _is_finite(anchor[1]):
                raise OptionError(
                    f"{option('anchor')} must be a team and the rating to give it, as in "
                    f"{option('anchor', ('Leeds', 1000))}; got {anchor!r}."
                )
            if scale == "krach" and anchor[1] <= 0:
                raise OptionError(
                    f"KRACH ratings are positive, so {option('anchor')} cannot be {anchor[1]!r}."
                )
            anchor = anchor[0], float(anchor[1])
        return cls(scale, float(level), float(min_games), anchor, versus)

    @property
    def origin(self) -> tuple[str, Any, float] | None:
        """The argument that places the scale, the team that it names, and that team's rating."""
        if self.versus is not None:
            return "versus", self.versus, float(self.scale == "krach")
        return None if self.anchor is None else ("anchor", *self.anchor)


def of_fit(groups: Groups, solution: Solution, options: BoardOptions) -> pl.DataFrame:
    field = Field.of_fit(solution)
    origins, wanted = _origins(groups, options), field.games >= options.min_games
    versus = None if options.versus is None else origins
    board = boards.of_fit(solution, field, options.scale, wanted, options.level, versus)
    notes = _why_apart(solution, field)
    return _frame(groups, field, board, options, origins, notes, links.of_fit(solution))


def of_beliefs(
    groups: Groups,
    strength: Floats,
    sd: Floats,
    games: Floats,
    home_advantage: Floats | None,
    tie_propensity: Floats | None,
    options: BoardOptions,
    hidden: pl.Series,
    sets: Ints,
    within_sets: bool = False,
) -> pl.DataFrame:
    """The shared parameters have a value a group. A team with a note in `hidden` is not ranked.

    `sets` are the teams' linked sets, and `within_sets` ranks each on its own, the largest first.
    """
    group, notes = groups.slots // max(len(groups.ids), 1), np.array(hidden.to_list(), dtype=object)
    theta = np.stack([strength, np.zeros(len(sd)), np.full(len(sd), -np.inf)])
    for row, shared in zip(theta[1:], (home_advantage, tie_propensity), strict=True):
        if shared is not None:
            row[:] = shared[group]
    field = Field(group, np.bincount(group)[group] > 1, games, theta)
    wanted = (games >= options.min_games) & hidden.is_null().to_numpy()
    number = links.set_numbers(sets, group, wanted, games, strength) if within_sets else 1
    among = group * (len(sd) + 1) + np.maximum(number, 1)
    notes[~field.member] = _ALONE
    origins = _origins(groups, options)
    versus = None if options.versus is None else origins
    board = boards.of_beliefs(field, sd, options.scale, wanted, options.level, versus, among)
    return _frame(groups, field, board, options, origins, notes, sets)


def on_elo_scale(lead: Floats, tie: Floats | float) -> Floats:
    """The rating of a side with this lead over the average one, given log ν, which may be -inf."""
    return _on_scale(log_odds(lead, np.broadcast_to(2 * tie, lead.shape))[0], "elo", None)


def _why_apart(solution: Solution, field: Field) -> Any:
    """A note for each team that is off its group's scale, and None for the rest."""
    notes, apart = np.full(len(field.member), None), np.flatnonzero(~field.member)
    verdict = solution.separation.verdicts(apart, main_team(solution)[apart], True)
    for relation, note in _APART.items():
        notes[apart[verdicts.relation(verdict) == relation]] = note
    above, below = (notes == _APART[side] for side in (verdicts.DOMINATES, verdicts.DOMINATED))
    games = solution.games
    reasons = {
        _ALL_WON: above & (games.record[HOME] == field.games),
        _ALL_LOST: below & (games.record[AWAY] == field.games),
        _NO_SCALE: sums(field.group, field.member, games.n_groups)[field.group] == 0,
        _ALONE: games.sizes[field.group] == 1,
        _NO_GAMES: field.games == 0,
    }
    for note, holds in reasons.items():
        notes[holds & ~field.member] = note
    return notes


def _origins(groups: Groups, options: BoardOptions) -> Ints:
    """In each group, the number of the team that places the scale, or -1."""
    count = len(groups.unplayed)
    if options.origin is None:
        return np.full(count, -1)
    argument, team, _ = options.origin
    code = known_ids(groups, [team], argument)
    return groups.find(np.arange(count), groups.ids.gather(np.repeat(code, count)))


def _frame(
    groups: Groups,
    field: Field,
    board: Board,
    options: BoardOptions,
    origins: Ints,
    notes: Any,
    sets: Ints | None,
) -> pl.DataFrame:
    """`notes` has those that the caller knows, and gains the rest."""
    unexplained, valued = notes == None, ~np.isnan(board.value)  # noqa: E711
    plural = "s" * (options.min_games != 1)
    notes[unexplained & ~board.shown] = f"Fewer than {options.min_games:,.12g} game{plural}"
    notes[unexplained & ~valued] = _NO_ELO
    notes[board.shown & np.isnan(board.reach)] = _ONE_CLUSTER

    value, centre = board.value, None
    if options.origin is not None:
        argument, team, centre = options.origin
        origin = np.where(origins >= 0, value[origins], np.nan)
        if np.isnan(origin).all():
            raise OptionError(
                f"{option(argument)} names {team!r}, which has no rating "
                f"({notes[origins.max()].lower()}). Name a rated team."
            )
        value = value - origin[field.group]
        notes[board.shown & np.isnan(value)] = _NO_ORIGIN[argument]
    shown = board.shown & ~np.isnan(value)
    bounds = np.where(shown, value + board.reach * np.array([[-1], [1]]), np.nan)
    rating, low, high = _on_scale(np.vstack([value, bounds]), options.scale, centre)
    if options.scale == "krach" and np.isin(rating[shown], (0, np.inf)).any():
        raise OptionError(
            "These KRACH ratings span more than floating point holds. "
            f"Use {option('scale', 'strength')}, which is their logarithm."
        )

    if sets is not None:
        # A team that the others are measured against counts even where it is hidden.
        compared = shown.copy()
        compared[origins[origins >= 0]] = True
        numbers = links.set_numbers(sets, field.group, compared, field.games, field.strength)
        apart = shown & (numbers > 1)
        notes[apart] = [_UNLINKED.format(number) for number in numbers[apart]]
        notes[shown & (field.games == 0)] = _NEWCOMER
        links.warn_of_ratings(groups, numbers, field.group, field.strength)

    rank = np.where(shown, board.rank(), np.nan)
    order = np.lexsort(
        (np.where(shown, rank, -field.games), board.among * shown, ~shown, field.group)
    )

    def column(values: Floats) -> pl.Series:
        return nullable(values[order], ~shown[order])

    return keyed(
        groups,
        field.group[order],
        {
            "rank": column(rank).cast(pl.Int64),
            "team": groups.id_of(order, "team"),
            "rating": column(rating),
            "low": column(low),
            "high": column(high),
            "best_rank": column(np.minimum(board.rank_range[0], rank)).cast(pl.Int64),
            "worst_rank": column(np.maximum(board.rank_range[1], rank)).cast(pl.Int64),
            "games": field.games[order],
            "note": pl.Series(notes[order].tolist(), dtype=pl.String),
        },
    )


def _on_scale(values: Floats, scale: Scale, centre: float | None) -> Floats:
    """`centre` is the rating that 0 gets, if not the scale's own."""
    if scale == "krach":
        with np.errstate(over="ignore", under="ignore"):
            return (centre or _KRACH_PAR) * np.exp(values)
    own, step = (_ELO_CENTRE, _ELO_STEP) if scale == "elo" else (0, 1)
    return (own if centre is None else centre) + step * values


def _is_finite(number: object) -> bool:
    return isinstance(number, Real) and not isinstance(number, bool) and math.isfinite(number)
