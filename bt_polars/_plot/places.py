"""Each team's chance of each final place, from the frame that `simulate` gives."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from bt_polars._plot import style
from bt_polars._plot.selection import Selection
from bt_polars._plot.style import X, Y, layer
from bt_polars._plot.text import as_text, percent, shortened

MOST_TEAMS = 200
_MOST_PLACES = 40
_WIDTH, _HEIGHT = 27, 22
_FIGURES = {"now": "Points", "mean": "Mean", "range": "Range"}


def chart(simulated: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    chances = np.array(simulated["p_rank"].to_list())
    total = chances.shape[1]
    by_mean_place = np.argsort(chances @ np.arange(total), kind="stable")
    teams, notes = chosen.teams(simulated[by_mean_place], MOST_TEAMS)
    chances = np.array(teams["p_rank"].to_list())
    count = min(total, _MOST_PLACES)
    first = int(np.convolve(chances.sum(axis=0), np.ones(count), "valid").round(9).argmax())
    if count < total:
        notes.append(f"Showing places {first + 1:,} to {first + count:,} of {total:,}.")

    rows: list[dict[str, Any]] = []
    cells = []
    for k, team in enumerate(teams.iter_rows(named=True)):
        name, y = as_text(team["team"]), (k + 0.5) * _HEIGHT
        rows.append(
            {"y": y, "team": name, "label": shortened(name), "now": f"{team['points']:.7g}"}
            | {"mean": f"{team['mean_points']:.1f}"}
            | {"range": f"{team['low']:.7g} to {team['high']:.7g}"}
        )
        cells += [
            {"x": (at + 0.5) * _WIDTH, "y": y, "team": name, "place": first + at + 1} | _look(p)
            for at, p in enumerate(team["p_rank"][first : first + count])
            if p > 0
        ]
    heads = [{"x": (at + 0.5) * _WIDTH, "head": first + at + 1} for at in range(count)]
    tooltip = style.tooltip(team="Team", place="Place", percent="Chance, in percent")
    shade = style.shade("Chance").legend(None)
    layers = [
        layer(rows).mark_rule(color=style.FAINT, aria=False).encode(Y),
        layer(cells)
        .mark_rect(width=_WIDTH - 1, height=_HEIGHT - 1, aria=False)
        .encode(X, Y, shade, tooltip=tooltip),
        layer(cells)
        .mark_text(fontSize=11, color=style.own("ink"))
        .encode(X, Y, text=alt.Text("percent:N"), tooltip=tooltip),
        layer(heads)
        .mark_text(y=-10, fontSize=11, color=style.MUTED, aria=False)
        .encode(X, text=alt.Text("head:N")),
        style.names(rows, align="right", x=-8).encode(Y),
        *style.figures(rows, _FIGURES, count * _WIDTH + 14),
    ]
    notes += [
        "Each cell is the share of the runs, in percent, in which the team ends in that place.",
        "A blank never happened. Points are those so far; Mean and Range are of the final points.",
    ]
    return style.assemble(layers, "Final places", notes, count * _WIDTH, len(rows) * _HEIGHT)


def _look(chance: float) -> dict[str, Any]:
    """Shared among many places, most chances are small, so the shade follows the square root."""
    text, shade = "100" if chance == 1 else percent(chance), chance**0.5
    return {
        "percent": text,
        "p": shade,
        "ink": style.MUTED if text == "<1" else style.ink_on(shade),
    }
