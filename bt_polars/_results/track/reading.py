"""The arguments of `track`, and the way from a table to a track's record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from bt_polars._engine.tracking.settings import needed
from bt_polars._errors import OptionError
from bt_polars._intake.call.arguments import Cutoff, roles_of
from bt_polars._intake.call.options import Options, parse
from bt_polars._intake.call.tables import Table
from bt_polars._intake.tally.groups import number_teams
from bt_polars._intake.tally.played import Played
from bt_polars._intake.tally.scan import Scanned, scan
from bt_polars._results.shared.guards import warn_of_ids, warn_of_order
from bt_polars._results.track import tuning
from bt_polars._results.track.guards import warn_of_terms
from bt_polars._results.track.record import Extras, Record, kept_columns
from bt_polars._results.track.settings import Book
from bt_polars._results.track.state import State
from bt_polars._results.track.states import checked_pools
from bt_polars._spelling import in_python, option


@dataclass(frozen=True, eq=False)
class TrackOptions:
    """The arguments of `track`, checked before any data is read."""

    read: Options
    margin: bool
    until: Cutoff | None
    extras: Extras
    book: Book

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        given = dict(given)
        margin, until = given.pop("margin", False), given.pop("tune_until", None)
        settings, pools = given.pop("settings", None), given.pop("pools", None)
        read = parse(given, "track")
        check_margin(margin, read)
        extras = extras_of(read, checked_pools(pools, read.columns))
        terms = {"ties": read.model.has_ties, "margin": margin, "pools": pools is not None}
        terms |= {"context": "context" in read.columns, "contest": read.form == "contest"}
        book = Book.checked(settings, read.keys, needed(terms, extras.measures, extras.covariates))
        return cls(read, bool(margin), until, extras, book)

    def record(self, games: Table, keys: list[str] | None = None) -> tuple[Record, Scanned]:
        """Read a whole table, with the warnings about it. The `keys` may have other names."""
        scanned = scan(games, self.read)
        played = kept_columns(played_in(scanned), keys or self.read.keys, self.margin)
        record = Record.of(played, self.extras)
        if self.read.model.has_home and not record.states.has_members:
            warn_of_order(*number_teams(scanned.games, [], timed=False), unaided=False)
        warn_of_ids(record.groups)
        warn_of_terms(record)
        return record, scanned

    def state(self, record: Record) -> State:
        book, cells = (
            replace(self.book, until=tuning.as_plain(self.until)),
            tuning.up_to(self.until, record),
        )
        when = f" up to {self.until}" * (self.until is not None)
        return State.tracked(record, self.read.model, book, cells, when)


def played_in(scanned: Scanned) -> Played:
    assert scanned.played is not None
    return scanned.played


def extras_of(read: Options, pools: pl.DataFrame | None) -> Extras:
    measures = tuple(read.names[role] for role in roles_of("measures", read.names))
    if len(set(measures)) < len(measures):
        rename = in_python(" with `.alias(...)`")
        raise OptionError(
            f"The measures {list(measures)} repeat a name. Give each its own{rename}."
        )
    return Extras(read.teams, measures, tuple(read.covariates), pools)


def check_margin(margin: bool, options: Options) -> None:
    if not isinstance(margin, bool | np.bool_):
        raise OptionError(f"{option('margin')} is True or False; it reads {option('scores')}.")
    if margin and "scores" not in options.columns:
        raise OptionError(
            f"{option('margin', True)} learns from the scores. Name them with {option('scores')}."
        )
