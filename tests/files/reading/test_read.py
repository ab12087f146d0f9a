"""Text files as people save them give the rows of a clean file, or a message with the remedy."""

import bz2
import csv
import gzip
import io
import lzma
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from bt_polars import BTWarning, DataError, OptionError, read_results
from bt_polars._files.reading.formats import delimited
from bt_polars._files.reading.formats.decode import decompress
from bt_polars._files.reading.request import Dialect, Request

CLEAN = (
    "date,home,away,hg,ag,weight\n"
    "2024-01-13,Köln,Málaga,2,1,1.5\n"
    "2024-01-14,Málaga,St Pauli,0,0,0.25\n"
    "2024-02-01,St Pauli,Köln,10,3,2\n"
)
GAMES = pl.DataFrame(
    {
        "date": [date(2024, 1, 13), date(2024, 1, 14), date(2024, 2, 1)],
        "home": ["Köln", "Málaga", "St Pauli"],
        "away": ["Málaga", "St Pauli", "Köln"],
        "hg": [2, 0, 10],
        "ag": [1, 0, 3],
        "weight": [1.5, 0.25, 2.0],
    }
)
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ö".encode(), b"\xf6", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in members": gzip.compress(HEADER.encode()) + gzip.compress("".join(ROWS).encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2 in streams": b"".join(bz2.compress(t.encode()) for t in ("", HEADER, "".join(ROWS))),
    "xz in padded streams": b"".join(lzma.compress(t.encode()) + bytes(4) for t in (HEADER, *ROWS)),
    "spaces for separators": CLEAN.replace("St Pauli", '"St Pauli"').replace(",", " "),
    "aligned by spaces": CLEAN.replace("St Pauli", '"St Pauli"').replace(",", "    "),
    "a title of as many words": "The games of the winter league\n" + CLEAN,
    "zstandard in frames": b"".join(
        pa.compress(text.encode(), "zstd", asbytes=True) for text in (HEADER, *ROWS)
    ),
    "markdown": "".join(
        f"| {line.strip().replace(',', ' | ')} |\n" for line in (HEADER, ":--," * 5 + "--:", *ROWS)
    ),
    "a row of units": HEADER + ",,,-,-,-\n" + "".join(ROWS),
    "a later header in capitals": CLEAN.replace(ROWS[1], HEADER.upper() + ROWS[1]),
    "group names in each column": "When,Who,Who,Goals,Goals,Extra\n" + CLEAN,
    "xz": lzma.compress(CLEAN.encode()),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 1).replace("5\n", "5\r"),
    "no last line end": CLEAN.rstrip(),
    "title": "Results, winter 2024\n\n" + CLEAN,
    "padded title": "Results,,,,,\n,,,,,\n" + CLEAN,
    "title with commas over semicolons": "A, B, C\n" + CLEAN.replace(",", ";"),
    "export details": "Exported,2024-03-01\nBy,Ann\n" + CLEAN,
    "comments": "# one, two, three, four, five, six\n" + CLEAN,
    "group names": ",Teams,,Goals,,\n" + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("5\n", "5\n\n   \n") + "\n\n",
    "bare separators": CLEAN.replace("5\n", "5\n,,,,,\n") + ",,\n,,,,,,,,,\n",
    "unnamed columns": CLEAN.replace("\n", ",,\n"),
    "unnamed in the header alone": CLEAN.replace("\n", ",,\n", 1),
    "separator after each row": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "surplus empty cells": CLEAN.replace("0.25", "0.25,,,"),
    "a note past the last column": CLEAN.replace("0.25", "0.25,replayed"),
    "empty first column": "".join("," + line for line in (HEADER, *ROWS)),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "spaces round quotes": CLEAN.replace(",Köln,", ', "Köln" ,'),
    "all quoted": '"' + CLEAN.rstrip().replace(",", '","').replace("\n", '"\n"') + '"\n',
    "repeated header": HEADER + ROWS[0] + "\ufeff" + HEADER + ROWS[1] + ROWS[2],
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "games [1].csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_results(path, **options)

    return read


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_damage_anywhere_in_a_later_stream_is_refused_or_harmless(pack):
    first, second = pack((HEADER + ROWS[0]).encode()), pack("".join(ROWS[1:]).encode())
    refused = 0
    for at in range(len(second)):
        flipped = second[:at] + bytes([second[at] ^ 16]) + second[at + 1 :]
        for rest in (flipped, second[:at] or flipped):
            try:
                assert decompress(first + rest, "f") == CLEAN.encode()
            except DataError:
                refused += 1
    assert refused > 1.8 * len(second)


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_rows(read, form):
    assert_frame_equal(read(SAME[form]), GAMES)


