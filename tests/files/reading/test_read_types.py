"""Text gets a type only where that loses nothing and guesses nothing."""

from datetime import UTC, date, datetime

import polars as pl
import pytest

from bt_polars import BTWarning, DataError, read_results


@pytest.fixture
def read(tmp_path):
    def read(table, separator="\t", **options):
        rows = [table, *zip(*table.values(), strict=True)]
        path = tmp_path / "games.csv"
        path.write_text("".join(f"{separator.join(row)}{separator}x\n" for row in rows), "utf-8")
        return read_results(path, **options).drop("x", strict=False).to_dict(as_series=False)

    return read


@pytest.mark.parametrize("names", [("home", "away"), ("HomeTeam", "AwayTeam"), ("p1_id", "p2_id")])
@pytest.mark.parametrize(
    "odd", ["NA", "null", "007", "None", "1.10", "1e3", "+1", "true", "3N", "9" * 20]
)
def test_ids_keep_their_spelling_and_both_sides_get_one_type(read, names, odd):
    table = {names[0]: ["1", "2"], names[1]: ["2", odd]}
    assert read(table) == table


def test_ids_that_are_all_integers_are_integers(read):
    table = {"home": ["1", "20"], "away": ["20", "-3"], "home_name": ["a", "b"]}
    assert read(table) == table | {"home": [1, 20], "away": [20, -3]}
    assert read(table, text=["home"]) == table


def test_na_is_missing_in_scores_and_results_but_a_name_elsewhere(read):
    table = {"home": ["NA", "B"], "hg": ["1", "NA"], "result": ["H", "NA"], "region": ["NA", "EU"]}
    assert read(table) == table | {"hg": [1, None], "result": ["H", None]}


def test_a_type_that_changes_far_down_is_seen(read):
    table = {"division": ["1"] * 30_000 + ["3N"], "weight": ["1"] * 30_000 + ["0.5"]}
    assert read(table) == table | {"weight": [1.0] * 30_000 + [0.5]}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["TRUE", "false", ""], [True, False, None]),
        (["Yes", "no", "NA"], [True, False, None]),
        (["1,5", "2", "1,250"], [1.5, 2.0, 1.25]),
        (["1.234,5", "1.000"], [1234.5, 1000.0]),
        (["1,234.5", "1,000"], [1234.5, 1000.0]),
        (["1\u00a0234,5", "2e1"], [1234.5, 20.0]),
        (["1.250", ".5", "-1E-2"], [1.25, 0.5, -0.01]),
        (["1.250"], [1.25]),
    ],
)
def test_numbers_and_flags(read, cells, values):
    assert read({"n": cells})["n"] == values


@pytest.mark.parametrize(
    "cells",
    [
        ["1-0", "0-1", "1/2-1/2"],
        ["1", "#REF!"],
        ["01", "02"],
        ["1,5", "2.5"],
        ["2024-01-31", "tbd"],
    ],
)
def test_anything_else_stays_as_written(read, cells):
    assert read({"n": cells})["n"] == cells


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,250", 1250, 1.25), ("1.250", 1.25, 1250)])
def test_an_ambiguous_number_needs_the_option_or_another_column(read, cell, point, comma):
    with pytest.raises(DataError, match=rf"'{cell}'.*decimal="):
        read({"n": [cell]}, ";", columns=["n"])
    with pytest.warns(BTWarning, match="decimal="):
        assert read({"n": [cell]}, ";")["n"] == [cell]
    assert read({"n": [cell]}, ";", decimal=".")["n"] == [point]
    assert read({"n": [cell]}, ";", decimal=",")["n"] == [comma]
    assert read({"n": [cell], "odds": ["2,5"]}, ";")["n"] == [comma]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y",
        "%m/%d/%y", "%d.%m.%Y", "%d. %m. %Y", "%d-%m-%Y", "%y-%m-%d", "%d %b %Y", "%d-%b-%y",
        "%B %d, %Y", "%a, %d %B %Y", "%A %b %d %Y",
    ],
)  # fmt: skip
def test_the_usual_dates(read, form):
    days = [date(1999, 1, 31), date(2001, 9, 2)]
    assert read({"date": [day.strftime(form) for day in days]})["date"] == days


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (
            ["1/31/2024", "3rd Sept 2024", "2/1/24"],
            [date(2024, 1, 31), date(2024, 9, 3), date(2024, 2, 1)],
        ),
        (["01/01/2024"], [date(2024, 1, 1)]),
        (["2024-01-31T20:30:15.5"], [datetime(2024, 1, 31, 20, 30, 15, 500_000)]),
        (
            ["1/31/2024 12:05 AM", "1/31/2024 1:05 PM"],
            [datetime(2024, 1, 31, h, 5) for h in (0, 13)],
        ),
        (["31/01/2024 20:30", "01/02/2024"], [datetime(2024, 1, 31, 20, 30), datetime(2024, 2, 1)]),
        (
            ["2024-01-31T20:30Z", "2024-01-31 15:00:00-05:30"],
            [datetime(2024, 1, 31, 20, 30, tzinfo=UTC)] * 2,
        ),
    ],
)
def test_mixed_spellings_and_times(read, cells, values):
    assert read({"played": cells})["played"] == values


def test_an_ambiguous_date_needs_the_option_unless_it_is_not_used(read):
    table = {"home": ["A", "B"], "date": ["01/02/2024", "03/04/2024"]}
    with pytest.raises(DataError, match=r"day or the month.*'01/02/2024'.*date_order="):
        read(table, columns=["date"])
    with pytest.warns(BTWarning, match="date_order="):
        assert read(table) == table
    assert read(table, columns=["home"]) == {"home": ["A", "B"]}
    assert read(table, date_order="dmy")["date"][0] == date(2024, 2, 1)
    assert read(table, date_order="mdy")["date"][0] == date(2024, 1, 2)


@pytest.mark.parametrize("cells", [["31/01/2024", "01/31/2024"], ["31/01/2024", "30/02/2024"]])
def test_a_date_that_fits_no_order_is_named(read, cells):
    with pytest.raises(DataError, match=cells[1]):
        read({"date": cells}, columns=["date"])


def test_a_header_alone_gives_no_rows(tmp_path):
    (tmp_path / "games.csv").write_text("home,away\n")
    found = read_results(tmp_path / "games.csv")
    assert (found.schema, found.height) == ({"home": pl.String, "away": pl.String}, 0)


def test_a_number_spelled_two_ways_is_one_id(read):
    table = {"home": ["1.0", "2.0"], "away": ["2", "3"]}
    assert read(table) == {"home": [1, 2], "away": [2, 3]}
    assert read(table, text=["home"]) == table
    versions = {"home": ["1.0", "2.0"], "away": ["2.0", "3"]}
    assert read(versions) == versions


@pytest.mark.parametrize("table", [{"n": ["1.200", "45"]}, {"n": ["1.125"], "seeds": ["1,2"]}])
def test_a_point_that_may_group_thousands_needs_the_option(read, table):
    with pytest.raises(DataError, match="decimal="):
        read(table, columns=list(table))
    assert read(table, columns=["n"], decimal=",")["n"][0] > 1000
    assert read(table, columns=["n"], decimal=".")["n"][0] < 2


def test_a_two_digit_year_is_never_far_ahead(read):
    days = [date(date.today().year + gap, 1, 31) for gap in (-89, -60, 0, 10)]
    assert read({"date": [f"{day:%d/%m/%y}" for day in days]})["date"] == days
