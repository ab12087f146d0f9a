"""The ranking, with its intervals."""

from typing import Any, Literal

import altair as alt
import polars as pl

from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._errors import BTError, OptionError
from bt_polars._plot import style
from bt_polars._plot.selection import Selection, how_many, top_note
from bt_polars._plot.style import FONT_SIZE, Y, layer
from bt_polars._plot.text import decimals, shortened
from bt_polars._results.frames import in_rank_order

MOST_TEAMS = 500
_WIDTH, _ROW = 440, 20
_ESTIMATED, _BARE = "Estimate", "No interval"


def chart(
    table: Selection, top: int, level: float, method: Literal["wald", "bootstrap"] | None
) -> alt.LayerChart:
    solution = table.fit._solution
    total, record = solution.games.n_teams, solution.games.record
    teams = in_rank_order(solution)[: how_many(top, total, MOST_TEAMS, "teams")]
    bounds, guide = _intervals(table, level, method)
    outcomes = [HOME, TIE, AWAY] if record[TIE].any() else [HOME, AWAY]
    digits = decimals(solution.rrwp[teams].tolist())

    rows: list[dict[str, Any]] = []
    for place, (team, name) in enumerate(zip(teams, table.names(teams), strict=True)):
        low, high = (None, None) if bounds is None else bounds.row(place)
        has_interval = low is not None and high is not None and low < high
        rows.append(
            {
                "y": (place + 0.5) * _ROW,
                "team": name,
                "label": f"{solution.rank[team]}. {shortened(name)}",
                "rrwp": float(solution.rrwp[team]),
                "value": f"{solution.rrwp[team]:.{digits}f}",
                "record": "–".join(f"{count:.7g}" for count in record[outcomes, team]),
                "kind": _ESTIMATED if has_interval or bounds is None else _BARE,
                "interval": f"{low:.{digits}f} to {high:.{digits}f}" if has_interval else "none",
            }
            | ({"low": low, "high": high} if has_interval else {})
        )
    headings = {"value": "RRWP", "record": "W–T–L" if TIE in outcomes else "W–L"}
    notes = [*table.notes, *top_note(len(teams), total, "teams"), guide]
    if any(row["kind"] == _BARE for row in rows):
        cause = (
            "its value rests on outcomes that the results force or leave open"
            if method == "wald"
            else "resampling its games barely changes its value"
        )
        notes.append(f"A diamond has no interval, as {cause}. That does not make it certain.")
    layers = [*_marks(rows, headings["record"]), *_columns(rows, headings, digits)]
    return style.assemble(layers, "Ranking", notes, _WIDTH, len(rows) * _ROW)


def _intervals(
    table: Selection, level: float, method: Literal["wald", "bootstrap"] | None
) -> tuple[pl.DataFrame | None, str]:
    """The bounds on RRWP in rank order, if they can be had, and the note on them."""
    if method is None:
        return None, "Each dot is a team's estimate."
    try:
        found = table.fit.intervals(level, method=method)
    except OptionError:
        raise
    except BTError as error:
        return None, f"Drawn without intervals. {error}"
    name = "Wald" if method == "wald" else method
    return (
        found.filter(pl.col("quantity") == "rrwp").select("low", "high"),
        f"Lines are {100 * level:.10g}% {name} intervals: the longer, the less sure the estimate.",
    )


def _marks(rows: list[dict[str, Any]], record: str) -> list[alt.Chart]:
    ends = [row.get(end, row["rrwp"]) for row in rows for end in ("low", "high")]
    scale = alt.Scale(domain=style.share_range(ends), nice=False, zero=False)
    axis = style.axis(f"RRWP: {style.RRWP_MEANS}", tickCount=6, labelFlush=False)
    kinds = [_ESTIMATED, _BARE]
    legend = style.legend() if any(row["kind"] == _BARE for row in rows) else None
    tooltip = style.tooltip(team="Team", value="RRWP", interval="Interval", record=record)
    return [
        layer(rows).mark_rule(color=style.FAINT, aria=False).encode(Y),
        layer([row for row in rows if "low" in row])
        .mark_rule(color=style.BLUE, strokeWidth=2, opacity=0.6, aria=False)
        .encode(alt.X("low:Q", scale=scale, axis=axis), Y, x2=alt.X2("high:Q"), tooltip=tooltip),
        layer(rows)
        .mark_point(filled=True, size=70, opacity=1)
        .encode(
            alt.X("rrwp:Q", scale=scale, axis=axis),
            Y,
            alt.Color("kind:N", legend=legend).scale(
                domain=kinds, range=[style.BLUE, style.VERMILION]
            ),
            alt.Shape("kind:N", legend=legend).scale(domain=kinds, range=["circle", "diamond"]),
            tooltip=tooltip,
        ),
    ]


def _columns(rows: list[dict[str, Any]], headings: dict[str, str], digits: int) -> list[alt.Chart]:
    """The names to the left of the plot, and the figures to its right."""
    names = layer(rows).mark_text(align="right", x=-10, color=style.INK, fontSize=FONT_SIZE)
    figures = layer([{"y": -_ROW / 2, **headings}, *rows])
    return [
        names.encode(
            Y,
            text=alt.Text("label:N"),
            tooltip=alt.Tooltip("team:N"),
            description=alt.Description("label:N"),
        ),
        *(
            figures.mark_text(
                align="left", x=_WIDTH + offset, color=style.MUTED, fontSize=FONT_SIZE, aria=False
            ).encode(Y, text=alt.Text(f"{field}:N"))
            for field, offset in zip(headings, (14, 41 + 7 * digits), strict=True)
        ),
    ]
