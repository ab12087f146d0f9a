"""Results arranged for a pass, in the arrays of `layout.py`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, offsets_of, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE, Model
from bt_polars._engine.tracking.layout import Careers, Cells, Entrants, Outings, Rows
from bt_polars._engine.tracking.results import Results
from bt_polars._engine.tracking.settings import Settings, named

# An epoch adds an eighth to its group's rows, or this many if that is fewer. Epochs depend only on
# how many rows a group has had so far, so later games never change an earlier forecast.
_LONGEST_EPOCH = 512
# A date is crowded if those who play average more games than the first of these, or any has more
# than the second. A week of knockout tournaments is not. The bar is lower on a group's first date,
# where the games outweigh the beliefs sooner.
_CROWDED, _FIRST_CROWDED = (7, 30), (4, 7)


@dataclass(frozen=True)
class Timeline:
    n_groups: int
    cells: Cells
    rows: Rows
    entrants: Entrants | None
    outings: Outings
    careers: Careers
    typical: Floats  # (cells, 2): as in `Cells`, but after each cell
    margin_variance: Floats  # by row: among its games

    def by_row(self, values: Ints) -> Ints:
        """The cells' values, for each of their rows."""
        return np.repeat(values, np.diff(self.cells.row_offsets))


class _Merged(NamedTuple):
    cell: Ints
    sides: Ints  # (rows, sides)
    games: Floats
    counts: Floats
    features: Floats
    margin: Floats
    margin_variance: Floats
    measures: Floats


def arrange(results: Results, settings: Settings, model: Model) -> Timeline:
    """Of the settings, this uses those that are read off the results."""
    from bt_polars._engine.tracking.loops.careers import link

    entrants = None
    if results.contest is None or results.place is None:
        merged = _pairings(results, settings, model)
    else:
        merged, entrants = _entries(results, results.contest, results.place)
    term_offsets, state, weight = _terms(results, merged.sides)
    n_cells, n_rows, most = len(results.group), len(merged.cell), len(state)
    cells = Cells(
        np.array(results.group, np.intp),
        np.searchsorted(merged.cell, np.arange(n_cells + 1)),
        np.zeros(n_cells + 1, np.intp),
        np.zeros(n_cells),
        np.empty(n_cells),
        np.zeros((n_cells, 2)),
        np.empty(n_cells, bool),
        np.empty(n_cells, bool),
    )
    rows = Rows(
        term_offsets,
        np.empty(most, np.uint32),
        weight,
        merged.games,
        np.empty(n_rows),
        merged.counts,
        merged.features,
        merged.margin,
        merged.measures,
    )
    # There is room for an outing in every term. Pages that are never written take no memory.
    outings = Outings(
        np.empty(most, np.uint32), np.empty(most, np.uint8), np.empty(most), np.empty((most, 2))
    )
    careers = Careers(
        np.array(results.kind, np.uint8),
        np.full(len(results.kind), -1, np.intp),
        np.empty(most, np.intp),
        np.empty(most, np.int32),
        np.zeros(most),
        np.array(results.time),
    )
    totals = np.zeros((5, n_cells))
    link(cells, rows, outings, careers, state, np.zeros(most), totals)

    members, debuts, games = totals[:3]
    first = np.searchsorted(cells.group, cells.group)
    field = offsets_of(debuts.astype(np.intp))
    cells.closeness[:] = 1 + 1 / np.maximum(field[1:] - field[first] - 1, 1)
    is_later = first < np.arange(n_cells)
    mean, most_games = np.where(is_later[:, None], _CROWDED, _FIRST_CROWDED).T
    cells.crowded[:] = (games > mean * members) | (cells.load > most_games)
    before, after = (ends - cells.row_offsets[first] for ends in _ends(cells.row_offsets))
    cells.closes[:] = cells.crowded | _ends_epoch(before, after)
    typical = _typical(members.astype(np.intp), totals[3:], first)
    later = np.flatnonzero(is_later)
    cells.typical[later] = typical[later - 1]
    if entrants is not None:  # a contest's entrants are weighed together
        rows.load[:] = cells.load[merged.cell]

    used = slice(cells.outing_offsets[-1])
    careers = careers._replace(
        previous=careers.previous[used], cell=careers.cell[used], games=careers.games[used]
    )
    outings = Outings(*(values[used] for values in outings))  # type: ignore[arg-type]
    return Timeline(
        results.n_groups, cells, rows, entrants, outings, careers, typical, merged.margin_variance
    )


def features(
    settings: Settings, model: Model, group: Ints, neutral: Bools, covariates: dict[str, Floats]
) -> Floats:
    """What multiplies the home effect and each coefficient, from the host's view: (rows, 1 + K).

    A covariate is centred where there is a host, so that the home effect alone takes its mean.
    """
    columns = np.empty((len(neutral), 1 + len(covariates)))
    columns[:, 0] = ~neutral & model.has_home
    for k, (name, values) in enumerate(covariates.items(), 1):
        mean, sd = (
            settings[named(part, name)][group] for part in ("covariate_mean", "covariate_sd")
        )
        columns[:, k] = (values - mean * columns[:, 0]) / sd
    return columns


