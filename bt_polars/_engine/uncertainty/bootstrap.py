"""Resample a group's games, or its clusters, and give every resample its exact answer."""

from collections.abc import Callable
from dataclasses import replace
from math import sqrt

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine import batches
from bt_polars._engine.arrays import Bools, Floats, Ints, in_threads, run_starts, slices, sums
from bt_polars._engine.blas import one_blas_thread
from bt_polars._engine.contests import Contests
from bt_polars._engine.deferred import special
from bt_polars._engine.fitting.newton import maximise
from bt_polars._engine.fitting.problem import Estimate
from bt_polars._engine.model import STRENGTH, Games
from bt_polars._engine.round_robin.shares import round_robin
from bt_polars._engine.separation.analysis import separate
from bt_polars._engine.solution import Solution, solve
from bt_polars._engine.uncertainty import refits
from bt_polars._spelling import option

_ROWS_AT_ONCE = 1 << 17

# From a generator and a number of resamples, their counts: (3, resamples, rows).
_Sampler = Callable[[np.random.Generator, int], Floats]


@one_blas_thread()
def resample(
    solution: Solution,
    group: int,
    samples: int,
    seed: int,
    worths: Floats,
    reference: int | None,
    advance: Callable[[int], None],
) -> tuple[Floats, bool]:
    """Each resample's values, of shape (values, samples, teams), and whether all converged.

    The values are each scale of points in `worths`, then strength, η, λ, each coefficient and rank;
    NaN is "open". Every group starts from the same seed, so its draws do not depend on the other
    groups. `advance` is told of resamples as they are done.
    """
    first = int(solution.games.team_offsets[group])
    solution = batches.part(solution, slice(group, group + 1))
    games = solution.games
    limits.check(
        samples * games.n_teams,
        limits.BOOTSTRAP_VALUES,
        "The bootstrap would hold {} values (samples × teams) for one group",
        f"Ask for fewer {option('samples')}.",
    )
    if isinstance(games, Contests):
        sampler, games = _of_contests(games, solution.rrwp), replace(games, cluster=None)
    elif games.cluster is None:
        sampler = _of_games(games, solution.rrwp)
    else:
        sampler, games = _of_clusters(games)
    values = np.empty((len(worths) + 4 + games.n_covariates, samples, games.n_teams))
    refit = refits.Refits(solution, games) if refits.suits(solution) else None

    def fill(part: slice) -> bool:
        count = part.stop - part.start
        drawn = sampler(np.random.default_rng([seed, part.start]), count)
        found = _solve(solution, games, drawn, refit)
        copies = found.games
        if reference is None:
            strength = _on_the_original_scale(found, solution.scale, solution.parameters[STRENGTH])
        else:
            anchor = reference - first + copies.team_offsets[copies.team_group]
            strength = found.strength_against(
                anchor if reference >= 0 else np.full_like(anchor, -1)
            )
        coefficients = found.coefficients[:, copies.team_group]
        rows = [*worths @ found.shares, strength, *found.parameters[1:], *coefficients, found.rank]
        values[:, part] = np.reshape(rows, (len(rows), count, -1))
        advance(count)
        return bool(found.estimate.converged.all())

    # Cut by what no spelling or order of the teams can change, since each part has its own seed.
    parts = list(slices(samples, max(len(games.home), games.n_teams), _ROWS_AT_ONCE))
    return values, all(in_threads(fill, parts))


def small_sample_correction(games: Games, level: float) -> tuple[float, float]:
    """For one group: the factor for a standard error, and the share of resamples to cover.

    Resamples of a few clusters are too close together, and their spread is itself uncertain. So the
    percentiles move out to where a Normal's would match Student's bounds: the expanded
    percentile interval of Hesterberg (2015), "What teachers should know about the bootstrap".
    """
    clusters = 0 if games.cluster is None else len(np.unique(games.cluster))
    if clusters < 2:
        return 1, level
    widening = sqrt(clusters / (clusters - 1))
    return widening, float(
        2 * special.ndtr(widening * special.stdtrit(clusters - 1, 0.5 + level / 2)) - 1
    )


def underweight(games: Games) -> Bools:
    """The groups whose weights add up to under half of the fewest games that they could have."""
    results = games.opens if isinstance(games, Contests) else np.count_nonzero(games.counts, axis=0)
    result: Bools = games.played < games.total_by_group(results) / 2
    return result


def _of_games(games: Games, rrwp: Floats) -> _Sampler:
    # Draw in an order set by the results, so that renaming teams leaves the draws as they were.
    outcome, row = np.nonzero(games.counts)
    place = np.round([rrwp, games.record.sum(axis=0)], 9)
    sides = *place[:, games.away[row]], *place[:, games.home[row]]
    ordered = np.lexsort((*games.covariates[:, row], outcome, games.neutral[row], *sides))
    outcome, row = outcome[ordered], row[ordered]
    weights = _reweigher(games.counts[outcome, row])

    def sampler(rng: np.random.Generator, count: int) -> Floats:
        drawn = np.zeros((3, count, len(games.home)))
        drawn[outcome, :, row] = weights(rng, count).T
        return drawn

    return sampler


def _of_contests(games: Contests, rrwp: Floats) -> _Sampler:
    """Whole contests are drawn, or whole clusters of them."""
    if games.cluster is None:
        # As for games, the order of the draws is set by the results and not by any name.
        unit, starts = np.cumsum(games.opens) - 1, np.flatnonzero(games.opens)
        place = np.round(rrwp, 9)
        ordered = np.lexsort(
            (
                np.add.reduceat(place[games.away], starts),
                place[games.away[starts]],
                place[games.home[starts]],
            )
        )
        counts, unit = games.counts.sum(axis=0)[starts[ordered]], np.argsort(ordered)[unit]
    else:
        clusters, unit = np.unique(games.cluster, return_inverse=True)
        counts = np.ones(len(clusters))
    weights, each = _reweigher(counts), games.counts / counts[unit]
    return lambda rng, count: each[:, None] * weights(rng, count)[:, unit]


