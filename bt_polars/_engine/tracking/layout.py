"""The arrays that the compiled loops read and write.

    state       one thing that is rated: a member, its offset for a context, a pool
    cell        one date of one group
    row         the games of two sides at one venue in one cell, or one entrant in one contest
    term        one state in one row, with its weight in that row's lead
    outing      one state in one cell
    shared      the vector of log ν, the home effect and the covariates' coefficients
    epoch       cells between which the shared vector stands still

An array of `offsets` has one more entry than its owners: where the items of each one start.
"""

from typing import NamedTuple

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints

# The kinds of state. `PRESENCE` is what any member adds to a side, and cancels between even sides.
MEMBER, OFFSET, POOL, PRESENCE = range(4)
# Places in the shared vector. The covariates follow.
LOG_NU, HOME_EFFECT = range(2)

# The part of a member's level that fades has halved after this many games.
SETTLING_GAMES = 10
# The logistic curve, averaged over a Normal of variance V, is close to the same curve with its
# argument divided by sqrt(1 + V·π/8) (MacKay, "The evidence framework applied to classification
# networks", 1992).
FLATTENING = np.pi / 8


class Cells(NamedTuple):
    group: Ints
    row_offsets: Ints
    outing_offsets: Ints
    load: Floats  # the most games that any of its states has
    closeness: Floats  # n / (n − 1), for the n members of its group who have played so far
    typical: Floats  # (cells, 2): the mean `experience` of those who played lately, before it
    crowded: Bools  # its games are weighed jointly
    closes: Bools  # the group's next date, whenever it comes, begins another epoch


class Rows(NamedTuple):
    term_offsets: Ints
    outing: Ints  # by term, counted from the first of its cell
    weight: Floats  # by term
    games: Floats
    load: Floats  # the most games that any of its states has in the cell
    counts: Floats  # (rows, 3): the first side's wins, losses and ties
    features: Floats  # (rows, shared − 1): the venue as 1, 0 or -1, and the scaled covariates
    margin: Floats  # capped; empty if margins are not used
    measures: Floats  # (rows, measures): capped; NaN where unknown


class Entrants(NamedTuple):
    """Where rows are entrants, those of a contest are together, in order of place."""

    end: Ints  # by row: the row after the last of its contest
    place: Floats  # infinite for the unplaced


class Outings(NamedTuple):
    state: Ints
    kind: Ints
    gap: Floats  # the time since the state's last outing, or -1 if this is its first
    experience: Floats  # (outings, 2): the two parts of a member's level, before the outing


class Careers(NamedTuple):
    kind: Ints  # by state
    last: Ints  # by state: its last outing, or -1
    previous: Ints  # by outing: its state's outing before, or -1
    cell: Ints
    games: Floats  # its state's games so far, with its own
    time: Floats  # by cell


class Standing(NamedTuple):
    """Beliefs at some moments. A strength is `level` + `edge`, with this `variance`."""

    level: Floats  # what experience alone would give
    edge: Floats
    variance: Floats
    games: Floats
    last_cell: Ints  # -1 for a newcomer

    @property
    def strength(self) -> Floats:
        return self.level + self.edge

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)


class Parameters(NamedTuple):
    """Each group's settings, as the loops use them."""

    first_sd: Floats  # (groups, kinds)
    drift: Floats
    reversion: Floats
    level: Floats  # (groups, 2): the weights of the parts of `experience`
    margin: Floats  # (groups, 2): its scale and sd
    measures: Floats  # (groups, measures, 2): likewise
    result_weight: Floats
    place_weight: Floats
    first_shared: Floats  # (groups, shared)
    shared_variance: Floats  # (shared,): before any game
    shared_drift: Floats  # (shared,): the variance that each row adds
    has_ties: bool
    growth: float  # each part of a busy date multiplies the games taken so far by this


class Memory(NamedTuple):
    """What a pass carries from one cell to the next."""

    mean: Floats  # by state
    variance: Floats
    shared: Floats
    covariance: Floats  # (shared, shared)
    gradient: Floats  # (shared,): of the epoch's results so far
    information: Floats  # (shared, shared)
    age: Floats  # (1,): the rows by which the shared vector has yet to drift


class Work(NamedTuple):
    """Room for one cell."""

    mean: Floats  # by outing
    variance: Floats
    level: Floats
    total_gradient: Floats
    total_precision: Floats
    active: Ints  # the rows that are being weighed
    head_start: Floats  # by row: the part of the lead from levels and the shared vector
    shared_variance: Floats
    lead: Floats
    lead_variance: Floats  # of the states' part
    rival_variance: Floats  # what an entrant's rivals add to that
    gradient: Floats  # of the row's log-likelihood in its lead
    precision: Floats
    flatness: Floats
    odds: Floats
    odds_behind: Floats


class Crowd(NamedTuple):
    """More room for a crowded cell. Vectors hold the shared values, and then the outings."""

    position: Floats
    gradient: Floats
    step: Floats
    residual: Floats
    direction: Floats
    product: Floats
    diagonal: Floats
    change: Floats  # by row
    tie_coupling: Floats
    first_lead: Floats
    message: Floats  # by term
    cavity: Floats


class Found(NamedTuple):
    """What a pass writes for some cells, counted from the first of them."""

    lead: Floats  # by row, before its date
    lead_variance: Floats
    chances: Floats  # (3, rows); for an entrant, first the chance of winning
    mean: Floats  # by outing, after its date
    variance: Floats
    shared: Floats  # (cells, shared), for the group's next date
    covariance: Floats  # (cells, shared, shared)
