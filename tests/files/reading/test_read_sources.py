"""Every format, and several files at once."""

import gzip
import io
import json
import ntpath
import os
import pickle
import subprocess
import sys
import threading
import zipfile
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal
from pyarrow import feather

from bt_polars import BTWarning, DataError, OptionError
from bt_polars._files.reading import sources
from bt_polars._files.reading.read import read_results, scan_results
from bt_polars._files.reading.request import Request, Roles

GAMES = pl.DataFrame(
    {
        "date": [date(2024, 1, 2), date(2024, 3, 4), date(2024, 5, 6)],
        "home": ["NA", "007", "null"],
        "away": ["007", "null", "NA"],
        "goals": [1, 12, None],
        "weight": [1 / 3, 1e-12, 2.0],
        "neutral": [True, False, False],
    }
)
WRITERS = {
    "parquet": pl.DataFrame.write_parquet,
    "arrow": pl.DataFrame.write_ipc,
    "arrows": pl.DataFrame.write_ipc_stream,
    "jsonl": pl.DataFrame.write_ndjson,
    "json": pl.DataFrame.write_json,
    "xlsx": pl.DataFrame.write_excel,
}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str):
        path.write_text(content)
    else:
        pl.DataFrame(content).write_parquet(path)
    return path


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index + 1, 1, row)
    return path


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content_and_refused_when_cut_short(tmp_path, kind):
    path = tmp_path / f"games.{kind}"
    WRITERS[kind](GAMES, path)
    whole, nameless = path.read_bytes(), tmp_path / "download"
    assert_frame_equal(read_results(path), GAMES, check_exact=True)
    nameless.write_bytes(gzip.compress(whole))
    assert_frame_equal(read_results(nameless), GAMES)
    path.write_bytes(whole[:-30])
    with pytest.raises(DataError, match=path.name):
        read_results(path)


def test_json_keeps_values_whose_type_changes_and_ids_in_quotes(tmp_path):
    rows = [{"home": "1", "away": "2", "division": 1, "junk": 1}] * 500
    rows.append(
        {"away": "1", "home": "2", "division": "3N", "junk": {"a": ["\ud83d"]}, "id": 2**70}
    )
    found = read_results(write(tmp_path / "a.jsonl", "\n\n".join(map(json.dumps, rows))))
    assert found.drop("junk")[[0, 500]].rows() == [
        ("1", "2", "1", None),
        ("2", "1", "3N", str(2**70)),
    ]


def test_json_names_its_bad_line(tmp_path):
    with pytest.raises(DataError, match="line 2: expected one JSON object"):
        read_results(write(tmp_path / "a.jsonl", '{"a": 1}\n7\n'))


def test_the_sheet_with_the_table_is_found_below_its_title(tmp_path):
    table = [["Results"], [], [" home", "away"], [7, "NA"], [], ["NA", 7]]
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"], ["first"]], empty=[], games=table)
    assert read_results(path).to_dict(as_series=False) == {"home": ["7", "NA"], "away": ["NA", "7"]}
    assert read_results(path, header_row=4).height == 2


def test_two_sheets_of_games_need_the_option(tmp_path):
    path = workbook(tmp_path / "a.xlsx", men=[["a", "b"], [1, 2]], women=[["a", "b"], [3, 4]])
    with pytest.raises(DataError, match='sheet="men" or "women"'):
        read_results(path)
    with pytest.raises(DataError, match="no sheet 'youth'"):
        read_results(path, sheet="youth")
    assert read_results(path, sheet="Women").rows() == [(3, 4)]


def test_a_spreadsheet_error_does_not_pass_for_an_unplayed_game(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["home", "goals"])
        sheet.write_row(3, 1, ["A", 1])
        sheet.write(4, 1, "B")
        sheet.write_formula(4, 2, "=1/0", None, "#DIV/0!")
    assert read_results(tmp_path / "a.xlsx")["goals"].to_list() == ["1", "#ERROR"]


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(ImportError, match=r"pip install .*\[excel\]"):
        read_results(workbook(tmp_path / "a.xlsx", games=[["a", "b"]]))


def test_files_come_in_order_and_once_each(tmp_path):
    first = write(tmp_path / "a.csv", "home,away\nA,B\n")
    second = write(tmp_path / "b.csv", "AWAY,Home\nC,D\n")
    found = read_results([second, tmp_path / "*.csv", tmp_path, tmp_path / "." / first.name])
    assert found.to_dict(as_series=False) == {"AWAY": ["C", "B"], "Home": ["D", "A"]}


