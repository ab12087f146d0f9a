"""Resample a group's games from its tally, and give every resample its exact answer."""

from dataclasses import replace

import numpy as np

from bt_polars import _limits as limits
from bt_polars._engine.arrays import Floats, Ints, in_threads, run_starts, slices, sums
from bt_polars._engine.model import STRENGTH
from bt_polars._engine.solution import Solution, solve

_ROWS_AT_ONCE = 1 << 17
_GAMES_AN_ENTRY = 10  # up to here, picking games one by one is quicker than a multinomial draw


def resample(
    solution: Solution, group: int, samples: int, seed: int, worths: Floats, reference: int | None
) -> tuple[Floats, bool]:
    """Each resample's values, of shape (scales + 4, samples, teams), and whether all converged.

    The values are each scale of points in `worths`, then strength, η, λ and rank; NaN is "open".
    Every group starts from the same seed, so its draws do not depend on the other groups.
    """
    games, teams = solution.games.group(group), solution.games.teams_of(group)
    limits.check(
        samples * games.n_teams,
        limits.BOOTSTRAP_VALUES,
        "The bootstrap would hold {} values (samples × teams) for one group",
        "Ask for fewer `samples`.",
    )
    total = float(games.counts.sum())
    draws = max(round(total), 1)
    limits.check(draws, 2**62, "The bootstrap would draw {} games", 'Use method="wald".')
    # Draw in an order set by the results, so that renaming teams leaves the draws as they were.
    outcome, row = np.nonzero(games.counts)
    place = np.round([solution.rrwp[teams], games.record.sum(axis=0)], 9)
    ordered = np.lexsort(
        (outcome, games.neutral[row], *place[:, games.away[row]], *place[:, games.home[row]])
    )
    outcome, row = outcome[ordered], row[ordered]
    counts, values = games.counts[outcome, row], np.empty((len(worths) + 4, samples, games.n_teams))

    def fill(part: slice) -> bool:
        count, rng = part.stop - part.start, np.random.default_rng([seed, part.start])
        drawn = np.zeros((3, count, len(games.home)))
        drawn[outcome, :, row] = _draw(rng, counts, draws, count).T * (total / draws)
        copies = replace(games.take(np.zeros(count, dtype=np.intp)), counts=drawn.reshape(3, -1))
        found = solve(copies.keep(copies.counts.sum(axis=0) > 0), solution.model)
        if reference is None:
            strength = _on_the_original_scale(
                found, solution.scale[teams], solution.parameters[STRENGTH, teams]
            )
        else:
            anchor = reference - teams.start + copies.team_offsets[copies.team_group]
            strength = found.strength_against(
                anchor if reference >= 0 else np.full_like(anchor, -1)
            )
        rows = [*(worths @ found.shares), strength, *found.parameters[1:], found.rank]
        values[:, part] = np.reshape(rows, (len(rows), count, -1))
        return bool(found.estimate.converged.all())

    # Cut by what no spelling or order of the teams can change, since each part has its own seed.
    parts = list(slices(samples, max(len(games.home), games.n_teams), _ROWS_AT_ONCE))
    return values, all(in_threads(fill, parts))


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
