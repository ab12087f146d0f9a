"""Any ranking: a row for each team, with its name, a dot, an interval and some figures."""

from dataclasses import dataclass
from typing import Any

import altair as alt
import polars as pl

from bt_polars._plot import style
from bt_polars._plot.style import Y, layer
from bt_polars._plot.text import as_text, shortened

MOST_TEAMS = 500
_WIDTH, _ROW = 440, 20
_ESTIMATED, _BARE = "Estimate", "No interval"


@dataclass(frozen=True)
class Measure:
    name: str
    meaning: str
    form: str  # how a value is printed, such as ".3f"
    is_share: bool = False
    is_ratio: bool = False

    @property
    def field(self) -> str:
        """Its name in a chart's data, which users may encode again."""
        return self.name.lower()


def chart(
    teams: pl.DataFrame,
    measure: Measure,
    figures: dict[str, tuple[str, list[str]]],
    title: str,
    notes: list[str],
    why_bare: str = "",
) -> alt.LayerChart:
    """`teams` has `rank`, `team`, `estimate` and, if there are intervals, `low` and `high`.

    `is_exact` may mark a value that needs no interval.

    `figures` are further fields, each a heading and texts. `why_bare` explains a missing interval.
    """
    headings = {"value": measure.name} | {field: name for field, (name, _) in figures.items()}
    rows = []
    for place, team in enumerate(teams.iter_rows(named=True)):
        name, low, high = as_text(team["team"]), team.get("low"), team.get("high")
        row = {
            "y": (place + 0.5) * _ROW,
            "team": name,
            "label": f"{team['rank']}. {shortened(name)}",
            measure.field: team["estimate"],
            "value": format(team["estimate"], measure.form),
            "kind": _BARE if "low" in team and not team.get("is_exact") else _ESTIMATED,
            "interval": "none",
        } | {field: texts[place] for field, (_, texts) in figures.items()}
        if low is not None and high is not None and low < high:
            interval = f"{low:{measure.form}} to {high:{measure.form}}"
            row |= {"kind": _ESTIMATED, "low": low, "high": high, "interval": interval}
        rows.append(row)
    if any(row["kind"] == _BARE for row in rows):
        notes = [*notes, f"A diamond has no interval{why_bare}. That does not make it certain."]
    layers = [
        *_marks(rows, measure, style.tooltip(team="Team", **headings, interval="Interval")),
        style.names(rows, align="right", x=-10).encode(Y),
        *style.figures(rows, headings, _WIDTH + 14),
    ]
    return style.assemble(layers, title, notes, _WIDTH, len(rows) * _ROW)


def _marks(
    rows: list[dict[str, Any]], measure: Measure, tooltip: list[alt.Tooltip]
) -> list[alt.Chart]:
    ends = [row.get(end, row[measure.field]) for row in rows for end in ("low", "high")]
    if measure.is_ratio:
        scale = alt.Scale(type="log", domain=[min(ends) / 1.1, max(ends) * 1.1], nice=False)
    else:
        domain = style.share_range(ends) if measure.is_share else style.padded_range(ends)
        scale = alt.Scale(domain=domain, nice=False, zero=False)
    axis = style.axis(
        f"{measure.name}: {measure.meaning}", tickCount=6, labelFlush=False, format=".12~g"
    )
    kinds = [_ESTIMATED, _BARE]
    legend = style.legend() if any(row["kind"] == _BARE for row in rows) else None
    colours = alt.Scale(domain=kinds, range=[style.BLUE, style.VERMILION])
    shapes = alt.Scale(domain=kinds, range=["circle", "diamond"])
    return [
        layer(rows).mark_rule(color=style.FAINT, aria=False).encode(Y),
        layer([row for row in rows if "low" in row])
        .mark_rule(color=style.BLUE, strokeWidth=2, opacity=0.6, aria=False)
        .encode(alt.X("low:Q", scale=scale, axis=axis), Y, x2=alt.X2("high:Q"), tooltip=tooltip),
        layer(rows)
        .mark_point(filled=True, size=70, opacity=1)
        .encode(
            alt.X(f"{measure.field}:Q", scale=scale, axis=axis),
            Y,
            alt.Color("kind:N", legend=legend, scale=colours),
            alt.Shape("kind:N", legend=legend, scale=shapes),
            tooltip=tooltip,
        ),
    ]
