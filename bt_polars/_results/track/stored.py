"""What a saved track holds: its games and its settings."""

from typing import Any

import polars as pl

from bt_polars._files import container
from bt_polars._intake.call.arguments import checked_model
from bt_polars._intake.tally.played import Played
from bt_polars._results.shared.result import Saved
from bt_polars._results.track.record import Record
from bt_polars._results.track.settings import Book
from bt_polars._results.track.state import State


def saved(state: State) -> Saved:
    return Saved(state.record.played.with_ids(), {"settings": state.book.entries()}, 2)


def rebuild(table: pl.DataFrame, metadata: dict[str, Any]) -> State:
    teams = container.extract(metadata["teams"])["team"].to_list()
    record = Record.of(Played.from_ids(table), teams)
    model = checked_model(metadata["home_effect"], metadata["ties"], None)
    return State(
        record, model, Book.checked(metadata["settings"], metadata["by"], record.has_margins)
    )