def _pairings(results: Results, settings: Settings, model: Model) -> _Merged:
    """Add up neighbouring rows that differ only in their results, each seen from its lower side."""
    home, away = results.sides
    turned, group = home > away, results.row_group
    sign = 1.0 - 2 * turned
    sides = np.stack([np.minimum(home, away), np.maximum(home, away)], axis=1)
    won, lost, tied = results.counts[HOME], results.counts[AWAY], results.counts[TIE]
    counts = np.stack([np.where(turned, lost, won), np.where(turned, won, lost), tied], axis=1)
    known = features(settings, model, group, results.neutral, results.covariates) * sign[:, None]
    measures = np.empty((len(sign), len(results.measures)))
    for k, (name, values) in enumerate(results.measures.items()):
        measures[:, k] = sign * capped(values, settings[named("measure_cap", name)][group])

    new = np.zeros(len(sign), bool)
    new[:1] = True
    for key in (results.cell, *sides.T, sign * ~results.neutral, *known.T[1:]):
        new[1:] |= key[1:] != key[:-1]
    for values in measures.T:
        new[1:] |= (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    first, repeats = np.flatnonzero(new), np.flatnonzero(~new)
    into = repeats - np.arange(1, len(repeats) + 1)

    def added(values: Floats) -> Floats:
        total = values.take(first, axis=0)
        np.add.at(total, into, values[repeats])
        return total

    games, margin, spread = added(results.games), np.empty(0), np.empty(0)
    if results.margin is not None:
        bent, row = sign * capped(results.margin, settings["margin_cap"][group]), np.cumsum(new) - 1
        share = results.games / games[row]
        margin = added(share * bent)
        spread = added(share * (bent - margin[row]) ** 2)
    sides, known, measures = sides.take(first, 0), known.take(first, 0), measures.take(first, 0)
    return _Merged(
        results.cell[first], sides, games, added(counts), known, margin, spread, measures
    )


def capped(values: Floats, cap: Floats) -> Floats:
    """The values, bent so as never to pass the cap."""
    return np.asarray(cap * np.tanh(values / cap))


def _entries(results: Results, contest: Ints, place: Floats) -> tuple[_Merged, Entrants]:
    """An entrant's wins are its share of first place."""
    starts, rows = run_starts(contest), len(contest)
    sizes = np.diff(starts, append=rows)
    number = np.repeat(np.arange(len(starts)), sizes)
    leading = place == place[starts][number]
    counts = np.zeros((rows, 3))
    counts[:, HOME] = results.games * leading / np.bincount(number, leading)[number]
    none = np.empty(0)
    merged = _Merged(
        results.cell,
        results.sides.T,
        results.games,
        counts,
        np.zeros((rows, 1)),
        none,
        none,
        np.empty((rows, 0)),
    )
    return merged, Entrants((starts + sizes)[number], np.array(place))


def _terms(results: Results, sides: Ints) -> tuple[Ints, Ints, Floats]:
    """The offsets of the rows' terms, and their states and weights."""
    rows, width = sides.shape
    if results.lineups is None:
        weight = np.tile([1.0, -1.0][:width], rows)
        return np.arange(rows + 1, dtype=np.uint64) * width, sides.ravel().astype(np.intp), weight
    match = np.arange(sides.size) // 2 if results.contest is None else results.contest
    terms = results.lineups.of(sides.ravel()).cancelled(match)
    row, second = np.divmod(terms.owner, width)
    offsets = np.searchsorted(row, np.arange(rows + 1)).astype(np.uint64)
    return offsets, terms.state.astype(np.intp), np.where(second, -terms.weight, terms.weight)


def _ends(offsets: Ints) -> tuple[Ints, Ints]:
    return offsets[:-1], offsets[1:]


def _ends_epoch(before: Ints, after: Ints) -> Bools:
    """Whether an epoch ends between these numbers of a group's rows."""
    starts, most = [0], after.max(initial=0)
    while starts[-1] <= most:
        starts.append(starts[-1] + min(max(starts[-1] // 8, 1), _LONGEST_EPOCH))
    return np.searchsorted(starts, after, "right") > np.searchsorted(starts, before, "right")


def _typical(members: Ints, experience: Floats, first: Ints) -> Floats:
    """After each cell, the mean experience over the latest eighth or so of its group's outings.

    The level of that experience is shown as 0. `first` is the first cell of each cell's group.
    """
    counted = offsets_of(members)
    total = np.vstack([np.zeros(2), np.cumsum(experience.T, axis=0)])
    in_group = counted[1:] - counted[first]
    start = np.searchsorted(counted, counted[1:] - in_group / 8, "right") - 1
    return np.ascontiguousarray(
        (total[1:] - total[start]) / (counted[1:] - counted[start])[:, None]
    )
