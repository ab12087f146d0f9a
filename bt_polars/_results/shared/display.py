"""How a result prints, as text and in a notebook."""

from html import escape
from typing import TypeAlias

# A heading, a table whose first row is its header and second column the team, and a footer.
Parts: TypeAlias = tuple[list[str], list[list[str]], list[str]]

TOP = 10


def text_of(lines: list[str], rows: list[list[str]], footer: list[str]) -> str:
    lines = list(lines)
    rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            c.ljust(w) if k == 1 else c.rjust(w)
            for k, (c, w) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells))
    return "\n".join(lines + footer)


def html_of(lines: list[str], rows: list[list[str]], footer: list[str]) -> str:
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
    )
    above, below = ("<br>".join(map(escape, text)) for text in (lines, footer))
    # The classes stop notebooks from reading a name between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p><table>{table}</table>'
        f"<small>{below}</small></div>"
    )