def test_columns_match_headers_in_any_case_and_take_the_spelling_asked_for(read):
    found = read(CLEAN.replace("home,away", " HOME ,Away"), columns=["away", "home"])
    assert_frame_equal(found, GAMES.select("away", "home"))
    with pytest.raises(DataError, match=r"no column 'hom'.*nearest names are 'home'"):
        read(CLEAN, columns=["hom"])


def test_a_name_that_could_mean_two_columns_is_reported_only_if_needed(read):
    assert read("home,away,x,x\nA,B,1,2\n").columns == ["home", "away", "x", "x_4"]
    with pytest.warns(BTWarning, match="more than one column named 'x'.*first is used.*'x_4'"):
        assert read("home,away,x,x\nA,B,1,2\n", columns=["x"]).item() == 1
    with pytest.raises(DataError, match="'Ab' or 'AB'"):
        read("Ab,AB\n1,2\n", columns=["ab"])


def test_headers_that_look_like_patterns_or_numbers_are_plain_names(read):
    found = read("home,away,*,^.*$,1,2\nA,B,a,b,1.5,2.5\nB,A,c,d,3.5,4.5\n")
    assert found.columns == ["home", "away", "*", "^.*$", "1", "2"]
    assert found.row(0) == ("A", "B", "a", "b", 1.5, 2.5)


@pytest.mark.parametrize(
    "text",
    ["winner,loser\nA,B\nC,D\n", "Ladder\nwinner,loser\nA,B\nC,D\n", "winner;loser\nA;B\nC;D"],
)
def test_a_table_with_no_numbers_keeps_its_first_game(read, text):
    assert read(text).to_dict(as_series=False) == {"winner": ["A", "C"], "loser": ["B", "D"]}


def test_commas_in_names_do_not_pass_for_the_separator(read):
    assert read("winner;loser\nDoe, J;Roe, K\n").rows() == [("Doe, J", "Roe, K")]


def test_options_settle_the_layout(read):
    found = read("a b\nhome away\nA B\n", header_row=2, separator=" ")
    assert found.to_dicts() == [{"home": "A", "away": "B"}]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (CLEAN + "2024-03-01,Washington, DC,Köln,1,0,1\n", 5),
        (CLEAN.replace("0.25", "0,25"), 3),
        (CLEAN.replace("Málaga,St Pauli,", "Málaga,"), 3),
        ("winner,loser\nA,B\nDoe, J,A\n", 3),
        ("winner,loser,note\nA,B,\nB,A,\nDoe, J,B,\n", 4),
        ("home,away,result\nA,B,H\nB,A,,H\n", 3),
        ("winner,loser\nDoe, J,Roe, K\nRoe, K,Poe, L\n", 2),
        ("home,away,hg,ag,cup\n1,A,B,1,0,no\n2,B,A,1,1,no\n", 2),
    ],
)
def test_a_row_that_may_have_slipped_is_refused(read, text, line):
    with pytest.raises(DataError, match=rf"wrong columns. Line {line} .*ragged=True"):
        read(text)
    assert read(text, ragged=True).height == text.count("\n") - 1


def test_an_unquoted_separator_is_harmless_only_past_the_columns_in_use(read):
    text, used = "home,away,result,note\nA,B,H,dry\nB,A,A,wet\n", ["home", "away", "result"]
    with pytest.warns(BTWarning, match="too many values, the first on line 4"):
        assert read(text + "A,B,H,rain, then sun\n", columns=used).row(2) == ("A", "B", "H")
    for row, columns in (("A,B,H,rain, then sun\n", None), ("A,B, II,H,fog\n", used)):
        with pytest.raises(DataError, match="wrong columns"):
            read(text + row, columns=columns)


def test_games_between_two_ditto_marks_are_not_lost_silently(read):
    text = 'home,away,result,ground\nA,B,H,Park\nB,A,H,"\nA,B,H,"\n'
    with pytest.warns(BTWarning, match="opens on line 3.*not counted"):
        read(text)
    assert read(text.replace('"\nA,B,H,"', '"one\ntwo, 3, 4, five"')).height == 2


