"""Any values through time: a line for each team, labelled where it ends."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from bt_polars._plot import style
from bt_polars._plot.placement import spread
from bt_polars._plot.rows import Measure
from bt_polars._plot.style import X, Y, layer
from bt_polars._plot.text import as_dates, as_text, shortened

_WIDTH, _HEIGHT, _LABEL, _TICK_GAP, _MOST_DOTS = 560, 340, 16, 18, 40
_COLOURS = [
    *(style.BLUE, style.VERMILION, "#009e73", "#000000"),
    *("#cc79a7", style.ORANGE, "#56b4e9", "#882255"),
]
_DASHES = [[1, 0], [6, 3], [2, 2]]


def chart(
    points: pl.DataFrame,
    teams: pl.Series,
    sets: list[str],
    measure: Measure,
    when: str,
    notes: list[str],
) -> alt.LayerChart:
    """`points` has `team`, `time`, `estimate` and, for a band about each line, `low` and `high`.

    `teams` are those to draw, and `sets` their linked sets if there are several. `when` names
    the time.
    """
    names = [as_text(team) for team in teams]
    lines = teams.to_frame("team").with_row_index("line")
    points = points.join(lines, on="team").sort("line", "time")
    times = as_dates(points["time"])
    positions, few = _positions(times), times.n_unique() <= _MOST_DOTS
    is_end = points["line"].is_last_distinct()
    field, moment = measure.field, when.lower().replace(" ", "_")
    rows: list[dict[str, Any]] = [
        {**_pen(line), "team": names[line], "time": position, moment: str(time)}
        | {field: value, "value": format(value, measure.form), "dot": int(few or end)}
        for line, value, position, time, end in zip(
            points["line"], points["estimate"], positions, times, is_end, strict=True
        )
    ]
    if banded := "low" in points.columns:
        for row, band in zip(rows, points.select("low", "high").to_dicts(), strict=True):
            row |= band
    reach = [row.get(end, row[field]) for row in rows for end in ("low", "high")]
    low, high = style.share_range(reach) if measure.is_share else style.padded_range(reach)
    height = max(_HEIGHT, len(names) * _LABEL)

    colour, dash = style.own("colour"), style.own("dash")
    scale, axis = (
        alt.Scale(domain=[low, high], nice=False, zero=False),
        style.axis(measure.name, format=".12~g"),
    )
    series = layer(rows).encode(_time_axis(times, positions, when), alt.Detail("line:N"))
    y = alt.Y(f"{field}:Q", scale=scale, axis=axis)
    stroke = 2 if few else 1.3
    layers = [
        series.mark_line(color=colour, strokeDash=dash, strokeWidth=stroke, aria=False).encode(y),
        series.mark_circle(color=colour, size=36, opacity=style.own("dot"), aria=few).encode(
            y, tooltip=style.tooltip(team="Team", **{moment: when}, value=measure.name)
        ),
    ]
    if banded:
        band = series.mark_area(color=colour, opacity=0.15, aria=False)
        lower = alt.Y("low:Q", scale=scale, axis=axis, stack=None)
        layers.insert(0, band.encode(lower, alt.Y2("high:Q")))
    ends = height * (high - points["estimate"].filter(is_end)) / (high - low)
    last, span = pl.Series(positions).filter(is_end), max(positions) - min(positions)
    short = (max(positions) - last) * _WIDTH / (span or 1)
    layers += _labels(names, sets, ends.to_list(), short.to_list(), height)
    return style.assemble(layers, f"{measure.name} over time", notes, _WIDTH, height)


def _labels(
    names: list[str], sets: list[str], ends: list[float], short: list[float], height: float
) -> list[alt.Chart]:
    """Each name beside a sample of its line, moved apart and joined to where the line ends.

    A line ends at the height in `ends`, and `short` pixels before the right edge.
    """
    order, places = np.argsort(ends, kind="stable"), np.empty(len(ends))
    places[order] = spread([ends[k] for k in order], _LABEL, 0, height)
    marks = [f" (set {letter})" if letter else "" for letter in sets or [""] * len(names)]
    labels = [
        {**_pen(k), "team": name, "label": shortened(name) + marks[k], "y": float(places[k])}
        for k, name in enumerate(names)
    ]
    links = [
        {"x": _WIDTH + 6, "x2": _WIDTH + 32, "y": end, "y2": place}
        for end, place in zip(ends, places.tolist(), strict=True)
    ]
    links += [
        {"x": _WIDTH - gap + 6, "x2": _WIDTH + 6, "y": end, "y2": end}
        for end, gap in zip(ends, short, strict=True)
        if gap > 0
    ]
    pen: dict[str, Any] = {"color": style.own("colour"), "strokeDash": style.own("dash")}
    return [
        layer(links)
        .mark_rule(color=style.MUTED, strokeWidth=0.7, strokeDash=[1, 2], aria=False)
        .encode(X, Y, x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q")),
        layer(labels)
        .mark_rule(x=_WIDTH + 34, x2=_WIDTH + 56, strokeWidth=3, aria=False, **pen)
        .encode(Y),
        style.names(labels, align="left", x=_WIDTH + 61).encode(Y),
    ]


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


def _time_axis(cutoffs: pl.Series, times: list[float], title: str) -> alt.X:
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
        return alt.X("time:Q", scale=scale, axis=style.axis(title, **ticks))
    if days > 3000 and "values" not in ticks:
        ticks["format"] = "%Y"
    else:
        clock = " %H:%M:%S" if days < 0.01 else " %H:%M"
        ticks["format"] = "%Y-%m-%d" + clock * (cutoffs.dtype == pl.Datetime and days < 8)
        ticks |= {"labelAngle": -45, "labelOverlap": False}
    return alt.X("time:T", scale=alt.Scale(type="utc"), axis=style.axis(title, **ticks))


def _thinned(ascending: list[float], gap: float) -> list[float]:
    """The last value, and those before it that stand at least `gap` apart."""
    kept = [ascending[-1]]
    for value in reversed(ascending[:-1]):
        if kept[-1] - value >= gap:
            kept.append(value)
    return kept[::-1]
