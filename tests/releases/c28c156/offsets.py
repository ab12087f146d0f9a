"""Times with an offset are read as UTC, whatever else the file holds."""

from datetime import UTC, datetime
from pathlib import Path

import polars as pl

import bt_polars as bt

header = "date,home,away,result\n"
west, east = "2024-03-01T19:00-08:00,Ants,Bees,H\n", "2024-03-02T07:00+09:00,Bees,Ants,H\n"
frames = []
for name, rows in (("west.csv", west), ("east.csv", east), ("both.csv", west + east)):
    Path(name).write_text(header + rows)
    frames.append(bt.read_results(name))
    assert frames[-1].schema["date"] == pl.Datetime("us", "UTC"), frames[-1].schema

games = pl.concat(frames)
assert games["date"][0] == datetime(2024, 3, 2, 3, tzinfo=UTC)
assert games.filter(pl.col("date") < datetime(2024, 3, 2, tzinfo=UTC)).height == 2
