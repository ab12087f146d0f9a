"""Take a track further: by later games alone, or by its whole feed afresh."""

from dataclasses import replace

import numpy as np

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Cutoff
from bt_polars._intake.call.options import Options
from bt_polars._intake.call.tables import Table
from bt_polars._intake.tally.scan import Scanned, scan
from bt_polars._results.shared import changes
from bt_polars._results.shared.guards import warn_of_ids
from bt_polars._results.shared.lookup import some_ids
from bt_polars._results.track import tuning
from bt_polars._results.track.reading import TrackOptions, extras_of, played_in
from bt_polars._results.track.record import counting, kept_columns
from bt_polars._results.track.state import State
from bt_polars._results.track.states import Pools, checked_pools
from bt_polars._spelling import call, option

_REFUSED = ("shrunk-feed", "repeated-feed")


def updated(state: State, games: Table, options: Options) -> tuple[State, Scanned]:
    ids = state.record.groups.ids
    if len(renamed := ids.filter(options.columns.aliased(ids).cast(str) != ids.cast(str))):
        raise OptionError(
            f"{option('aliases')} renames {some_ids(renamed)}, which the track has already rated "
            f"as a team. To join their pasts, give the whole feed to {call('refresh')}."
        )
    scanned = scan(games, options)
    later = kept_columns(played_in(scanned), list(state.book.keys), state.record.has_margins)
    rows = counting(played_in(scanned))["row"].to_numpy()
    record = state.record.followed_by(later, rows, options.names["date"])
    if len(record.groups.ids) > len(ids):
        warn_of_ids(record.groups)
    return State.tracked(record, state.model, state.book, np.ones(len(record.group), bool)), scanned


def refreshed(
    state: State,
    games: Table,
    options: Options,
    pools: Pools | None,
    until: Cutoff | None,
    force: bool,
) -> tuple[State, Scanned]:
    earlier, book, keys = state.record, state.book, list(state.book.keys)
    pools = checked_pools(earlier.extras.pools if pools is None else pools, options.columns)
    moved = until is not None and tuning.as_plain(until) != book.until
    until = book.until if until is None else until
    whole = TrackOptions(options, earlier.has_margins, until, extras_of(options, pools), book)
    record, scanned = whole.record(games, keys)

    has_ids = "game_id" in options.columns or record.has_contests
    tables = record.played.with_ids(), earlier.played.with_ids()
    doubts = [] if force else changes.compared(*tables, keys, has_ids).doubts
    if broken := [message for code, message in doubts if code in _REFUSED]:
        raise DataError(
            f"{' '.join(broken)} If the feed is right as it is, add {option('force', True)}."
        )
    for doubt in doubts:
        warn(*doubt)
    book = tuning.outgrown(book, record, tuning.up_to(until, record), moved)
    return replace(whole, book=book).state(record), scanned