def test_types_are_settled_across_text_files(tmp_path):
    write(tmp_path / "a.csv", "date,home,away,goals\n01/02/2024,7,8,\n")
    write(tmp_path / "b.csv", "date,home,away,goals\n13/02/2024,8,007,1\n")
    assert read_results(tmp_path).rows() == [
        (date(2024, 2, 1), "7", "8", None),
        (date(2024, 2, 13), "8", "007", 1),
    ]


def test_typed_files_that_differ_get_common_types(tmp_path):
    def enum(*values):
        return pl.Series(values[:1], dtype=pl.Enum(values))

    small = pl.Series([1], dtype=pl.Int8)
    write(tmp_path / "a.parquet", {"home": enum("A", "B"), "away": [7], "tier": [1.0], "n": small})
    write(tmp_path / "b.parquet", {"n": [300], "home": enum("C"), "away": ["A"], "tier": ["3N"]})
    write(tmp_path / "c.csv", "home,away,tier,n\n007,08,2,\n")
    expected = [("A", "7", "1", 1), ("C", "A", "3N", 300), ("007", "08", "2", None)]
    assert read_results(tmp_path).rows() == expected


def test_a_file_without_the_outcome_does_not_pass_for_unplayed_games(tmp_path):
    write(tmp_path / "a.csv", "home,away,result\nA,B,H\n")
    write(tmp_path / "b.csv", "home,away,ftr\nA,B,H\n")
    with pytest.warns(BTWarning, match=r"b.csv lacks \['result'\]"):
        read_results(tmp_path)
    with pytest.raises(DataError, match=r"b\.csv has no column 'result'"):
        read_results(tmp_path, columns=["home", "away", "result"])


def test_hive_keys_become_columns_typed_across_all_files(tmp_path):
    keys = [("2023", "1"), ("2024", "3%2FN"), ("__HIVE_DEFAULT_PARTITION__", "01")]
    for season, division in keys:
        write(tmp_path / f"season={season}" / f"division={division}" / "000000_0", {"home": ["A"]})
    for name in ("_SUCCESS", ".part.crc", "README.md", "_temporary/a.csv"):
        write(tmp_path / name, "junk")
    expected = [("A", 2023, "1"), ("A", 2024, "3/N"), ("A", None, "01")]
    assert read_results(tmp_path).rows() == read_results(tmp_path / "*/*/0*").rows() == expected
    entries = pickle.loads(pickle.dumps(sources.expand(tmp_path)))
    assert pl.concat(map(sources.scan, entries)).collect().rows() == expected


def test_a_key_that_the_file_holds_keeps_its_stored_type(tmp_path):
    games = GAMES.with_columns(tier=pl.Series(["1", "1", "2"]))
    games.write_parquet(tmp_path / "hive", partition_by="tier")
    assert_frame_equal(read_results(tmp_path / "hive"), games)


def test_a_file_left_out_of_a_folder_is_named(tmp_path):
    write(tmp_path / "a.csv", "home,away\nA,B\n")
    write(tmp_path / "b.dat", "home,away\nC,D\n")
    with pytest.warns(BTWarning, match=r"b\.dat was left out"):
        assert read_results(tmp_path).height == 1


def test_nothing_to_read_is_an_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", tmp_path / "*.csv"):
        with pytest.raises(FileNotFoundError):
            read_results(path)
    with pytest.raises(OptionError):
        read_results([])


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["home,away\nA,B\n"], daemon=True).start()
    assert read_results(pipe).rows() == [("A", "B")]


def test_parquet_stays_a_scan_even_where_its_dates_are_converted(tmp_path):
    table = {"HOME": ["A", "B"], "day": ["31/01/2024", "NA"], "junk": [[1], [2]]}
    path = write(tmp_path / "a.parquet", table)
    request = Request(needed=("home", "day"), roles=Roles(dates=("day",)), keep_others=False)
    games = scan_results(sources.expand(path), request)
    assert "Parquet SCAN" in games.explain()
    assert games.collect().rows() == [("A", date(2024, 1, 31)), ("B", None)]


