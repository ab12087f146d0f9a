"""A frame as text for people: aligned columns, or a Markdown table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from bt_polars._cli.terminal import printable

_GAP = "  "
_LONGEST, _SHORTEST = 36, 10  # what a screen cuts text to: before dropping a column, and at worst
_MARKUP = re.compile(r"[\\`*_\[\]{}|<>~$@^]|&(?!\s)|(?<=www)\.|:(?=\S)", re.IGNORECASE)
# Not every dialect takes a backslash before these, and all of them take an entity.
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {c: f"&#{ord(c)};" for c in "~$@^:"}
# GitHub looks for addresses after it has decoded entities, so only a comment can part one.
_EMAIL = re.compile(r"(?<=\S)(?=&#64;\S+\.)")


@dataclass(frozen=True)
class Layout:
    """How a kind of frame is shown."""

    decimals: Mapping[str, int] = field(default_factory=dict)  # other floats keep their digits
    spare: Sequence[str] = ()  # the columns that a narrow screen may drop, in turn
    right: Sequence[str] = ()  # text that lines up as numbers do
    keys: Sequence[str] = ()  # the columns that tell groups apart


@dataclass(frozen=True)
class _Column:
    name: str
    cells: list[str]  # the heading first
    right: bool

    @property
    def width(self) -> int:
        return max(map(_width, self.cells))

    def cut(self, width: int) -> "_Column":
        return self if self.right else replace(self, cells=[_cut(c, width) for c in self.cells])

    def padded(self, least: int = 0) -> list[str]:
        widest = max(self.width, least)
        gaps = (" " * (widest - _width(cell)) for cell in self.cells)
        return [g + c if self.right else c + g for c, g in zip(self.cells, gaps, strict=True)]


def as_table(frame: pl.DataFrame, layout: Layout) -> str:
    """Aligned text. No value is cut short or wrapped, so lines can be searched."""
    return _aligned(_columns(frame, layout))


def as_screen(frame: pl.DataFrame, layout: Layout, width: int) -> tuple[str, list[str]]:
    """Aligned text within `width`, and the columns dropped for that. No number is cut."""
    columns, dropped = _columns(frame, layout), []

    def excess() -> int:
        return sum(column.width + len(_GAP) for column in columns) - len(_GAP) - width

    if excess() > 0:
        columns = [column.cut(_LONGEST) for column in columns]
    for name in layout.spare:
        if name in frame.columns and excess() > 0:
            columns = [column for column in columns if column.name != name]
            dropped.append(name)
    for most in range(_LONGEST - 1, _SHORTEST - 1, -1):
        if excess() <= 0:
            return _aligned(columns), dropped
        columns = [column.cut(most) for column in columns]
    return _aligned(columns), dropped


def as_markdown(frame: pl.DataFrame, layout: Layout) -> str:
    """A table in which every value stays text."""
    columns = []
    for column in _columns(frame, layout):
        escaped = replace(column, cells=[as_markdown_text(cell) for cell in column.cells])
        heading, *cells = escaped.padded(least=3)
        rule = "-" * (max(escaped.width, 3) - 1)
        columns.append([heading, f"{rule}:" if column.right else f":{rule}", *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def as_markdown_text(text: str) -> str:
    """`text` with nothing that Markdown reads as markup, a link or mathematics within a line."""
    escaped = _MARKUP.sub(lambda found: _ENTITIES.get(found[0], "\\" + found[0]), printable(text))
    return _EMAIL.sub("<!---->", escaped)


def cell(value: object, decimals: int | None = None) -> str:
    """One value as a table shows it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}" if decimals is None else f"{value:z.{decimals}f}"
    return printable(str(value))


def _columns(frame: pl.DataFrame, layout: Layout) -> list[_Column]:
    return [
        _Column(
            column.name,
            [printable(column.name)]
            + [cell(value, layout.decimals.get(column.name)) for value in column.to_list()],
            column.dtype.is_numeric() or column.name in layout.right,
        )
        for column in frame
    ]


def _aligned(columns: list[_Column]) -> str:
    rows = zip(*(column.padded() for column in columns), strict=True)
    return "\n".join(_GAP.join(row).rstrip() for row in rows)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _cut(text: str, width: int) -> str:
    """Without its middle, since long names tend to differ at either end."""
    kept = min(len(text), width - 1)
    shown = text
    while _width(shown) > width:
        shown = f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
        kept -= 1
    return shown
