"""The matrix of win probabilities."""

from typing import Any

import altair as alt

from bt_polars._plot import style
from bt_polars._plot.protocols import FitFrames
from bt_polars._plot.selection import Selection
from bt_polars._plot.style import X, Y, layer
from bt_polars._plot.text import as_text, percent, shortened

MOST_TEAMS = 200
_ESTIMATED = "Estimated"
_CERTAIN, _HOPELESS, _OPEN = "Forced to 100", "Forced to 0", "Open (?)"
_UNLINKED = "Unlinked: assumed"
_FILLS = {_UNLINKED: "#e8dcef", _CERTAIN: style.INK, _HOPELESS: style.ORANGE, _OPEN: "#d4d4d4"}
_OUTCOMES = {"p_home": "win", "p_tie": "tie", "p_away": "loss"}
_COMPARED = {
    "relation": ("p_home", "p_away"),
    "home_vs_tie": ("p_home", "p_tie"),
    "away_vs_tie": ("p_away", "p_tie"),
}


def chart(fit: FitFrames, chosen: Selection, neutral: bool) -> alt.LayerChart:
    everyone = fit.teams()
    teams, notes = chosen.teams(everyone, MOST_TEAMS)
    side = 28 if teams.height > 10 else 38
    letters = chosen.letters(teams["team"])
    headers = {
        team: {"x": (k + 0.5) * side, "y": (k + 0.5) * side}
        | {"team": as_text(team), "label": shortened(as_text(team))}
        | {"set": letters[k] if letters else ""}
        for k, team in enumerate(teams["team"])
    }
    cells = [
        _cell(fit, pair, headers[pair["home"]], headers[pair["away"]])
        for pair in fit.pairs(neutral, teams=teams["team"]).iter_rows(named=True)
    ]
    cells.sort(key=lambda cell: (cell["y"], cell["x"]))
    tooltip = style.tooltip(game="Game", kind="Status", chances="Chances")
    square: dict[str, Any] = {"width": side - 1, "height": side - 1, "aria": False}

    layers = []
    if estimated := [cell for cell in cells if cell["kind"] == _ESTIMATED]:
        shade = style.shade("Estimated chance")
        layers.append(layer(estimated).mark_rect(**square).encode(X, Y, shade, tooltip=tooltip))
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
    layers.append(style.names(list(headers.values()), align="right", x=-6).encode(Y))
    layers.append(style.names(list(headers.values()), align="left", y=-8, angle=305).encode(X))

    notes.append(_guide(fit, neutral, bool(everyone["ties"].sum())))
    if any(cell["kind"] in (_CERTAIN, _HOPELESS) for cell in marked):
        notes.append(
            "Forced: the results, however few, fit best with a chance of exactly 0 or 100."
        )
    if any(cell["kind"] == _OPEN for cell in marked):
        notes.append("Open: the results do not settle the chance.")
    size = side * teams.height
    drawn = style.assemble(layers, "Chance of winning, pair by pair", notes, size, size)
    drawn.resolve = alt.Resolve(scale={"color": "independent"})
    return drawn


def _guide(fit: FitFrames, neutral: bool, tied: bool) -> str:
    venue = ", on neutral ground," if neutral else ", playing at home,"
    guide = (
        f"Each cell is the chance, in percent, that the row's team"
        f"{venue * (fit.home_effect != 'none')} beats the column's. Teams are in rank order."
    )
    if fit.ties != "half":
        return f"{guide} A tie is not a win."
    return f"{guide} A tie counts as half a win." if tied else guide


def _cell(
    fit: FitFrames, pair: dict[str, Any], row: dict[str, Any], column: dict[str, Any]
) -> dict[str, Any]:
    outcomes = [p for p in _OUTCOMES if p != "p_tie" or fit.ties != "half"]
    possible = _possible(pair) if fit.prior_sd is None else set(outcomes)

    def shown(outcome: str) -> str:
        if outcome not in possible:
            return "0"
        if len(possible) == 1:
            return "100"
        return "?" if pair[outcome] is None else percent(pair[outcome])

    label, sets = shown("p_home"), {row["set"], column["set"]} - {""}
    kind = {"100": _CERTAIN, "0": _HOPELESS, "?": _OPEN}.get(label, _ESTIMATED)
    return {
        "x": column["x"],
        "y": row["y"],
        "p": pair["p_home"],
        "kind": _UNLINKED if len(sets) > 1 else kind,
        "label": label,
        "ink": style.ink_on(0 if len(sets) > 1 else pair["p_home"] or 0),
        "game": f"{row['team']} v {column['team']}",
        "chances": ", ".join(f"{_OUTCOMES[p]} {shown(p)}%".replace("?%", "open") for p in outcomes),
    }


def _possible(pair: dict[str, Any]) -> set[str]:
    """An estimate can underflow to 0 without being forced: it is then equivalent to another."""
    seen = {outcome for outcome in _OUTCOMES if pair[outcome] != 0}
    linked = [both for name, both in _COMPARED.items() if pair[name] == "equivalent"]
    return seen.union(*(both for both in linked if seen.intersection(both)))