@pytest.mark.parametrize("form", ["```json\n{}```\n", "// exported\n{}# end"])
def test_json_within_a_fence_or_comments(tmp_path, form):
    path = write(tmp_path / "a.jsonl", form.format(GAMES.write_ndjson()))
    assert_frame_equal(read_results(path), GAMES)


def test_json_numbers_have_no_doubtful_mark_and_a_broken_key_is_harmless(tmp_path):
    path = write(tmp_path / "a.jsonl", '{"n": 1.125, "\\ud83d": "x"}\n{"n": 2}\n')
    assert read_results(path, decimal=",")["n"].to_list() == [1.125, 2]


def test_what_a_killed_run_left_beside_a_hive_folder_is_not_read(tmp_path):
    write(tmp_path / "_day=1" / "a.parquet", {"home": ["A"]})
    write(tmp_path / "._day=1.bt-polars.work" / "new" / "a.parquet", {"home": ["B"]})
    assert read_results(tmp_path).rows() == [("A", 1)]


@pytest.mark.parametrize(
    ("marker", "remedy"),
    [
        ("_delta_log/0.json", "Delta table.*(Name that folder itself|as Parquet)"),
        ("metadata/v1.metadata.json", "Iceberg table.*pl.scan_iceberg"),
        (".hoodie/hoodie.properties", "Hudi table"),
    ],
)
def test_the_files_of_a_table_format_are_not_taken_for_its_rows(tmp_path, marker, remedy):
    table = tmp_path / "games"
    files = [write(table / "data" / "k=1" / f"{n}.parquet", GAMES) for n in ("old", "new")]
    write(table / marker, "{}")
    for named in (table, tmp_path, table / "data", table / "**" / "*.parquet", files):
        with pytest.raises(DataError, match=remedy):
            read_results(named)
    assert read_results(files[1]).height == GAMES.height


def test_every_stream_of_an_arrow_file_is_read(tmp_path):
    (tmp_path / "a").write_bytes(GAMES.write_ipc_stream(None).getvalue() * 2)
    assert_frame_equal(read_results(tmp_path / "a"), pl.concat([GAMES] * 2))


@pytest.mark.parametrize("kind", ["parquet", "arrow"])
def test_an_interval_column_is_harmless(tmp_path, monkeypatch, capfd, kind):
    monkeypatch.delenv("POLARS_IMPORT_INTERVAL_AS_STRUCT", raising=False)
    path = str(tmp_path / f"a.{kind}")
    games = duckdb.sql("select 'A' as home, interval 90 minute as length, 'B' as away")
    if kind == "parquet":
        games.write_parquet(path)
    else:
        feather.write_feather(pa.table(games), path)
    assert read_results(path).drop("length").rows() == [("A", "B")]
    assert read_results(path, columns=["away"]).item() == "B"
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_an_interval_column_is_harmless_to_a_command_that_carries_every_column(tmp_path):
    rows = "select date '2024-01-01' + n::int as date, 'A' as home, 'B' as away, 'HA'[n % 2 + 1]"
    games = duckdb.sql(f"{rows} as result, interval 90 minute as length from range(4) t(n)")
    games.write_parquet(str(tmp_path / "a.parquet"))
    for command in (
        "track a.parquet --date date --out out --rejects bad.csv",
        "predict out a.parquet --out priced.parquet",
    ):
        code = "from bt_polars._cli import main; main()"
        subprocess.run([sys.executable, "-c", code, *command.split()], cwd=tmp_path, check=True)
    assert pl.read_parquet(tmp_path / "priced.parquet")["length"].count() == 4


@pytest.mark.parametrize(
    ("signed", "unsigned", "dtype"),
    [(-1, 9, pl.Int64), (1, 2**63, pl.UInt64), (-1, 2**63, pl.Int128)],
)
def test_signed_and_unsigned_ids_get_64_bits_if_they_fit(tmp_path, signed, unsigned, dtype):
    write(tmp_path / "a.parquet", {"home": [signed], "away": [5]})
    write(tmp_path / "b.parquet", pl.DataFrame({"home": [5], "away": [unsigned]}).cast(pl.UInt64))
    found = read_results(tmp_path)
    assert (found.dtypes, found.rows()) == ([dtype] * 2, [(signed, 5), (5, unsigned)])


