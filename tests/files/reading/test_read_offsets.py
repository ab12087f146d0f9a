"""Times with offsets are always UTC, and each game stays on the day that it was written on."""

from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from bt_polars import read_results
from bt_polars._files.reading import sources
from bt_polars._files.reading.read import date_from, scan_results
from bt_polars._files.reading.request import Request, Roles

WEST, EAST, ZULU = "2024-03-01T19:00-08:00", "2024-03-02T07:00+09:00", "2024-03-03T12:00Z"
OFFSET = "date_utc_offset_minutes"


def games(*times):
    return pl.DataFrame({"date": times}).with_columns(
        home=pl.lit("A"), away=pl.lit("B"), result=pl.lit("H")
    )


@pytest.fixture
def read(tmp_path):
    def read(*times, **options):
        games(*times).write_csv(tmp_path / "games.csv")
        return read_results(tmp_path / "games.csv", **options)

    return read


def games_by(frame, day):
    return frame.bt.fit(date="date", as_of=day).summary()["games"].item()


@pytest.mark.parametrize("columns", [None, ["date", "home", "away", "result"]])
def test_the_schema_never_depends_on_the_offsets(read, columns):
    cells = [(WEST,), (EAST,), (ZULU,), (WEST, EAST, "2024-02-01T02:00:00.5+05:30", None)]
    found = pl.concat(read(*times, columns=columns) for times in cells)
    assert found.columns == ["date", "home", "away", "result", OFFSET]
    assert found["date"].dtype == pl.Datetime("us", "UTC")
    written = [cell and datetime.fromisoformat(cell) for times in cells for cell in times]
    expected = [(time, time and time.utcoffset() / timedelta(minutes=1)) for time in written]
    assert found["date", OFFSET].rows() == expected


def test_a_game_stays_on_its_written_day_through_a_filter_and_a_file(read, tmp_path):
    # In UTC the game in the west is on 2 March, and those in the east on 1 March.
    found = read(WEST, EAST, EAST, ZULU).filter(pl.col("date") < datetime(2024, 3, 3, tzinfo=UTC))
    assert games_by(found, date(2024, 3, 1)) == 1
    found.write_csv(tmp_path / "again.csv")
    found.write_parquet(tmp_path / "again.parquet")
    found.write_ndjson(tmp_path / "again.jsonl")
    for path in tmp_path.glob("again.*"):
        assert_frame_equal(read_results(path), found)
        assert_frame_equal(read_results(path, columns=found.columns[:-1]), found)


@pytest.mark.parametrize("other", ["zone", "text", "csv", "spelled out"])
def test_files_in_different_zones_keep_their_days(tmp_path, other):
    def zoned(time, zone):
        return games(time).with_columns(
            pl.col("date").str.to_datetime("%Y-%m-%dT%H:%M%:z").dt.convert_time_zone(zone)
        )

    if other in ("zone", "csv"):
        zoned(EAST, "Asia/Tokyo").write_parquet(tmp_path / "a.parquet")
    else:
        games(EAST if other == "text" else "2 Mar 2024 07:00 +0900").write_parquet(
            tmp_path / "a.parquet"
        )
    if other == "zone":
        zoned(WEST, "America/Los_Angeles").write_parquet(tmp_path / "b.parquet")
    else:
        games(WEST, WEST).write_csv(tmp_path / "b.csv")
    found = read_results(tmp_path, date_order="dmy")
    assert games_by(found, date(2024, 3, 1)) == found.height - 1
    assert games_by(found.head(1), date(2024, 3, 2)) == 1


def test_a_commands_read_has_offsets_only_for_its_date(tmp_path):
    games(WEST).with_columns(updated="date").write_csv(tmp_path / "a.csv")
    request = Request(needed=("date",), roles=Roles(dates=("date",)))
    found = scan_results(sources.expand(tmp_path), request).collect()
    assert (found.columns[-2:], found[OFFSET].item()) == (["updated", OFFSET], -480)


def test_times_among_junk_and_a_typed_cutoff_keep_their_offsets(tmp_path):
    games("1 Mar 2024 19:00 -0330", "soon").write_csv(tmp_path / "a.csv")
    request = Request(needed=("date",), roles=Roles(dates=("date",)), keep_others=False)
    found = scan_results(sources.expand(tmp_path), request).collect()
    assert found.rows() == [("2024-03-01T19:00:00-03:30",), ("soon",)]
    assert date_from("1 Mar 2024 19:00 -0330", None) == "2024-03-01T19:00:00-03:30"
