"""Notice a table that lists each game twice, once from each side."""

import numpy as np

from bt_polars._engine.arrays import Bools, Floats, Ints, run_starts
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation.graph import components
from bt_polars._errors import Doubt
from bt_polars._intake.call.options import Options
from bt_polars._intake.tally.tally import Tally
from bt_polars._spelling import call, in_python, option

_BITS = 12  # of evidence: a table of separate games matches so well about once in 2**12
_NEARLY_ALL = 0.98
_PROBES = 64


def guesses(tally: Tally, options: Options) -> list[Doubt]:
    """The warning, if it is due. A cluster already says which rows belong together."""
    if options.form == "loser" or options.cluster is not None or len(tally.home) < 2:
        return []
    if "venue" in options.names and not tally.neutral.all():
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
    if odd.mean() > 0.5:
        return False
    teams = np.stack([tally.home[row], tally.away[row]])
    has_log = np.bincount(teams.ravel(), np.tile(odd, 2)) < 0.4 * np.bincount(teams.ravel())
    judged = has_log[teams].all(axis=0)
    return bool((judged & ~odd).sum() >= max(_NEARLY_ALL * judged.sum(), len(row) / 2, _BITS))


def _is_its_own_mirror(tally: Tally) -> bool:
    """Only teams that are ever listed first can have a log, so only their pairings are judged."""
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

    def compared(rows: slice) -> tuple[Ints, Bools, Bools]:
        """Each row's visitor, whether it has a log, and whether that log has the same games."""
        guest = host[rows] - home[rows] + away[rows]
        has_log = host.take(host.searchsorted(guest), mode="clip") == guest
        wanted = (guest * width + home[rows]) * 2 + neutral[rows]
        twin = np.minimum(key.searchsorted(wanted), len(key) - 1)
        same = (counts[:, rows] == counts[:, twin][[AWAY, HOME, TIE]]).all(axis=0)
        return guest, has_log, same & (key[twin] == wanted)

    step = len(key) // _PROBES
    if step > 16:
        _, has_log, same = compared(slice(None, None, step))
        if same.mean() < 0.25 or same.sum() < 0.75 * has_log.sum():
            return False
    guest, has_log, same = compared(slice(None))
    if same.sum() < max(_NEARLY_ALL * has_log.sum(), len(key) / 2):
        return False
    once = same & (host < guest)
    counts = counts[:, once]
    bits = 1 + np.log2(np.maximum(counts.sum(axis=0), 1)) / 2
    return bool(bits[_could_differ(host[once], guest[once], counts)].sum() >= _BITS)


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
