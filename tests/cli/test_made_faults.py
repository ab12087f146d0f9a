"""Faults that no small text file can hold: sources, time zones, damage and other systems."""

import bz2
import errno
import os
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import bt_polars

GAMES = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "result": "H"})


def games_in(run):
    return sum(row["games"] for row in run.rows()) / 2


def test_a_delta_table_is_read_by_its_log_and_never_as_loose_files(cli):
    pytest.importorskip("deltalake")
    for games in (pl.concat([GAMES] * 3), GAMES):
        games.write_delta("table", mode="overwrite")
    assert games_in(cli("fit", "table", "--format", "json")) == 2
    status, out, err = cli("fit", "table/**/*.parquet")
    assert (status, out, "Delta" in err) == (1, "", True)


def test_a_damaged_second_stream_is_an_error(cli):
    first, second = (
        bz2.compress(GAMES.write_csv(include_header=h).encode()) for h in (True, False)
    )
    Path("g.csv.bz2").write_bytes(first + second)
    assert games_in(cli("fit", "g.csv.bz2", "--format", "json")) == 4
    Path("g.csv.bz2").write_bytes(first + b"X" + second[1:])
    assert cli("fit", "g.csv.bz2")[:2] == (1, "")


def test_a_game_counts_on_the_day_of_its_own_zone(cli):
    text = "date,home,away,result\n2024-03-01T19:00-08:00,a,b,H\n2024-03-02T00:30-08:00,b,a,H\n"
    args = ("fit", "g.csv", "--date", "date", "--as-of", "2024-03-01", "--format", "json")
    assert games_in(cli(*args, g=text)) == 1


def test_a_game_is_not_forecast_from_its_own_result(cli):
    zone = ZoneInfo("Australia/Sydney")
    typed = GAMES.with_columns(
        start=pl.Series([datetime(2024, 3, d, 9, tzinfo=zone) for d in (1, 2)])
    )
    typed.write_parquet("typed.parquet")
    text = typed.with_columns(pl.col("start").dt.strftime("%FT%R%:z")).write_csv()
    cli("fit", "text.csv", "--date", "start", "--as-of", "each", "--out", "out", text=text)
    for fixtures in ("typed.parquet", "text.csv"):
        rows = cli("predict", "out", fixtures, "--format", "json").rows()
        assert [row["p_home"] for row in rows] == [None, 0]


def test_a_saved_fit_with_a_changed_count_is_refused(cli):
    bt_polars.fit(GAMES).save("fit.parquet")
    table = pq.read_table("fit.parquet")
    table = table.replace_schema_metadata(pq.read_metadata("fit.parquet").metadata)
    place = table.column_names.index("home_wins")
    pq.write_table(table.set_column(place, "home_wins", [[1.0, 3.0]]), "fit.parquet")
    for args in (("leaderboard", "fit.parquet"), ("predict", "fit.parquet", "games.csv")):
        status, out, err = cli(*args)
        assert (status, out, "damaged" in err) == (1, "", True), err


@pytest.mark.parametrize("formulas", ["result", "other"])
def test_a_workbooks_formulas_matter_only_where_they_are_used(cli, formulas):
    with xlsxwriter.Workbook("g.xlsx") as book:
        sheet = book.add_worksheet()
        for row, values in enumerate([(*GAMES.columns, "other"), *GAMES.rows()]):
            sheet.write_row(row, 0, values)
        for row in (1, 2):
            if formulas == "result":
                sheet.write_formula(row, 2, '=IF(A2>B2,"H","A")')
            else:
                sheet.write_formula(row, 3, "=A2:A3", None, "#SPILL!")
    run = cli("fit", "g.xlsx", "--format", "json")
    if formulas == "result":
        assert (run.status, "recalculate" in run.err) == (1, True)
    else:
        assert (games_in(run), run.err) == (2, "")


def test_an_unused_interval_column_is_harmless(cli):
    GAMES.write_parquet("g.parquet")
    duckdb.sql("copy (select *, interval 90 minute as length from 'g.parquet') to 'a.parquet'")
    run = cli("fit", "a.parquet", "--format", "json")
    assert (games_in(run), run.err) == (2, "")


def test_signed_and_unsigned_ids_give_a_type_that_others_read(cli):
    for stem, dtype in (("a", pl.Int64), ("b", pl.UInt64)):
        ids = pl.Series([1, 2], dtype=dtype)
        GAMES.with_columns(home=ids, away=ids.reverse()).write_parquet(f"{stem}.parquet")
    assert cli("fit", "a.parquet", "b.parquet", "--out", "out") == (0, "", "")
    assert pl.read_parquet_schema("out/teams.parquet")["team"] in (pl.Int64, pl.UInt64)


@pytest.mark.parametrize("obstacle", ["no chown", "another user's lock"])
def test_a_second_run_replaces_the_first(cli, monkeypatch, obstacle):
    assert cli("fit", "g.csv", "--out", "out", g=GAMES[:1].write_csv()).status == 0
    lock, real_open = Path(".out.bt-polars.lock"), os.open

    def only_readable(path, flags, *more, **named):
        if Path(path).name == lock.name and lock.exists() and flags & os.O_RDWR:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *more, **named)

    if obstacle == "no chown":
        monkeypatch.delattr(os, "chown", raising=False)
    else:
        lock.touch()
        monkeypatch.setattr(os, "open", only_readable)
    assert cli("fit", "g.csv", "--out", "out", g=GAMES.write_csv()) == (0, "", "")
    assert pl.read_parquet("out/summary.parquet")["games"].item() == 2
