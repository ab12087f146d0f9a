"""Each team's chance in each round, from the frame that `knockout` gives."""

from typing import Any

import altair as alt
import polars as pl

from bt_polars._plot import style
from bt_polars._plot.places import HEIGHT, MOST_TEAMS, cell, grid
from bt_polars._plot.selection import Selection
from bt_polars._plot.text import as_text, shortened, width_of

COLUMNS = ("round", "team", "p_reach", "p_win")
_MOST_ROUNDS = 20
_NARROWEST, _PADDING = 44, 8


def chart(played: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    """A column for reaching each round, and one for winning the last."""
    rounds = played["round"].unique(maintain_order=True).to_list()
    shown = rounds[-_MOST_ROUNDS:]
    chance = {(name, team): p for name, team, *p in played[list(COLUMNS)].iter_rows()}
    ids = played["team"].unique(maintain_order=True)
    table = [
        [
            *(chance.get((name, team), [0])[0] for name in shown),
            chance.get((shown[-1], team), [0])[-1],
        ]
        for team in ids
    ]
    ranked = pl.DataFrame({"team": ids, "p": pl.Series(table, dtype=pl.List(pl.Float64))})
    order = sorted(range(len(ids)), key=lambda k: table[k][::-1], reverse=True)
    teams, notes = chosen.teams(ranked[order], MOST_TEAMS)
    if len(shown) < len(rounds):
        notes.append(f"Showing the last {len(shown)} of {len(rounds):,} rounds.")

    heads = [*(shortened(as_text(name)) for name in shown), "Winner"]
    width = max(_NARROWEST, *(round(0.85 * width_of(head, 11)) + _PADDING for head in heads))
    rows: list[dict[str, Any]] = []
    cells = []
    for k, (team, chances) in enumerate(teams.iter_rows()):
        name = as_text(team)
        rows.append({"y": (k + 0.5) * HEIGHT, "team": name, "label": shortened(name)})
        cells += [
            cell(rows[-1], (at + 0.5) * width, p) | {"round": heads[at]}
            for at, p in enumerate(chances)
            if p > 0
        ]
    notes += [
        "Each cell is the chance, in percent, that the team gets as far as that round.",
        "Winner is the chance that it wins the last round. A blank never happened.",
    ]
    layers = grid(rows, cells, heads, width, round="Round")
    return style.assemble(layers, "Chances by round", notes, len(heads) * width, len(rows) * HEIGHT)
