"""From a grid of text cells to a table: name the columns, and leave out what is no game."""

from __future__ import annotations

import re
from typing import NamedTuple

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading.column_names import count_found
from bt_polars._files.reading.column_types import dates
from bt_polars._files.reading.layout.header import (
    PADDING,
    SAMPLE_ROWS,
    Row,
    is_figure,
    unique_names,
)
from bt_polars._files.reading.layout.later_headers import without_later_headers
from bt_polars._files.reading.request import Request, Roles
from bt_polars._intake.columns.values import MISSING_WORDS
from bt_polars._spelling import in_python, option

_SEASON = re.compile(r"(18|19|20)\d\d([-/–]\d\d(\d\d)?)?")
_HEADING = re.compile(
    rf"\b({'|'.join(dates.MONTHS)}|(mon|tues|wednes|thurs|fri|satur|sun)day|(match)?(day|week)"
    r"|round|rd|wk|play-? ?(offs?|in)|(pre|post)?-?season|(quarter|semi)?-?finals?|group|stage"
    r"|division|conference|wild ?card|leg)\b",
    re.I,
)
_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.I)
_RULE = r"^[-=+:_ ]+$"
_HEADER_WORD = re.compile(r"date|result|score|goal|win|los|team|venue|neutral", re.I)


class LoneRows(NamedTuple):
    """The rows with one value that is unlike its column: each one's index and text."""

    headings: dict[int, str]
    games: dict[int, str]  # it may be a whole game in one cell


def trimmed_cells(body: pl.DataFrame) -> pl.DataFrame:
    """Text without padding, and with null for an empty cell."""
    return body.select(pl.all().str.strip_chars(PADDING).replace("", None))


def table_of(header: Row, table: pl.DataFrame, request: Request, where: str) -> pl.DataFrame:
    """Name the columns of the trimmed text in `table`, which has one for each cell of `header`.

    Left out are empty rows, rules of dashes, repeats of the header, the headings of sections, a
    last row of totals, and empty unnamed columns that nobody asked for.
    """
    names = unique_names(header)
    repeat = pl.all_horizontal(
        pl.nth(index).eq_missing(pl.lit(cell or None, pl.String))
        for index, cell in enumerate(header)
    )
    table = table.filter(~(repeat | pl.all_horizontal(pl.all().is_null())))
    table = _without_rules(table)
    if request.dialect.header and not request.dialect.header_row:
        _check_header(header, table, request, where)
    if not request.dialect.ragged:
        table = without_later_headers(header, table, request, where)
    table = _without_headings(table, request, where)
    _warn_of_repeats(header, names, request, where)
    return pl.DataFrame(
        [
            column.alias(name)
            for cell, name, column in zip(header, names, table.get_columns(), strict=True)
            if cell
            or column.count()
            or not request.dialect.header
            or count_found(request.named, [name])
        ]
    )


def _without_rules(table: pl.DataFrame) -> pl.DataFrame:
    """Markdown and database shells draw a rule under the header, and people draw more."""
    is_rule = pl.all_horizontal(pl.all().str.contains(_RULE).fill_null(True))
    return table.filter(~is_rule) if table.head(SAMPLE_ROWS).filter(is_rule).height else table


def lone_rows(table: pl.DataFrame) -> LoneRows:
    """Sort out the rows of a trimmed table that hold one value, once or merged across all cells.

    One that could be what is known of a game, such as its date or a team, is in neither list.
    """
    found = LoneRows({}, {})
    if table.width < 2:
        return found
    cells = pl.all()
    is_lone = pl.repeat(False, pl.len())
    if sum(column.has_nulls() for column in table) >= table.width - 1:
        is_lone = pl.sum_horizontal(cells.is_not_null()) == 1
    if table.width > 2 and (table.to_series(0) == table.to_series(-1)).any():
        is_lone |= pl.all_horizontal(cells.eq_missing(pl.first())) & pl.first().is_not_null()
    lone = table.select(is_lone).to_series()
    if not lone.any() or lone.all():
        return found
    full = table.filter(~lone)
    figures = [_figures(column.drop_nulls().head(SAMPLE_ROWS)) for column in full]
    words = [column.unique() for column, held in zip(full, figures, strict=True) if not held]
    known = {word for column in words for word in column if word}
    for row, values in zip(lone.arg_true(), table.filter(lone).iter_rows(), strict=True):
        column = next(index for index, value in enumerate(values) if value)
        text, merged = values[column], all(values)
        if _holds_a_game(text, known):
            found.games[row] = text
        elif text not in known and _is_heading(text, figures[column], merged and any(figures)):
            found.headings[row] = text
    return found


def _figures(cells: pl.Series) -> list[str]:
    """The numbers and dates among a column's cells, if those are most of them."""
    dated = dates.look_like_dates(cells)
    found = [cell for cell, day in zip(cells, dated, strict=True) if day or is_figure(cell)]
    return found if 2 * len(found) > len(cells) else []


