"""Resample a group's games, or its clusters, and give every resample its exact answer."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints, in_threads, run_starts, slices, sums
from bt_polars._engine.fitting.problem import Estimate
from bt_polars._engine.model import STRENGTH, Games
from bt_polars._engine.solution import Solution, solve
from bt_polars._spelling import option

_ROWS_AT_ONCE = 1 << 17
_GAMES_AN_ENTRY = 10  # up to here, picking games one by one is quicker than a multinomial draw

# From a generator and a number of resamples, their counts: (3, resamples, rows).
_Sampler = Callable[[np.random.Generator, int], Floats]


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
    games, teams = solution.games.group(group), solution.games.teams_of(group)
    limits.check(
        samples * games.n_teams,
        limits.BOOTSTRAP_VALUES,
        "The bootstrap would hold {} values (samples × teams) for one group",
        f"Ask for fewer {option('samples')}.",
    )
    if games.cluster is None:
        sampler = _of_games(games, solution.rrwp[teams])
    else:
        sampler, games = _of_clusters(games)
    values = np.empty((len(worths) + 4 + games.n_covariates, samples, games.n_teams))

    def fill(part: slice) -> bool:
        count = part.stop - part.start
        drawn = sampler(np.random.default_rng([seed, part.start]), count)
        copies = _copies(games, drawn)
        found = solve(copies, solution.model, _repeated(solution, group, count))
        if reference is None:
            strength = _on_the_original_scale(
                found, solution.scale[teams], solution.parameters[STRENGTH, teams]
            )
        else:
            anchor = reference - teams.start + copies.team_offsets[copies.team_group]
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


def allowance(games: Games, level: float) -> tuple[float, float]:
    """For one group: the factor for a standard error, and the share of resamples to cover.

    Resamples of a few clusters are too close together, and their spread is itself in doubt. So the
    percentiles move out to where a Normal's would match Student's bounds (Hesterberg).
    """
    clusters = 0 if games.cluster is None else len(np.unique(games.cluster))
    if clusters < 2:
        return 1, level
    from scipy.special import ndtr, stdtrit

    widening = sqrt(clusters / (clusters - 1))
    return widening, float(2 * ndtr(widening * stdtrit(clusters - 1, 0.5 + level / 2)) - 1)


def _of_games(games: Games, rrwp: Floats) -> _Sampler:
    total = float(games.counts.sum())
    draws = max(round(total), 1)
    way_round = f"Use {option('method', 'wald')}."
    limits.check(draws, 2**62, "The bootstrap would draw {} games", way_round)
    # Draw in an order set by the results, so that renaming teams leaves the draws as they were.
    outcome, row = np.nonzero(games.counts)
    place = np.round([rrwp, games.record.sum(axis=0)], 9)
    sides = *place[:, games.away[row]], *place[:, games.home[row]]
    ordered = np.lexsort((*games.covariates[:, row], outcome, games.neutral[row], *sides))
    outcome, row = outcome[ordered], row[ordered]
    counts = games.counts[outcome, row]

    def sampler(rng: np.random.Generator, count: int) -> Floats:
        drawn = np.zeros((3, count, len(games.home)))
        drawn[outcome, :, row] = _draw(rng, counts, draws, count).T * (total / draws)
        return drawn

    return sampler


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


def _copies(games: Games, drawn: Floats) -> Games:
    """A group for each resample, with the rows that it drew."""
    count, flat = drawn.shape[1], np.flatnonzero(drawn.sum(axis=0))
    cuts = np.searchsorted(flat, np.arange(count + 1) * len(games.home))
    copy = np.repeat(np.arange(count), np.diff(cuts))
    row, shift = flat - copy * len(games.home), copy * games.n_teams
    return Games(
        np.arange(count + 1) * games.n_teams,
        cuts,
        games.home[row] + shift,
        games.away[row] + shift,
        games.neutral[row],
        drawn.reshape(3, -1).take(flat, axis=1),
        games.covariates.take(row, axis=1),
    )


def _repeated(solution: Solution, group: int, count: int) -> Estimate:
    """The group's own answer, as the start of each of its resamples."""
    estimate, copies = solution.estimate, np.full(count, group)
    fields = {
        name: values[..., copies] for name, values in vars(estimate).items() if name != "theta"
    }
    return Estimate(np.tile(estimate.theta[:, solution.games.teams_of(group)], count), **fields)


def _draw(rng: np.random.Generator, counts: Floats, draws: int, samples: int) -> Ints:
    """How often each entry of `counts` comes up in each of the resamples."""
    if draws > _GAMES_AN_ENTRY * len(counts) or (counts % 1).any():
        return rng.multinomial(draws, counts / counts.sum(), size=samples)
    entry = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    picks = (entry.take(rng.integers(draws, size=draws)) for _ in range(samples))
    return np.array([np.bincount(pick, minlength=len(counts)) for pick in picks])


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