def formula_book(path, header, value, *edits):
    """The third column is a formula that holds `value`. `edits` then replace text in the sheet."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["home", "away", header])
        for row in (1, 2):
            sheet.write_row(row, 0, ["A", "B"])
            sheet.write_formula(row, 2, '=IF(A2>B2,"H","A")', None, value)
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for edit in edits:
                content = content.replace(*edit)
            new.writestr(name, content)
    return path


@pytest.mark.parametrize("stored", [b"<v>0</v>", b"<v></v>", b"<v />", b""])
def test_formulas_that_were_never_calculated_are_no_results(tmp_path, stored):
    edit = b"</f><v>0</v>", b"</f>" + stored
    with pytest.raises(DataError, match=r"'result' has 2 formula.*recalculate"):
        read_results(formula_book(tmp_path / "a.xlsx", "result", 0, edit))
    path = formula_book(tmp_path / "a.xlsx", "other", 0, edit)
    with pytest.raises(DataError, match="recalculate"):
        read_results(path, columns=["other"])
    with pytest.warns(BTWarning, match="recalculate"):
        assert read_results(path)["other"].to_list() == ["#RECALCULATE"] * 2
    assert read_results(path, columns=["home"]).height == 2


@pytest.mark.parametrize(
    ("value", "edit", "read"),
    [
        ("H", (b"", b""), "H"),
        ("H", (b"<v>H</v>", b"<v></v>"), None),
        (0, (b' fullCalcOnLoad="1"', b""), 0),
        ("#REF!", (b"#REF!", b"#SPILL!"), "#ERROR"),
        ("#REF!", (b"#REF!", b"#CALC!"), "#ERROR"),
        ("#N/A", (b"", b""), None),
    ],
)
def test_a_calculated_formula_gives_its_value(tmp_path, value, edit, read):
    path = formula_book(tmp_path / "a.xlsx", "result", value, edit)
    assert read_results(path).rows() == [("A", "B", read)] * 2


def test_a_sheet_with_no_header(tmp_path):
    path = workbook(tmp_path / "a.xlsx", games=[["A", "B", 1, 0], ["B", "A", 2, 2]])
    with pytest.raises(DataError, match="header=False"):
        read_results(path)
    assert read_results(path, header=False)[:, -4:].rows() == [("A", "B", 1, 0), ("B", "A", 2, 2)]


def test_a_windows_path_is_no_url_and_its_files_come_once_in_one_order(tmp_path, monkeypatch):
    """Simulated: these are legal names here too, and Windows folds case as `ntpath` does."""
    monkeypatch.chdir(tmp_path)
    if os.name == "posix":
        write(Path(r"C:\results\a.csv"), "home,away\nA,B\n")
        assert read_results([r"C:\results\a.csv", r"C:\results\*.csv"]).height == 1
    for name in ("a.csv", "B.csv", "desktop.ini", "Thumbs.db", "~$a.xlsx"):
        write(Path("d") / name, f"home,away\n{name},x\n")
    assert read_results("d")["home"].to_list() == ["B.csv", "a.csv"]
    monkeypatch.setattr(os.path, "normcase", ntpath.normcase)
    write(Path("d") / "A.CSV", "home,away\na.csv,x\n")
    assert read_results(["d/a.csv", "d/A.CSV"]).height == 1
    with pytest.raises(FileNotFoundError):
        read_results("Z://results.csv")


@pytest.mark.parametrize("heights", [(3, 3), (3, 1), (1, 3)])
def test_parquet_files_joined_end_to_end_are_not_read_as_one_of_them(tmp_path, heights):
    parts = [write(tmp_path / "part", GAMES.head(height)).read_bytes() for height in heights]
    (tmp_path / "all").write_bytes(b"".join(parts))
    with pytest.raises(DataError, match=r"joined end to end|damaged"):
        read_results(tmp_path / "all")


def test_a_zstandard_file_that_is_cut_short_is_refused(tmp_path):
    whole = pa.compress(GAMES.write_csv().encode(), "zstd", asbytes=True)
    for cut in (1, 20):
        (tmp_path / "a.csv.zst").write_bytes(whole + whole[:-cut])
        with pytest.raises(DataError, match="cut short"):
            read_results(tmp_path)


def test_dates_stored_as_text_are_read_once_their_order_is_given(tmp_path):
    path = write(tmp_path / "a.parquet", {"date": ["03/01/2024"]})
    assert read_results(path).item() == "03/01/2024"
    assert read_results(path, date_order="dmy").item() == date(2024, 1, 3)
