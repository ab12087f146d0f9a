"""What a saved track holds: its games and its settings. `docs/saved-fits.md` has the format."""

from typing import Any

import polars as pl

from bt_polars._files import container
from bt_polars._intake.call.arguments import checked_model
from bt_polars._results.track import source as sources
from bt_polars._results.track.record import Record
from bt_polars._results.track.settings import Book
from bt_polars._results.track.state import State


def as_bytes(state: State, source: sources.Source) -> bytes:
    record = state.record
    metadata = {
        "kind": "track",
        "home_effect": state.model.home_effect,
        "ties": state.model.ties,
        "by": list(state.book.keys),
        "settings": state.book.entries(),
        "input": sources.as_json(source),
        "teams": container.embed(record.groups.roster.to_frame("team")),
    }
    return container.pack(record.table, metadata, version=2)


def rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> tuple[State, sources.Source]:
    record = Record.of(table, container.extract(metadata["teams"])["team"])
    model = checked_model(metadata["home_effect"], metadata["ties"], None)
    book = Book.checked(metadata["settings"], metadata["by"], record.has_margins)
    return State(record, model, book), sources.from_json(metadata["input"])