def _is_heading(text: str, figures: list[str], spans_figures: bool) -> bool:
    if _SEASON.fullmatch(text):
        return not any(len(figure) == len(text) for figure in figures)
    if dates.look_like_dates(pl.Series([text])).item():
        return not figures
    # Among names, an unknown word may be a team whose opponent is missing.
    return not is_figure(text) and bool(figures or spans_figures or _HEADING.search(text))


def _holds_a_game(text: str, known: set[str]) -> bool:
    pieces = re.split(r"\s*[,;\t|]\s*|\s+(?:vs?\.?|@|at|-|\d+(?:\s*[-–:]\s*\d+)?)\s+", text)
    scored = re.search(r"[^\W\d] +\d\d? ?[-–] ?\d\d? +[^\W\d]", text) and not _HEADING.search(text)
    fields = len(pieces) > 1 and any(piece in known for piece in pieces)
    return text not in known and bool(scored or fields or len(re.findall("[,;\t|]", text)) > 2)


def _totals(table: pl.DataFrame) -> dict[int, str]:
    """A last row of sums, by its index. Its label occurs nowhere else, so it is no team."""
    label, *rest = [cell for row in table.tail(1).rows() for cell in row if cell] or [""]
    if not (_TOTAL.fullmatch(label) and all(map(is_figure, rest)) and None in table.row(-1)):
        return {}
    return {} if any(label in column for column in table.head(-1)) else {table.height - 1: label}


def _without_headings(table: pl.DataFrame, request: Request, where: str) -> pl.DataFrame:
    headings, games = lone_rows(table)
    headings |= _totals(table)
    if games and not request.dialect.ragged:
        warn(
            "skipped-rows",
            f"{where}: {len(games):,} row(s) hold one value that may be a whole game, such as "
            f"{next(iter(games.values()))[:60]!r}, and count as no game. Split them into columns; "
            f"{option('ragged', True)} accepts them silently.",
        )
    if not headings:
        return table
    if not request.dialect.ragged:
        shown = ", ".join(repr(text[:40]) for text in list(dict.fromkeys(headings.values()))[:3])
        warn(
            "skipped-rows",
            f"{where}: {len(headings):,} row(s) hold only a heading or totals, such as {shown}, "
            f"and are left out; {option('ragged', True)} does that silently.",
        )
    return table.filter(~pl.int_range(pl.len()).is_in(list(headings)))


def _check_header(header: Row, table: pl.DataFrame, request: Request, where: str) -> None:
    if count_found(request.named, header) or not _reads_as_game(header, table):
        return
    raise DataError(
        f"{where} seems to have no header: its first row, {repr(list(header))[:100]}, is like the "
        f"rest. Pass {option('header', False)}{in_python(' (--no-header on the command line)')}, "
        "and the columns are column_1, column_2 and so on. If it is the header, give its line "
        f"with {option('header_row')}."
    )


def _reads_as_game(header: Row, table: pl.DataFrame) -> bool:
    """Whether a third of the cells are like those below them, and none can only be a name."""
    cells = [(cell, column) for cell, column in zip(header, table, strict=True) if cell]
    counting = [str(number) for number in range(len(header) + 1)]  # what pandas calls columns
    if list(header) in (counting[1:], counting[:-1]):
        return False
    if table.is_empty():
        return bool(_figures(pl.Series([cell for cell, _ in cells])))
    if any(len(group) > 1 for group in Roles().with_guesses(header, ()).ids if len(group[0]) > 1):
        return False
    alike = 0
    for cell, column in cells:
        sample = column.drop_nulls().head(SAMPLE_ROWS)
        is_figures = bool(_figures(sample))
        if is_figures != bool(_figures(pl.Series([cell]))) and len(sample) and cell not in sample:
            if cell.lower() not in MISSING_WORDS:
                return False
        elif is_figures or _recurs(cell, column, cells):
            # A column that only ever repeats its own name shows nothing.
            alike += is_figures or len(column) == 1 or (column != cell).any()
        elif _HEADER_WORD.match(cell):
            return False
    return 3 * alike >= len(cells)


def _recurs(cell: str, column: pl.Series, cells: list[tuple[str, pl.Series]]) -> bool:
    """Whether `cell` is in its column, or in one that shares its values, as the other side does."""
    sample = column.drop_nulls().head(SAMPLE_ROWS).implode()
    return any(top in column or other.is_in(sample).any() for top, other in cells if cell in other)


def _warn_of_repeats(header: Row, names: list[str], request: Request, where: str) -> None:
    """Whoever names the first of a repeated header, and no other, may not know of the others."""
    for cell in dict.fromkeys(filter(None, header)):
        first, *others = (name for name, own in zip(names, header, strict=True) if own == cell)
        if others and count_found(request.named, [first]) > count_found(request.named, others):
            warn(
                "repeated-column",
                f"{where} has more than one column named {cell!r}, and the first is used. "
                f"The rest go by {', '.join(map(repr, others))}.",
            )
