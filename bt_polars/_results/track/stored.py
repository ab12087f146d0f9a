"""What a saved track holds: its games and its settings."""

from dataclasses import replace
from typing import Any

import polars as pl

from bt_polars._files import container
from bt_polars._intake.call.arguments import checked_model
from bt_polars._intake.tally.played import Played
from bt_polars._results.shared.result import Saved
from bt_polars._results.track import tuning
from bt_polars._results.track.record import Extras, Record
from bt_polars._results.track.settings import Book, Choice
from bt_polars._results.track.state import State


def saved(state: State) -> Saved:
    """A reader of version 2 passes over `tuning`, which changes no value."""
    record, book, extras = state.record, state.book, state.record.extras
    chosen = [{"key": list(key), **choice._asdict()} for key, choice in book.chosen.items()]
    terms: dict[str, Any] = {"measures": extras.measures, "covariates": extras.covariates}
    terms["pools"] = None if extras.pools is None else container.embed(extras.pools)
    terms = {name: value for name, value in terms.items() if value}
    metadata = {"settings": book.entries(), "tuning": {"until": book.until, "groups": chosen}}
    is_new = terms or not record.states.are_teams or record.has_contests
    return Saved(record.played.with_ids(), metadata | terms, 3 if is_new else 2)


def rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> State:
    extras = Extras(
        container.extract(metadata["teams"])["team"].to_list(),
        tuple(metadata.get("measures", ())),
        tuple(metadata.get("covariates", ())),
        container.extract(metadata["pools"]) if "pools" in metadata else None,
    )
    record = Record.of(Played.from_ids(table), extras)
    model = checked_model(metadata["home_effect"], metadata["ties"], None)
    book = Book.checked(metadata["settings"], metadata["by"], None)
    if (told := metadata.get("tuning")) is None:
        return State(record, model, tuning.presumed(book, record))
    chosen = {tuple(own["key"]): Choice(*map(own.get, Choice._fields)) for own in told["groups"]}
    return State(record, model, replace(book, chosen=chosen, until=told["until"]))
