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
HEIGHT = 22
_MOST_PLACES = 40
_WIDTH = 27
_FIGURES = {"now": "Points", "mean": "Mean", "range": "Range"}


def chart(simulated: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    grouped = "group" in simulated.columns and all(key.name != "group" for key in chosen.keys)
    group = pl.col("group").rle_id() if grouped else pl.lit(0)
    simulated = simulated.with_columns(block=group)
    chances = _padded(simulated["p_rank"])
    total = chances.shape[1]
    by_mean_place = np.lexsort((chances @ np.arange(total), simulated["block"].to_numpy()))
    # Where some teams must be left out, every group keeps its leaders.
    ranked = simulated[by_mean_place].with_columns(rank=pl.int_range(pl.len()).over("block"))
    teams, notes = chosen.teams(ranked.sort("rank", "block"), MOST_TEAMS)
    teams = teams.sort("block", "rank")
    count = min(total, _MOST_PLACES)
    taken = _padded(teams["p_rank"]).sum(axis=0)
    first = int(np.convolve(taken, np.ones(count), "valid").round(9).argmax())
    if count < total:
        notes.append(f"Showing places {first + 1:,} to {first + count:,} of {total:,}.")

    rows: list[dict[str, Any]] = []
    cells, gaps = [], teams["block"].rle_id() / 2
    for k, team in enumerate(teams.iter_rows(named=True)):
        name, y = as_text(team["team"]), (k + gaps[k] + 0.5) * HEIGHT
        rows.append(
            {"y": y, "team": name, "label": shortened(name), "now": f"{team['points']:.7g}"}
            | {"mean": f"{team['mean_points']:.1f}"}
            | {"range": f"{team['low']:.7g} to {team['high']:.7g}"}
            | ({"group": shortened(as_text(team["group"]))} if grouped else {})
        )
        cells += [
            cell(rows[-1], (at + 0.5) * _WIDTH, p) | {"place": first + at + 1}
            for at, p in enumerate(team["p_rank"][first : first + count])
            if p > 0
        ]
    figures = _FIGURES | ({"group": "Group"} if grouped else {})
    layers = [
        *grid(rows, cells, list(range(first + 1, first + count + 1)), _WIDTH, place="Place"),
        *style.figures(rows, figures, count * _WIDTH + 14),
    ]
    notes += [
        "Each cell is the share of the runs, in percent, in which the team ends in that place.",
        "A blank never happened. Points are those so far; Mean and Range are of the final points.",
    ]
    title = "Final places in each group" if grouped else "Final places"
    return style.assemble(layers, title, notes, count * _WIDTH, rows[-1]["y"] + HEIGHT / 2)


def grid(
    rows: list[dict[str, Any]],
    cells: list[dict[str, Any]],
    heads: list[Any],
    width: int,
    **column: str,
) -> list[alt.Chart]:
    """Shaded cells under these heads. `column` is the field, and the title, of a cell's column."""
    tooltip = style.tooltip(team="Team", **column, percent="Chance, in percent")
    shade = style.shade("Chance").legend(None)
    return [
        layer(rows).mark_rule(color=style.FAINT, aria=False).encode(Y),
        layer(cells)
        .mark_rect(width=width - 1, height=HEIGHT - 1, aria=False)
        .encode(X, Y, shade, tooltip=tooltip),
        layer(cells)
        .mark_text(fontSize=11, color=style.own("ink"))
        .encode(X, Y, text=alt.Text("percent:N"), tooltip=tooltip),
        layer([{"x": (at + 0.5) * width, "head": head} for at, head in enumerate(heads)])
        .mark_text(y=-10, fontSize=11, color=style.MUTED, aria=False)
        .encode(X, text=alt.Text("head:N")),
        style.names(rows, align="right", x=-8).encode(Y),
    ]


def cell(row: dict[str, Any], x: float, chance: float) -> dict[str, Any]:
    """Shared among many teams, most chances are small, so the shade follows the square root."""
    text, shade = "100" if chance == 1 else percent(chance), chance**0.5
    ink = style.MUTED if text == "<1" else style.ink_on(shade)
    return {"x": x, "y": row["y"], "team": row["team"], "percent": text, "p": shade, "ink": ink}


def _padded(p_rank: pl.Series) -> np.ndarray[Any, np.dtype[np.float64]]:
    """Groups may differ in size."""
    lists = p_rank.to_list()
    most = max(map(len, lists))
    return np.array([own + [0.0] * (most - len(own)) for own in lists])