def _reweigher(weights: Floats) -> Callable[[np.random.Generator, int], Floats]:
    """A sampler of these weights' values in resamples, of shape (resamples, weights).

    A weight under 1 is one game that weighs less, and comes up as often as any other game.
    """
    counts = np.maximum(weights, 1)
    draws, way_round = round(counts.sum()), f"Use {option('method', 'wald')}."
    limits.check(draws, 2**62, "The bootstrap would draw {} games", way_round)
    each = np.minimum(weights, 1) * (counts.sum() / draws)
    return lambda rng, count: _draw(rng, counts, draws, count) * each


def _of_clusters(games: Games) -> tuple[_Sampler, Games]:
    """Also the games with the rows that differ only by cluster merged, as the counts are."""
    assert games.cluster is not None
    cluster = np.unique(games.cluster, return_inverse=True)[1]
    keys = np.vstack([games.home, games.away, games.neutral, games.covariates])
    _, first, merged = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    merged, clusters = merged.ravel(), int(cluster.max()) + 1

    def sampler(rng: np.random.Generator, count: int) -> Floats:
        times = _draw(rng, np.ones(clusters), clusters, count)
        return np.array(
            [[sums(merged, n * t[cluster], len(first)) for t in times] for n in games.counts]
        )

    return sampler, Games(
        games.team_offsets,
        np.array([0, len(first)]),
        games.home[first],
        games.away[first],
        games.neutral[first],
        np.array([sums(merged, counts, len(first)) for counts in games.counts]),
        games.covariates[:, first],
    )


def _solve(
    original: Solution, games: Games, drawn: Floats, refit: refits.Refits | None
) -> Solution:
    """A group for each resample. `drawn` is spent."""
    flat = np.flatnonzero(drawn.any(axis=0))
    copies, start = _copies(games, drawn, flat), _repeated(original.estimate, drawn.shape[1])
    if refit is None:
        return solve(copies, original.model, start)
    separation = separate(copies, original.model)
    alive = separation.alive.sum(axis=0, dtype=np.uint8)
    drawn.reshape(3, -1)[:, flat[alive == 1]] = 0
    settled = ~copies.any_row((alive == 2) & original.model.has_ties)
    settled[list(separation.tables)] = False
    for copy in np.flatnonzero(settled).tolist():
        teams = copies.teams_of(copy)
        if (theta := refit(drawn[:, copy], separation.pinned[STRENGTH, teams])) is None:
            settled[copy] = False
        else:
            start.theta[:, teams] = theta
    estimate = start if settled.all() else maximise(separation, start)
    return Solution(separation, estimate, round_robin(separation, estimate.theta))


def _copies(games: Games, drawn: Floats, flat: Ints) -> Games:
    """`flat` has the places in (resamples, rows) that were drawn."""
    count = drawn.shape[1]
    cuts = np.searchsorted(flat, np.arange(count + 1) * len(games.home))
    copy = np.repeat(np.arange(count), np.diff(cuts))
    row, shift = flat - copy * len(games.home), copy * games.n_teams
    copies = games.with_rows(np.arange(count + 1) * games.n_teams, cuts, row, shift)
    return replace(copies, counts=drawn.reshape(3, -1).take(flat, axis=1))


def _repeated(estimate: Estimate, count: int) -> Estimate:
    """One group's answer, as the start of each of its resamples. Their likelihoods are unknown."""
    copies = Estimate(**{name: np.tile(values, count) for name, values in vars(estimate).items()})
    return replace(copies, log_likelihood=np.full(count, np.nan), converged=np.ones(count, bool))


def _draw(
    rng: np.random.Generator, counts: Floats, draws: int, samples: int, picks: int = 10
) -> Ints:
    """How often each entry of `counts` comes up in each of the resamples.

    Up to `picks` games an entry, picking games one by one is quicker than a multinomial draw.
    """
    if draws > picks * len(counts) or (counts % 1).any():
        return rng.multinomial(draws, counts / counts.sum(), size=samples)
    entry = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    picked = (entry.take(rng.integers(draws, size=draws)) for _ in range(samples))
    return np.array([np.bincount(pick, minlength=len(counts)) for pick in picked])


def _on_the_original_scale(found: Solution, scale: Ints, strength: Floats) -> Floats:
    """Strengths of resamples, each of which may split a class of the original fit.

    The largest piece of the class keeps the mean that its teams had. A team outside that piece is
    infinitely far above or below it, or open.
    """
    games, count = found.games, found.games.n_teams
    family = np.tile(scale - scale.min(), games.n_groups) + games.team_offsets[games.team_group]
    size = np.bincount(found.scale)[found.scale]
    played = sums(found.scale, games.record.sum(axis=0), count)[found.scale]
    ordered = np.lexsort((-played, -size, family))
    leaders = ordered[run_starts(family[ordered])]
    anchor = leaders[np.searchsorted(family[leaders], family)]
    relative = found.strength_against(np.where(size[anchor] > 1, anchor, -1))
    gap = np.where(
        found.scale == found.scale[anchor], np.tile(strength, games.n_groups) - relative, 0
    )
    result: Floats = relative + sums(anchor, gap, count)[anchor] / size[anchor]
    return result
