"""Compare models of the same games by Akaike's criterion."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Floats, Ints, sums
from bt_polars._engine.covariates.analysis import with_every_outcome
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation.analysis import Separation
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.columns.ids import match
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.fit.fit import Fit
from bt_polars._results.shared.columns import keyed
from bt_polars._results.shared.lookup import describe
from bt_polars._spelling import call, option

_ALIKE = 1e-6


def compare(fits: Mapping[str, Fit], /) -> pl.DataFrame:
    """Compare models of the same games by Akaike's information criterion (AIC), best first.

    Fits with `by` or `as_of` are compared within each group. An infinite parameter is not counted,
    and a warning says if that decides which model is first.

    Args:
        fits: A name for each fit. All are of the same games, and none has a prior.

    Returns:
        One row for each model of each group, after the group's keys:

        - `model`: its name.
        - `parameters`: how many parameters the results identify.
        - `log_likelihood`: at the maximum.
        - `aic`: twice `parameters`, less twice `log_likelihood`. Lower is better.
        - `delta_aic`: how far `aic` lies above the best model's.

    Raises:
        OptionError: The likelihoods cannot be compared: the fits are of other games or groups,
            one has a prior, or one counts ties as half wins beside one that has a tie outcome.

    Examples:
        >>> import polars as pl
        >>> import bt_polars as bt
        >>> games = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "won": 9, "lost": 3})
        >>> plain = bt.fit(games, counts=("won", "lost"))
        >>> hosted = bt.fit(games, counts=("won", "lost"), home_effect="single")
        >>> bt.compare({"plain": plain, "hosted": hosted}).select("model", "parameters").rows()
        [('hosted', 2), ('plain', 1)]
    """
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(name, str) and isinstance(fit, Fit) for name, fit in fits.items())
    ):
        raise OptionError(
            f"{call('compare')} takes a dict of names and fits, such as "
            '{"plain": first, "home": second}.'
        )
    _check_likelihoods(fits)
    names, (first, *others) = list(fits), fits.values()
    groups: list[Ints] = [np.arange(first._solution.games.n_groups)]
    for name, fit in zip(names[1:], others, strict=True):
        groups.append(_same_games(first, fit, f"{names[0]!r} and {name!r} cannot be compared"))

    solutions = [fit._solution for fit in fits.values()]
    parameters, with_infinite, likelihood = (
        np.stack([of(solution)[own] for solution, own in zip(solutions, groups, strict=True)], 1)
        for of in (
            lambda solution: _identified(solution.separation),
            lambda solution: _identified(with_every_outcome(solution.separation)),
            lambda solution: solution.estimate.log_likelihood,
        )
    )
    aic = 2 * parameters - 2 * likelihood
    _warn_of_free_parameters(first._groups, names, aic, 2 * with_infinite - 2 * likelihood)
    # Rounded, so that models which fit alike stay in the order given.
    model = np.argsort(aic.round(6), axis=1, kind="stable").ravel()
    group = np.repeat(groups[0], len(names))
    return keyed(
        first._groups,
        group,
        {
            "model": pl.Series(names).gather(model),
            "parameters": parameters[group, model],
            "log_likelihood": likelihood[group, model],
            "aic": aic[group, model],
            "delta_aic": aic[group, model] - aic.min(axis=1)[group],
        },
    )


def _check_likelihoods(fits: Mapping[str, Fit]) -> None:
    if len({type(fit._solution.games) for fit in fits.values()}) > 1:
        raise OptionError(
            "A fit of contests and a fit of games have likelihoods of different events. "
            "Fit every model to the same rows."
        )
    for name, fit in fits.items():
        if fit.prior_sd is not None:
            raise OptionError(
                f"{name!r} has a prior, so its likelihood is not at its maximum and its "
                f"parameters cannot be counted. Fit it without {option('prior_sd')}."
            )
        if not fit._solution.estimate.converged.all():
            raise OptionError(f"{name!r} did not converge, so its likelihood is not its best.")
    halves = [
        name
        for name, fit in fits.items()
        if fit.ties == "half" and fit._solution.games.counts[TIE].any()
    ]
    if halves and (whole := [name for name, fit in fits.items() if fit.ties != "half"]):
        raise OptionError(
            f"{halves[0]!r} counts a tie as half a win each way, and {whole[0]!r} as a third "
            "outcome, so their likelihoods are of different events. Fit every model with "
            f"{option('ties', 'single', 'team')}, or every one with {option('ties', 'half')}."
        )


def _warn_of_free_parameters(groups: Groups, names: list[str], aic: Floats, full: Floats) -> None:
    """An infinite parameter fits some results perfectly and costs nothing. `full` charges it."""
    best, fair, every = aic.argmin(axis=1), full.argmin(axis=1), np.arange(len(aic))
    for group in np.flatnonzero(aic[every, fair] > aic[every, best] + _ALIKE)[:1]:
        warn(
            "uncounted-parameters",
            f"In {describe(groups, group)}, {names[best[group]]!r} comes first only because its "
            f"infinite parameters are not counted. If they are, {names[fair[group]]!r} is best: "
            "prefer that until there are more games.",
        )


def _identified(separation: Separation) -> Ints:
    """For each group, the parameters that are left when those along the cone are held still."""
    games = separation.games
    count = np.zeros(games.n_groups)
    for kind, shared in separation.model.kinds.items():
        free = sums(games.team_group, ~separation.pinned[kind], games.n_groups)
        count += free > 0 if shared else free
    if separation.coefficient_pinned.size:
        count += (~separation.coefficient_pinned).sum(axis=0)
    return count.astype(np.intp)


def _same_games(first: Fit, other: Fit, refusal: str) -> Ints:
    """The other fit's number for each group of the first. Raises unless their results agree."""
    ours, theirs = first._groups, other._groups
    try:
        group = _same_groups(ours, theirs, refusal)
        their_group = other._solution.games.team_group
        everyone = np.arange(len(their_group))
        team = ours.find(group[their_group], theirs.id_of(everyone, "team"))
    except DataError:
        raise OptionError(f"{refusal}: their ids or keys are of different types.") from None

    games = other._solution.games
    if (strangers := np.flatnonzero((team < 0) & games.record.any(axis=0))).size:
        raise OptionError(
            f"{refusal}: they are of other games, as only the second has "
            f"{theirs.id_of(strangers[:1], 'team')[0]!r}. Fit both to the same rows."
        )
    own, size = first._solution.games, first._solution.games.n_teams
    parts = [
        _unordered(own.home, own.away, own.counts, size),
        _unordered(team[games.home], team[games.away], games.counts, size),
    ]
    pairs, index = np.unique(np.concatenate([pair for pair, _ in parts]), return_inverse=True)
    left, right = (
        np.stack([sums(rows, outcome, len(pairs)) for outcome in counts])
        for rows, (_, counts) in zip(np.split(index, [len(own.home)]), parts, strict=True)
    )
    if (differ := np.flatnonzero(~np.isclose(left, right, rtol=1e-9, atol=0).all(axis=0))).size:
        sides = np.array(np.unravel_index(pairs[differ[0]], (size, size)))
        a, b = ours.id_of(sides, "team")
        records = ("{:g}-{:g}-{:g}".format(*c[[HOME, TIE, AWAY], differ[0]]) for c in (left, right))
        raise OptionError(
            f"{refusal}: they are of other games. In {describe(ours, own.team_group[sides[0]])}, "
            f"the wins, ties and losses of {a!r} against {b!r} are {' and '.join(records)}. "
            "Fit both to the same rows, with the same weights."
        )
    return np.argsort(group)


def _same_groups(ours: Groups, theirs: Groups, refusal: str) -> Ints:
    """Our number for each of their groups."""
    count = len(ours.unplayed)
    if len(ours.keys) == len(theirs.keys) and count == len(theirs.unplayed):
        group = match(theirs.keys, ours.keys) if ours.keys else np.arange(count)
        if (group >= 0).all():
            return group
    raise OptionError(
        f"{refusal}: they have different groups. Fit both to the same rows, with the same "
        f"{option('by')} and {option('as_of')}."
    )


def _unordered(home: Ints, away: Ints, counts: Floats, teams: int) -> tuple[Ints, Floats]:
    """Each row's pair of teams, and its counts from the view of the first in order."""
    sides = np.minimum(home, away), np.maximum(home, away)
    return np.ravel_multi_index(sides, (teams, teams)), np.where(
        home < away, counts, counts[[AWAY, HOME, TIE]]
    )
