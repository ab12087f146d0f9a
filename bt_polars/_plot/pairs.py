"""The matrix of win probabilities."""

from typing import Any

import altair as alt
import numpy as np

from bt_polars._engine.arrays import Ints
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._plot import style
from bt_polars._plot.selection import Selection, how_many, top_note
from bt_polars._plot.style import FONT_SIZE, X, Y, layer
from bt_polars._plot.text import shortened
from bt_polars._results.frames import in_rank_order

MOST_TEAMS = 200
_ESTIMATED = "Estimated"
_CERTAIN, _HOPELESS, _OPEN = "Forced to 100", "Forced to 0", "Open (?)"
_FILLS = {_CERTAIN: style.INK, _HOPELESS: style.ORANGE, _OPEN: "#d4d4d4"}


def chart(table: Selection, top: int, neutral: bool) -> alt.LayerChart:
    solution = table.fit._solution
    total = solution.games.n_teams
    teams = in_rank_order(solution)[: how_many(top, total, MOST_TEAMS, "teams")]
    names, side = table.names(teams), 28 if len(teams) > 10 else 38
    cells = _cells(solution, teams, names, side, neutral)
    tooltip = style.tooltip(game="Game", kind="Status", chances="Chances")
    square: dict[str, Any] = {"width": side - 1, "height": side - 1, "aria": False}

    layers = []
    if estimated := [cell for cell in cells if cell["kind"] == _ESTIMATED]:
        shade = alt.Color("p:Q").scale(domain=[0, 1], range=["#f2f8fc", "#8cc3e4", "#00609c"])
        legend = style.legend("right", title="Estimated chance", format=".0%", gradientLength=120)
        layers.append(
            layer(estimated).mark_rect(**square).encode(X, Y, shade.legend(legend), tooltip=tooltip)
        )
    if marked := [cell for cell in cells if cell["kind"] != _ESTIMATED]:
        kinds = [kind for kind in _FILLS if any(cell["kind"] == kind for cell in marked)]
        fill = alt.Color("kind:N", legend=style.legend("right", symbolType="square"))
        fill = fill.scale(domain=kinds, range=[_FILLS[kind] for kind in kinds])
        layers.append(layer(marked).mark_rect(**square).encode(X, Y, fill, tooltip=tooltip))
    layers.append(
        layer(cells)
        .mark_text(fontSize=11, color=style.own("ink"))
        .encode(X, Y, text=alt.Text("label:N"), tooltip=tooltip)
    )
    headers = layer(
        [
            {"x": (k + 0.5) * side, "y": (k + 0.5) * side, "team": name, "label": shortened(name)}
            for k, name in enumerate(names)
        ]
    ).encode(
        text=alt.Text("label:N"),
        tooltip=alt.Tooltip("team:N"),
        description=alt.Description("label:N"),
    )
    font: dict[str, Any] = {"color": style.INK, "fontSize": FONT_SIZE}
    layers.append(headers.mark_text(align="right", x=-6, **font).encode(Y))
    layers.append(headers.mark_text(align="left", y=-8, angle=305, **font).encode(X))

    notes = [*table.notes, *top_note(len(teams), total, "teams"), _guide(solution, neutral)]
    if any(cell["kind"] in (_CERTAIN, _HOPELESS) for cell in marked):
        notes.append(
            "Forced: the results, however few, fit best with a chance of exactly 0 or 100."
        )
    if any(cell["kind"] == _OPEN for cell in marked):
        notes.append("Open: the results do not settle the chance.")
    size = side * len(teams)
    drawn = style.assemble(layers, "Chance of winning, pair by pair", notes, size, size)
    return drawn.properties(resolve=alt.Resolve(scale={"color": "independent"}))


def _guide(solution: Solution, neutral: bool) -> str:
    model = solution.model
    venue = (", on neutral ground," if neutral else ", playing at home,") if model.has_home else ""
    guide = (
        f"Each cell is the chance, in percent, that the row's team{venue} beats the column's. "
        "Teams are in rank order."
    )
    if model.has_ties:
        return f"{guide} A tie is not a win."
    return f"{guide} A tie counts as half a win." if solution.games.counts[TIE].any() else guide


def _cells(
    solution: Solution, teams: Ints, names: list[str], side: int, neutral: bool
) -> list[dict[str, Any]]:
    """Verdicts mark what is forced: an estimate can round to 0 or 1 without being so."""
    row, column = np.nonzero(~np.eye(len(teams), dtype=bool))
    verdict, p = solution.forecast(teams[row], teams[column], neutral)
    odds = solution.odds_verdicts(verdict)
    possible, determined = verdicts.possible(odds), verdicts.determined(odds)
    outcomes = {HOME: "win", TIE: "tie", AWAY: "loss"}
    if not solution.model.has_ties:
        del outcomes[TIE]

    def percent(outcome: int, cell: int) -> str:
        if not possible[outcome, cell]:
            return "0"
        if possible[:, cell].sum() == 1:
            return "100"
        if not determined[cell]:
            return "?"
        whole = round(100 * float(p[outcome, cell]))
        return {0: "<1", 100: ">99"}.get(whole, str(whole))

    cells = []
    for cell, (i, j) in enumerate(zip(row.tolist(), column.tolist(), strict=True)):
        label = percent(HOME, cell)
        kind = {"100": _CERTAIN, "0": _HOPELESS, "?": _OPEN}.get(label, _ESTIMATED)
        chance = None if kind == _OPEN else float(p[HOME, cell])
        cells.append(
            {
                "x": (j + 0.5) * side,
                "y": (i + 0.5) * side,
                "p": chance,
                "kind": kind,
                "label": label,
                "ink": "white" if (chance or 0) > 0.8 else "black",
                "game": f"{names[i]} v {names[j]}",
                "chances": ", ".join(
                    f"{n} {percent(k, cell)}%".replace("?%", "open") for k, n in outcomes.items()
                ),
            }
        )
    return cells
