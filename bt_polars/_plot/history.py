"""The two histories: a fit's RRWP across its cut-offs, and a track's strengths across its dates."""

from collections.abc import Callable

import altair as alt
import polars as pl

from bt_polars._errors import OptionError
from bt_polars._plot import lines, style
from bt_polars._plot.rankings import RATINGS
from bt_polars._plot.rows import MOST_TEAMS, Measure
from bt_polars._plot.selection import Selection
from bt_polars._plot.text import decimals
from bt_polars._spelling import option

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
    return lines.chart(
        points, leaders["team"], chosen.letters(leaders["team"]), measure, "As of", notes
    )


def of_strength(
    now: pl.DataFrame,
    past: pl.DataFrame,
    stopped: pl.Series,
    chosen: Selection,
    as_elo: Callable[[pl.Series], pl.Series] | None,
    smooth: bool,
) -> alt.LayerChart:
    """Unless its team has `stopped`, a line runs on to the last date and the strength `now`."""
    leaders, notes = chosen.teams(now, MOST_TEAMS)
    end = past["date"].top_k(1).to_frame("date")
    playing = leaders.filter(~pl.col("team").is_in(stopped.implode()))
    points = pl.concat(
        frame.select("team", "strength", "sd", time="date")
        for frame in (past.join(leaders, "team", how="semi"), playing.join(end, how="cross"))
    ).unique(["team", "time"], keep="first")
    for team in leaders.join(points, "team", how="anti")["team"].head(1):
        raise OptionError(f"{team!r} has no game since then. Give an earlier {option('since')}.")

    strength, sd = points["strength"], points["sd"]
    values = {"estimate": strength}
    if as_elo is None:
        measure = RATINGS["strength"]
        notes.append(f"Strength is {style.STRENGTH_MEANS}.")
    else:
        measure = RATINGS["elo"]
        notes.append(f"Ratings are on the {measure.meaning}. Today's average is 1000.")
    notes.append(
        "Each value is smoothed: it uses later games too, so it is not a forecast."
        if smooth
        else "Each value uses only the games up to then."
    )
    if leaders.height <= _MOST_BANDS:
        values |= {"low": strength - sd, "high": strength + sd}
        notes.append("Bands reach one standard deviation each way.")
    if as_elo is not None:
        values = {name: as_elo(column) for name, column in values.items()}
    teams = leaders["team"]
    return lines.chart(
        points.with_columns(**values), teams, chosen.letters(teams), measure, "Date", notes
    )
