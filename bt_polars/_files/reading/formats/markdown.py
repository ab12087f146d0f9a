"""Turn a Markdown table into delimited text, with each cell as it would be shown."""

from __future__ import annotations

import functools
import re

from bt_polars._files.reading.formats.delimited_records import LINE

_RULE = re.compile(r"(?<![^\r\n])(?=[^\r\n]*\|)[ \t|]*:?-+:?[-:| \t]*(?![^\r\n])")
_BAR = re.compile(r"(?<!\\)\|")
_MARKUP = re.compile(r"[*_`\\\[&<]")


def is_markdown(top: str) -> bool:
    """Whether a rule such as `|---|---|` stands under the first line that has a bar."""
    rule = _RULE.search(top)
    return rule is not None and sum("|" in line for line in top[: rule.start()].splitlines()) == 1


def as_delimited(text: str) -> str:
    """`text` line for line, with no emphasis, links or escapes, and quoted as CSV is."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt()

    @functools.cache
    def plain(cell: str) -> str:
        cell = cell.strip().replace("\\|", "|")
        if _MARKUP.search(cell):
            tokens = parser.parseInline(cell)[0].children or []
            shown = (token.content for token in tokens if token.type != "image")
            cell = "".join(part for part in shown if not part.startswith("<!--"))
        return '"{}"'.format(cell.replace('"', '""')) if re.search('["|]', cell) else cell

    return "".join("|".join(map(plain, _BAR.split(line))) + "\n" for line in LINE.findall(text))
