"""Warnings about a fit whose answer is exact, but perhaps not to the question that was meant.

Each guard tests a share of the games, so that a few odd rows do not silence it, and asks for enough
of them that chance would seldom make the pattern.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, sums
from bt_polars._engine.fitting.prior import decided_by_prior
from bt_polars._engine.model import AWAY, HOME, Games
from bt_polars._engine.solution import Solution
from bt_polars._errors import Doubt, warn
from bt_polars._intake.columns.ids import factorize_keys, is_text
from bt_polars._intake.tally.groups import Groups
from bt_polars._results.shared.lookup import describe, some_ids
from bt_polars._spelling import option

_BITS = 8  # of evidence that a pattern lies in the table's layout, and is not chance
_HOME_WINS, _LAYOUT_WINS = 2 / 3, 0.9  # the share of wins from a strong home effect, and beyond any
_FEW_GAMES, _FEW_HOSTED, _FEW_SWAPPED = 10, 0.02, 0.05  # too few to measure a home effect
_STRAY, _SAMPLE = 300, 10_000
_PRIOR_ALONE = "the home effect is the prior's alone"

# These read ids in capitals, with a NUL before and after each. A mark before a digit is kept, as
# 1.3B is not 13B, and so is one at the end that may be a grade, as in A- or C++.
_TYPED = str.maketrans("‘’ʼ“”‐‒–—−", "'''\"\"-----")
_ACCENTS = re.compile("(?<=[A-Za-z])[\u0300-\u036f]+")
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?(?:[biu]|em|strong)>|\*\*")  # a terminal's, HTML, Markdown
_SEED_BEFORE = re.compile(rb"\0\s*(?:[(\[]\d{1,3}[)\]]|(?:#|NO\. ?)\d{1,3} )(?=\s*[^\s\0])")
_SEED_AFTER = re.compile(rb"[(\[]\d{1,3}[)\]]$")
_PUNCTUATION = re.compile(rb"[-_'.,](?:(?=[A-Z])|(?<=[.,])(?!\d))")
_PLACEHOLDER = re.compile(
    rb"\0[(\[<]?(?:BYE\d*|TB[ACD]\d*|TOBE(?:ANNOUNCED|CONFIRMED|DECIDED|DETERMINED)|UNKNOWN|N/A|"
    rb"FORFEIT|WALKOVER|W/O|NOOPPONENT|QUALIFIER\d*|(?:WINNER|LOSER)(?:OF)?(?:GAME|MATCH|GROUP)\w+|"
    rb"\?+|-+)[)\]>]?(?=\0)"
)


def warn_about_input(groups: Groups, solution: Solution) -> None:
    warn_of_ids(groups)
    if solution.model.has_home:
        unaided = solution.model.prior_sd is None
        _warn_of_no_hosts(groups, solution.games, unaided)
        warn_of_order(groups, solution.games, unaided)
    if groups.covariates:
        _warn_of_coefficients(groups, solution)
        for k, name in enumerate(groups.covariates):
            doubt = stray_value(name, solution.games.covariates[k])
            # Where the prior outweighs the results, the warning of that names this cause too.
            if doubt and (
                solution.model.prior_sd is None
                or not decided_by_prior(solution.separation, solution.estimate)[k].any()
            ):
                warn(*doubt)


def stray_value(name: str, values: Floats) -> Doubt | None:
    """The warning, if a few of a covariate's values lie so far out that they flatten its effect."""
    if len(values) < _FEW_GAMES:
        return None
    sample = values[:: len(values) // _SAMPLE + 1]
    centre = np.median(sample)
    usual = np.abs(sample[sample != centre] - centre)
    furthest = max(values.min(), values.max(), key=lambda value: abs(value - centre))
    if not len(usual) or abs(furthest - centre) < _STRAY * np.quantile(usual, 0.9, method="lower"):
        return None
    return Doubt(
        "stray-value",
        f"The covariate {name!r} has the value {furthest:g}, hundreds of times further out than "
        "nearly all its others, so a few rows may decide its coefficient. If that marks a missing "
        "value, fill it in or drop those rows. If it is real, cap it or take a logarithm.",
    )


def warn_if_unconverged(groups: Groups, failed: Bools, what: str = "fit") -> None:
    if failed.any():
        warn(
            "unconverged",
            f"The {what} did not converge for {some_groups(groups, failed)}, so those values are "
            f"not exact. This happens when weights, counts or {option('prior_sd')} span more "
            "orders of magnitude than floating point holds; narrow their range.",
        )


def some_groups(groups: Groups, flags: Bools) -> str:
    """The first few flagged groups, for a message."""
    found = np.flatnonzero(flags)
    more = f" and {len(found) - 3:,} more groups" * (len(found) > 3)
    return "; ".join(describe(groups, int(group)) for group in found[:3]) + more


def _warn_of_no_hosts(groups: Groups, games: Games, unaided: bool) -> None:
    if not games.neutral.any():
        return
    played = games.counts.sum(axis=0)
    hosted, every = (_games_in(games, played * rows) for rows in (~games.neutral, 1))
    if (unhosted := (hosted < _FEW_GAMES) & (hosted < _FEW_HOSTED * every)).any():
        effect = "every game with a home side is open" if unaided else _PRIOR_ALONE
        if nearly := hosted[unhosted].any():
            effect = f"it rests on fewer than {_FEW_GAMES} games"
        warn(
            "no-home-games",
            f"A home effect was asked for, but {'nearly ' * int(nearly)}every game in "
            f"{some_groups(groups, unhosted)} is on neutral ground, so {effect}. Use "
            f"{option('home_effect', 'none')}, or check {option('neutral')} or {option('venue')}.",
        )


def warn_of_order(groups: Groups, games: Games, unaided: bool) -> None:
    """Where the order of the sides cannot show a home effect. `unaided` means with no prior."""
    hosted, played = ~games.neutral, games.counts.sum(axis=0)
    if not hosted.any():
        return
    asked, drop = "A home effect was asked for, but", f"Use {option('home_effect', 'none')}"

    # A neutral game between a host and a visitor measures the gap that the home effect could hide.
    first, second = (
        sums(team, played * hosted, games.n_teams) for team in (games.home, games.away)
    )
    is_host = first > second
    hosts, visits = is_host[games.home], ~is_host[games.away]
    swapped = _games_in(games, played * np.where(hosted, ~(hosts & visits), hosts == visits))
    kept = _games_in(games, played * (hosted & hosts & visits))
    teams = sums(games.team_group, first + second > 0, games.n_groups)
    if (found := _telling(groups, _one_sided_bits, kept, swapped, teams, np.sign(teams))).any():
        effect = "the home effect is open and pulls every RRWP towards 0.5"
        who, effect = "no team", effect if unaided else _PRIOR_ALONE
        if swapped[found].any():
            who, effect = "hardly a team", "a few games decide the home effect, and all the ranking"
        warn(
            "one-sided-schedule",
            f"{asked} {who} in {some_groups(groups, found)} has played on both sides, so the "
            f"results cannot tell it from strength: {effect}. {drop}, or add games with the sides "
            "the other way round.",
        )
        return

    # Strong hosts can win nearly every game, so a loss on neutral ground is an exception too. And
    # one heavy pairing can hold most of the games, so the share is also taken by pairing.
    decided = games.counts[HOME] + games.counts[AWAY]
    pairings = np.maximum(_games_in(games, np.sign(decided)), 1)
    for side, wins, losses in (("first", HOME, AWAY), ("second", AWAY, HOME)):
        won = _games_in(games, games.counts[wins] * hosted)
        lost = _games_in(games, games.counts[losses])
        by_pairing = _games_in(games, games.counts[losses] / np.where(decided > 0, decided, 1))
        lost = np.maximum(lost, (won + lost) * by_pairing / pairings)
        if (found := _telling(groups, _winner_bits, won, lost)).any():
            how_often = "nearly always" if lost[found].any() else "always"
            warn(
                "winner-first",
                f"{asked} in {some_groups(groups, found)} the winner is {how_often} listed {side}, "
                f"so the order of the sides explains the wins, and strength does not. {drop}; or "
                f"name the sides as {option('winner')} and {option('loser')}, with "
                f"{option('venue')} for where the winner played.",
            )


def _games_in(games: Games, counts: Floats) -> Floats:
    """Each group's total of these rows' counts."""
    totals, some = np.zeros(games.n_groups), np.diff(games.row_offsets) > 0
    totals[some] = np.add.reduceat(counts, games.row_offsets[:-1][some])
    return totals


def _telling(groups: Groups, bits: Callable[..., Floats], *counts: Floats) -> Bools:
    """The groups with a pattern, given the `bits` of evidence for it in each group's `counts`.

    The first count is of the games that follow the pattern. Among many groups some show any
    pattern, so one alone needs more evidence than the whole table does.
    """
    last = np.ones(len(counts[0]), dtype=bool)
    if groups.timed:  # each cut-off holds the games of those before it
        last = np.diff(factorize_keys(groups.by, len(last))[1], append=-1) != 0
    if bits(*(count[last].sum(keepdims=True) for count in counts))[0] >= _BITS:
        found: Bools = counts[0] > counts[1]
    else:
        found = bits(*counts) >= _BITS + 2 * np.log2(len(last))
    return found


def _one_sided_bits(kept: Floats, swapped: Floats, teams: Floats, fits: Floats) -> Floats:
    """Each game after a team's first might have had it on the other side."""
    few = (swapped <= _FEW_SWAPPED * (kept + swapped)) & (swapped < _FEW_GAMES * fits)
    return np.where(few, 2 * kept - teams - 2 * swapped * np.log2(1 + kept), 0)


def _winner_bits(won: Floats, lost: Floats) -> Floats:
    """An unbroken run is set against a coin, and one with exceptions against a real home effect."""
    share = won / np.maximum(won + lost, 1e-300)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = won * np.log2(share / _HOME_WINS) + lost * np.log2((1 - share) / (1 - _HOME_WINS))
    return np.where(lost == 0, won, np.where(share >= _LAYOUT_WINS, ratio, 0))


def _warn_of_coefficients(groups: Groups, solution: Solution) -> None:
    values = solution.coefficients
    values = np.where(np.diff(solution.games.row_offsets) > 0, values, 0)
    kinds = (
        (np.isnan(values), "open", "is collinear with others or never varies within a team"),
        (np.isinf(values), "infinite", "separates the wins from the losses"),
    )
    parts = []
    for flags, state, cause in kinds:
        if names := [repr(n) for n, row in zip(groups.covariates, flags, strict=True) if row.any()]:
            subject = "coefficients of {} are" if len(names) > 1 else "coefficient of {} is"
            parts.append(
                f"The {subject.format(', '.join(names))} {state} in "
                f"{some_groups(groups, flags.sum(axis=0) > 0)}, as when a covariate {cause}."
            )
    if parts:
        warn(
            "open-coefficient",
            f"{' '.join(parts)} What depends on such a coefficient is forced or open too. Drop a "
            f"covariate, add games in which it varies, or give {option('prior_sd')}.",
        )


def warn_of_ids(groups: Groups) -> None:
    """Of ids that may be one team, and of rated ones that may be none."""
    if not is_text(groups.ids.dtype):
        return
    texts = groups.ids.to_list()
    joined = _folded(texts)
    _warn_of_lookalikes(texts, joined)
    if _PLACEHOLDER.search(joined):
        found = np.array([bool(_PLACEHOLDER.match(b"\0%b\0" % key)) for key in _split(joined)])
        if len(rated := np.intersect1d(np.flatnonzero(found), groups.slots % len(texts))):
            warn(
                "placeholder-ids",
                "Some ids seem to stand for no team, but are rated as teams: "
                f"{some_ids(groups.ids.gather(rated))}. A game against one counts as a real "
                "result. Filter those rows out, or clear their outcomes.",
            )


def warn_of_lookalikes(ids: pl.Series) -> None:
    if is_text(ids.dtype):
        _warn_of_lookalikes(texts := ids.to_list(), _folded(texts))


def _warn_of_lookalikes(texts: list[str], joined: bytes) -> None:
    keys = _split(joined)
    if b")\0" in joined or b"]\0" in joined:
        # A number after a name may tell namesakes apart, unless the name also stands alone.
        known = set(keys)
        keys = [bare if (bare := _SEED_AFTER.sub(b"", key)) in known else key for key in keys]
    if len(set(keys)) < len(keys):
        alike = defaultdict(list)
        for text, key in zip(texts, keys, strict=True):
            alike[key].append(repr(text))
        sets = [" and ".join(found[:4]) for found in alike.values() if len(found) > 1]
        warn(
            "lookalike-ids",
            "Some ids differ only by case, spacing or Unicode form, or by an accent, punctuation, "
            f"markup or a seed, and are kept apart: {'; '.join(sets[:3])}"
            f"{f'; and {len(sets) - 3:,} more' * (len(sets) > 3)}. If they are one team, clean "
            "the ids first.",
        )


def _folded(texts: list[str]) -> bytes:
    """The ids without what varies between two spellings of a name. One long text folds fastest."""
    joined = "\0".join(texts)
    if (
        not joined.isascii()
        or joined.count("\0") >= len(texts)
        or any(c in joined for c in "\x1b<*")
    ):
        joined = "\0".join(map(_as_typed, texts))
    bare = _SEED_BEFORE.sub(b"\0", f"\0{joined}\0".upper().encode())
    return _PUNCTUATION.sub(b"", bare).translate(None, b" \t\r\n\v\f")


def _split(joined: bytes) -> list[bytes]:
    return joined.split(b"\0")[1:-1]


def _as_typed(text: str) -> str:
    """Without markup, accents, a word processor's quotes and dashes, or marks that do not show."""
    text = _MARKUP.sub("", text)
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_TYPED)
    return text if text.isprintable() else "".join(filter(str.isprintable, text))