def test_rows_that_only_end_early_or_late_are_read_with_a_warning(read):
    with pytest.warns(BTWarning, match="1 row.*end early.*line 5"):
        assert read(CLEAN + "2024-03-01,Köln,Ajax\n").row(3)[1:] == ("Köln", "Ajax", *[None] * 3)
    with pytest.warns(BTWarning, match="every row has more values"):
        assert_frame_equal(read(HEADER + "".join(ROWS).replace("\n", ",junk\n")), GAMES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (bz2.compress(CLEAN.encode())[:-12], "cut short"),
        (lzma.compress(CLEAN.encode())[:-12], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN[:-12], "cut short.*line 4"),
        (CLEAN.replace(",Köln,M", ',"Köln,M'), "line 2: a quotation mark"),
        ('home,away\n"A,B\nC,D\n"E,F\nG,H\n', "line 2: a quotation mark"),
        ('home,away\nA,B\nC,"D', "line 3: a quotation mark"),
        ("", "is empty"),
        (bytes(range(256)) * 4, "not a table"),
    ],
    ids=range(10),
)
def test_a_damaged_file_is_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(("name", "page"), [("Зенит", "cp1251"), ("北京国安", "gbk")])
def test_another_code_page_is_named_not_guessed(read, name, page):
    content = f"home,away\n{name},B\n".encode(page)
    with pytest.raises(DataError, match="encoding="):
        read(content, columns=["home"])
    with pytest.warns(BTWarning, match="encoding="):
        read(content)
    assert read(content, encoding=page)["home"].item() == name


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "hex"},
        {"separator": ";;"},
        {"decimal": "'"},
        {"date_order": "dd"},
        {"header_row": 0},
    ],
)
def test_a_wrong_option_is_refused(read, options):
    with pytest.raises(OptionError):
        read(CLEAN, **options)


NAMES = st.text(' ,;"\n\tab|é#', max_size=6).map("x{}x".format)


@pytest.mark.slow
@given(rows=st.lists(st.tuples(NAMES, NAMES, st.integers(0, 9))), separator=st.sampled_from(",;\t"))
def test_any_properly_quoted_text_comes_back(tmp_path_factory, rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("home", "away", "n"), *rows])
    path = tmp_path_factory.mktemp("quoted") / "games.csv"
    path.write_bytes(text.getvalue().encode())
    assert read_results(path).rows() == rows


CELLS = st.sampled_from(
    ["", " ", "a", " b c ", "é\u00a0", "\u3000à", "7", "NA", '"x,y"', '""', '"q""r"', 'i"i"']
)


@given(
    rows=st.lists(st.tuples(CELLS, CELLS, CELLS), min_size=1), end=st.sampled_from(["\n", "\r\n"])
)
def test_the_fast_parser_agrees_with_the_general_one(rows, end):
    data = end.join(map(",".join, [("hôme", "away", "n"), *rows, ()])).encode()
    request = Request(Dialect(header_row=1, ragged=True))
    fast, _ = delimited.read_delimited(data, request, "f", parser="arrow")
    general, _ = delimited.read_delimited(data, request, "f", parser="csv")
    assert_frame_equal(fast, general)


@pytest.mark.slow
def test_threads_share_the_limit_on_a_cells_length(tmp_path):
    path, limit = tmp_path / "long.csv", csv.field_size_limit()
    path.write_text("home,away,note\n" + f'A,B,"{"x" * 200_000}\nend"\n' * 4)
    with ThreadPoolExecutor(4) as threads:
        tables = list(threads.map(read_results, [path] * 8))
    assert [table["note"].str.len_bytes().to_list() for table in tables] == [[200_004] * 4] * 8
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("name", "games"),
    {
        "D1_13": 306, "E0_0304": 380, "E0_0405": 380, "E0_2324": 380, "E0_9394": 462,
        "EC_1819": 552, "G1_12": 182,
    }.items(),
)  # fmt: skip
def test_published_files_give_every_game(data, name, games):
    found = read_results(data / "as-published" / f"{name}.csv")
    home, away = ("HT", "AT") if name == "G1_12" else ("HomeTeam", "AwayTeam")
    teams = found[home].n_unique()
    assert found.height == found.select(home, away).n_unique() == teams * (teams - 1) == games
    assert found["Date"].dtype == pl.Date
    assert (found["Date"].max() - found["Date"].min()).days < 365
    margin = (found["FTHG"] - found["FTAG"]).sign()
    assert margin.replace_strict({1: "H", 0: "D", -1: "A"}).to_list() == found["FTR"].to_list()


def test_importing_the_reader_loads_nothing_heavy():
    script = (
        "import sys, bt_polars._files.reading.read\n"
        "print(*{'pyarrow', 'pandas', 'scipy', 'pandera', 'fastexcel'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
