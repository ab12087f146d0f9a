"""RRWP across the cut-offs of an `as_of` fit."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from bt_polars._engine.solution import ranks
from bt_polars._plot import style
from bt_polars._plot.placement import spread
from bt_polars._plot.selection import Selection, how_many, top_note
from bt_polars._plot.style import FONT_SIZE, X, Y, layer
from bt_polars._plot.text import decimals, shortened

MOST_TEAMS = 500
_WIDTH, _HEIGHT, _LABEL, _TICK_GAP, _MOST_DOTS = 560, 340, 16, 18, 40
_COLOURS = [
    *(style.BLUE, style.VERMILION, "#009e73", "#000000"),
    *("#cc79a7", style.ORANGE, "#56b4e9", "#882255"),
]
_DASHES = [[1, 0], [6, 3], [2, 2]]


def chart(timeline: Selection, top: int) -> alt.LayerChart:
    groups, solution = timeline.fit._groups, timeline.fit._solution
    last = solution.games.teams_of(int(timeline.groups[-1]))
    total = last.stop - last.start
    count = how_many(top, total, MOST_TEAMS, "teams")
    rank = ranks(solution.rrwp[last], np.zeros(total, dtype=np.intp))
    leaders = last.start + np.argsort(rank, kind="stable")[:count]
    names, cutoffs = timeline.names(leaders), groups.keys[-1].gather(timeline.groups)

    line, step = np.divmod(np.arange(count * len(cutoffs)), len(cutoffs))
    team = groups.find(timeline.groups[step], groups.id_of(leaders[line], "team"))
    seen = team >= 0
    seen[seen] = np.isfinite(solution.rrwp[team[seen]])
    times, dates = _positions(cutoffs), [str(cutoff) for cutoff in cutoffs]
    values = solution.rrwp[team[seen]].tolist()
    digits = decimals(values)
    rows: list[dict[str, Any]] = [
        {**_pen(k), "team": names[k], "time": times[at], "as_of": dates[at]}
        | {"rrwp": value, "value": f"{value:.{digits}f}"}
        | {"dot": int(len(cutoffs) <= _MOST_DOTS or at == len(cutoffs) - 1)}
        for k, at, value in zip(line[seen].tolist(), step[seen].tolist(), values, strict=True)
    ]

    low, high = style.share_range(values)
    height = max(_HEIGHT, count * _LABEL)
    ends = (height * (high - solution.rrwp[leaders]) / (high - low)).tolist()
    places = spread(ends, _LABEL, 0, height).tolist()
    labels = [
        {**_pen(k), "team": name, "label": shortened(name), "y": place}
        for k, (name, place) in enumerate(zip(names, places, strict=True))
    ]
    links = [
        {"x": _WIDTH + 6, "x2": _WIDTH + 32, "y": end, "y2": place}
        for end, place in zip(ends, places, strict=True)
    ]

    colour, dash = style.own("colour"), style.own("dash")
    scale = alt.Scale(domain=[low, high], nice=False, zero=False)
    y = alt.Y("rrwp:Q", scale=scale, axis=style.axis("RRWP"))
    series = layer(rows).encode(_time_axis(cutoffs, [row["time"] for row in rows]), y)
    layers = [
        series.mark_line(color=colour, strokeDash=dash, strokeWidth=2, aria=False).encode(
            detail=alt.Detail("line:N")
        ),
        series.mark_circle(color=colour, size=36, opacity=style.own("dot")).encode(
            tooltip=style.tooltip(team="Team", as_of="As of", value="RRWP")
        ),
        layer(links)
        .mark_rule(color=style.MUTED, strokeWidth=0.7, aria=False)
        .encode(X, Y, x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q")),
        layer(labels)
        .mark_rule(
            x=_WIDTH + 34, x2=_WIDTH + 56, color=colour, strokeDash=dash, strokeWidth=3, aria=False
        )
        .encode(Y),
        layer(labels)
        .mark_text(align="left", x=_WIDTH + 61, color=style.INK, fontSize=FONT_SIZE)
        .encode(
            Y,
            text=alt.Text("label:N"),
            tooltip=alt.Tooltip("team:N"),
            description=alt.Description("label:N"),
        ),
    ]
    notes = [
        *timeline.notes,
        *top_note(count, total, "teams at the last cut-off"),
        f"RRWP is {style.RRWP_MEANS}.",
        "Each value is a fit on the games, and among the teams, seen by that cut-off.",
    ]
    return style.assemble(layers, "RRWP over time", notes, _WIDTH, height)


def _pen(line: int) -> dict[str, Any]:
    """When the colours run out, they repeat with another dash."""
    lap, colour = divmod(line, len(_COLOURS))
    return {"line": line, "colour": _COLOURS[colour], "dash": _DASHES[lap % len(_DASHES)]}


def _positions(cutoffs: pl.Series) -> list[float]:
    """Numbers as they are, and times as their clock reading in UTC, the same for every reader."""
    if cutoffs.dtype == pl.Datetime:
        cutoffs = cutoffs.dt.replace_time_zone(None)
    if cutoffs.dtype.is_temporal():
        cutoffs = cutoffs.dt.epoch("ms")
    return cutoffs.cast(pl.Float64).to_list()


def _time_axis(cutoffs: pl.Series, times: list[float]) -> alt.X:
    """A few cut-offs are their own ticks. Many get round ones."""
    distinct = sorted(set(times))
    span = distinct[-1] - distinct[0]
    days = span / 86_400_000
    ticks: dict[str, Any] = {"tickCount": 8, "grid": False, "labelFlush": False}
    if len(distinct) <= 6 or (cutoffs.dtype == pl.Date and days < 8):
        ticks["values"] = _thinned(distinct, span * _TICK_GAP / _WIDTH)
    if not cutoffs.dtype.is_temporal():
        whole = cutoffs.dtype.is_integer()
        ticks |= {"format": "d", "tickMinStep": 1} if whole else {"format": ".12~g"}
        scale = alt.Scale(zero=False, nice=False)
        return alt.X("time:Q", scale=scale, axis=style.axis("As of", **ticks))
    if days > 3000 and "values" not in ticks:
        ticks["format"] = "%Y"
    else:
        clock = " %H:%M:%S" if days < 0.01 else " %H:%M"
        ticks["format"] = "%Y-%m-%d" + clock * (cutoffs.dtype == pl.Datetime and days < 8)
        ticks |= {"labelAngle": -45, "labelOverlap": False}
    return alt.X("time:T", scale=alt.Scale(type="utc"), axis=style.axis("As of", **ticks))


def _thinned(ascending: list[float], gap: float) -> list[float]:
    """The last value, and those before it that stand at least `gap` apart."""
    kept = [ascending[-1]]
    for value in reversed(ascending[:-1]):
        if kept[-1] - value >= gap:
            kept.append(value)
    return kept[::-1]
