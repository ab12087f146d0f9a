"""The two histories: a fit's RRWP across its cut-offs, and a track's strengths across its dates."""

import altair as alt
import polars as pl

from bt_polars._plot import lines, style
from bt_polars._plot.rows import MOST_TEAMS, Measure
from bt_polars._plot.selection import Selection
from bt_polars._plot.text import decimals

_MOST_BANDS = 4


def of_rrwp(teams: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    """`teams` holds every cut-off of the group, up to the chosen one."""
    last = chosen.own(teams)
    chosen.is_named(last["team"])
    leaders, notes = chosen.shown(last, MOST_TEAMS, "teams at the last cut-off")
    points = teams.select("team", time="as_of", estimate="rrwp").drop_nulls()
    points = points.join(leaders, on="team", how="semi")
    form = f".{decimals(points['estimate'].to_list())}f"
    notes += [
        f"RRWP is {style.RRWP_MEANS}.",
        "Each value is a fit on the games, and among the teams, seen by that cut-off.",
    ]
    measure = Measure("RRWP", style.RRWP_MEANS, form, is_share=True)
    return lines.chart(points, leaders["team"], measure, "As of", notes)


def of_strength(now: pl.DataFrame, history: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    """Every line runs on to the last date, where it has the team's strength `now`."""
    leaders, notes = chosen.teams(now, MOST_TEAMS)
    end = history["date"].top_k(1)
    points = pl.concat(
        frame.select("team", "sd", time="date", estimate="strength")
        for frame in (
            history.filter(history["date"] < end),
            leaders.join(end.to_frame("date"), how="cross"),
        )
    )
    notes.append(f"Strength is {style.STRENGTH_MEANS}. Each value rests on the games up to then.")
    if leaders.height <= _MOST_BANDS:
        notes.append("Bands reach one standard deviation each way.")
    else:
        points = points.drop("sd")
    measure = Measure("Strength", style.STRENGTH_MEANS, ".2f")
    return lines.chart(points, leaders["team"], measure, "Date", notes)
