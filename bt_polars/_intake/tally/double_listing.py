"""Notice a table that lists each game twice, once from each side.

Real logs have gaps, slips and teams spelled two ways. So only the pairings that both sides list
about equally often are judged, and those need only match far better than separate games would.
"""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation.graph import components
from bt_polars._errors import Doubt
from bt_polars._intake.call.options import Options
from bt_polars._intake.tally.tally import Tally
from bt_polars._spelling import call, in_python, option

_BITS = 12  # of evidence: a table of separate games matches so well about once in 2**12
_SLIP_BITS = 5  # what a pairing that does not match takes away from that evidence
_NEARLY_ALL = 0.9
_JUDGED = 0.4  # the least share of the table that must be listed twice
_PROBES = 64


def guesses(tally: Tally, options: Options) -> list[Doubt]:
    """The warning, if it is due. A cluster already says which rows belong together."""
    if options.form == "loser" or options.cluster is not None or len(tally.home) < 2:
        return []
    if "venue" in options.names and tally.neutral.mean() < 0.5:
        doubled = "weight" not in options.names and _all_twice(tally)
    else:
        doubled = _is_its_own_mirror(tally)
    if not doubled:
        return []
    first, second = options.names["home"], options.names["away"]
    keep = in_python(
        f'filter(pl.col("{first}") < pl.col("{second}"))', f'--where \'"{first}" < "{second}"\''
    )
    pair_up = in_python(f", or pair the rows up with {call('from_team_rows')}")
    message = (
        f"Each game seems to be listed from both sides, and so counts twice: the results of "
        f"{first!r} against {second!r} come in matching pairs. Keep one row of each pair, such as "
        f"the home side's, or with {keep}{pair_up}. Keep too any game that is listed only once. "
        f"If they are two verdicts on one contest, a fit's {option('cluster')} can name it."
    )
    return [Doubt("listed-twice", message)]


def _all_twice(tally: Tally) -> bool:
    """Turned by its venue, a game's second row repeats its first, unless a side has no log."""
    outcome, row = np.nonzero(tally.counts * ~tally.neutral)
    odd = tally.counts[outcome, row] % 2 != 0
    if odd.mean() > 1 - _JUDGED:
        return False
    teams = np.stack([tally.home[row], tally.away[row]])
    has_log = np.bincount(teams.ravel(), np.tile(odd, 2)) < 0.45 * np.bincount(teams.ravel())
    judged = has_log[teams].all(axis=0)
    even, slips = np.count_nonzero(judged & ~odd), np.count_nonzero(judged & odd)
    if even < _NEARLY_ALL * (even + slips) or even < _JUDGED * len(row):
        return False
    rows = np.setdiff1d(row[judged], row[odd])
    first, second = tally.cell[rows] * len(tally.ids) + [tally.home[rows], tally.away[rows]]
    telling = _could_differ(first, second, tally.counts[:, rows])
    return bool(np.count_nonzero(tally.counts[:, rows[telling]]) >= _BITS + _SLIP_BITS * slips)


def _is_its_own_mirror(tally: Tally) -> bool:
    width, counts = len(tally.ids), tally.counts
    if len(tally.unplayed) * width**2 >= 2**62:
        return False
    home, away, neutral = tally.home, tally.away, tally.neutral
    host = home if len(tally.unplayed) == 1 else tally.cell * width + home
    key = (host * width + away) * 2 + neutral
    if tally.details:
        starts = run_starts(key)
        counts = np.add.reduceat(counts, starts, axis=1)
        key, host, neutral = key[starts], host[starts], neutral[starts]
        home, away = home[starts], away[starts]

    def compared(rows: slice) -> tuple[Ints, Ints, Floats, Floats, float]:
        """The teams of each row that is judged, its counts and its twin's, and their share."""
        guest = host[rows] - home[rows] + away[rows]
        wanted = (guest * width + home[rows]) * 2 + neutral[rows]
        twin = np.minimum(key.searchsorted(wanted), len(key) - 1)
        ours, theirs = counts[:, rows], counts[:, twin][[AWAY, HOME, TIE]]
        listed, mirrored = ours.sum(axis=0), theirs.sum(axis=0)
        judged = (key[twin] == wanted) & (np.abs(listed - mirrored) <= (listed + mirrored) / 7)
        once = judged & (host[rows] < guest)
        return host[rows][once], guest[once], ours[:, once], theirs[:, once], judged.mean()

    if (step := len(key) // _PROBES) > 16:
        _, _, ours, theirs, share = compared(slice(None, None, step))
        unlike = np.count_nonzero(~_same(ours, theirs))
        if share < _JUDGED / 2 or (_spread(ours, theirs)[0] > 0.9 and unlike > len(ours.T) / 4):
            return False
    first, second, ours, theirs, share = compared(slice(None))
    if share < _JUDGED:
        return False
    ratio, degrees = _spread(ours, theirs)
    if ratio < 0.5 and degrees * (ratio - 1 - np.log(ratio)) / np.log(4) >= _BITS:
        return True

    # Pairings of a game or two have no spread to measure. They must match exactly.
    same = _same(ours, theirs)
    if same.mean() < _NEARLY_ALL:
        return False
    ours = ours[:, same]
    bits = 1 + np.log2(np.maximum(ours.sum(axis=0), 1)) / 2
    evidence = bits[_could_differ(first[same], second[same], ours)].sum()
    return bool(evidence >= _BITS + _SLIP_BITS * np.count_nonzero(~same))


def _same(ours: Floats, theirs: Floats) -> Bools:
    same: Bools = (ours == theirs).all(axis=0)
    return same


def _spread(ours: Floats, theirs: Floats) -> tuple[float, int]:
    """Pearson's χ² between the two listings over its mean for separate games, and its degrees.

    A little is added for each pairing, as small whole numbers often agree exactly by chance.
    """
    both = ours + theirs
    games, degrees = both.sum(axis=0), (both > 0).sum(axis=0) - 1
    # Weighted counts can have any spread.
    if (both % 1).any() or not (used := degrees > 0).any():
        return 1, 0
    ours, both, games, degrees = ours[:, used], both[:, used], games[used], degrees[used]
    share = ours.sum(axis=0) / games
    squares = ((ours - share * both) ** 2 / np.where(both > 0, both, 1)).sum(axis=0)
    found = squares / (share * (1 - share)) + 2 * degrees / games
    return float(found.sum() / (degrees * games / (games - 1)).sum()), int(degrees.sum())


def _could_differ(first: Ints, second: Ints, counts: Floats) -> Bools:
    """In a round robin with a pecking order, the return game goes the same way as a rule."""
    teams, both = np.unique(np.concatenate([first, second]), return_inverse=True)
    if len(first) < 1.5 * len(teams):
        return np.ones(len(first), dtype=bool)
    ends = both.reshape(2, -1)
    won, lost = (counts[outcome] + counts[TIE] > 0 for outcome in (HOME, AWAY))
    upper, lower = np.hstack([ends[:, won], ends[::-1, lost]])
    label = components(upper, lower, len(teams))
    together: Bools = label[ends[0]] == label[ends[1]]
    return together
