"""The three rankings: a fit's by RRWP, a track's by strength, and the leaderboard of either."""

from dataclasses import replace
from typing import Any

import altair as alt
import polars as pl

from bt_polars._errors import BTError, LimitError, OptionError
from bt_polars._plot import rows, style
from bt_polars._plot.protocols import FitFrames, Method, Scale
from bt_polars._plot.rows import MOST_TEAMS, Measure
from bt_polars._plot.selection import Selection
from bt_polars._plot.text import as_text, decimals, shortened

RATINGS = {
    "elo": Measure("Rating", "Elo scale, where 400 points more is ten times the odds", ".0f"),
    "krach": Measure("KRACH", "twice the rating is twice the odds", ".1f", is_ratio=True),
    "strength": Measure("Strength", style.STRENGTH_MEANS, ".2f"),
}
_UNRATED_NAMED = 5


def by_rrwp(
    fit: FitFrames, chosen: Selection, level: float, method: Method | None
) -> alt.LayerChart:
    everyone = fit.teams()
    teams, notes = chosen.teams(everyone, MOST_TEAMS)
    bounds, guide = _intervals(fit, level, method)
    if bounds is not None:
        teams = teams.join(bounds, on="team", how="left", maintain_order="left")
    outcomes = {"wins": "W", "ties": "T", "losses": "L"}
    if not everyone["ties"].sum():
        del outcomes["ties"]
    records = ["–".join(map(_count, record)) for record in teams.select(*outcomes).rows()]
    form = f".{decimals(teams['rrwp'].to_list())}f"
    return rows.chart(
        teams.rename({"rrwp": "estimate"}),
        Measure("RRWP", style.RRWP_MEANS, form, is_share=True),
        {"record": ("–".join(outcomes.values()), records), **_sets(teams, chosen)},
        "Ranking",
        [*notes, guide],
        ", as its value rests on outcomes that the results force or leave open"
        if method == "wald"
        else ", as resampling its games barely changes its value",
    )


def by_strength(everyone: pl.DataFrame, chosen: Selection) -> alt.LayerChart:
    teams, notes = chosen.teams(everyone, MOST_TEAMS)
    strength, sd = pl.col("strength"), pl.col("sd")
    figures = {
        "sd": ("SD", [f"{value:.2f}" for value in teams["sd"]]),
        "games": ("Games", list(map(_count, teams["games"]))),
    }
    return rows.chart(
        teams.select("rank", "team", estimate=strength, low=strength - sd, high=strength + sd),
        RATINGS["strength"],
        figures | _sets(teams, chosen),
        "Strength now",
        [*notes, "Lines reach one standard deviation (SD) each way."],
    )


def leaderboard(
    board: pl.DataFrame, chosen: Selection, scale: Scale, level: float, versus: Any
) -> alt.LayerChart:
    is_rated = board["rating"].is_not_null()
    left_out = board.filter(chosen.is_named(board["team"]) & ~is_rated).head(_UNRATED_NAMED)
    reasons = [f"{team}: {note}." for team, note in left_out.select("team", "note").rows()]
    teams, notes = chosen.shown(board.filter(is_rated), MOST_TEAMS, "rated teams")
    if teams.is_empty():
        raise OptionError(
            "None of these teams is rated, so there is nothing to draw. "
            + (" ".join(reasons) or f"{board['team'][0]}: {board['note'][0]}.")
        )
    if unrated := board.height - int(is_rated.sum()):
        notes.append(f"{unrated:,} more {'is' if unrated == 1 else 'are'} not rated.")
    ranges = teams.select("best_rank", "worst_rank").rows()
    ranks = [f"{best or ''}" if best == worst else f"{best}–{worst}" for best, worst in ranges]
    figures = {"ranks": ("Ranks", ranks), "games": ("Games", list(map(_count, teams["games"])))}
    guide = (
        f"Lines are {100 * level:.10g}% intervals. "
        "Ranks is the range that holds the team's true rank at that level."
    )
    measure = RATINGS[scale]
    if versus is not None:
        lead = "odds against" if scale == "krach" else "lead over"
        meaning = f"{lead} {shortened(as_text(versus))}" + ", in Elo points" * (scale == "elo")
        measure = replace(
            measure, meaning=meaning, form=".2f" if scale == "krach" else measure.form
        )
        teams = teams.with_columns(is_exact=pl.col("low") == pl.col("high"))
    return rows.chart(
        teams.rename({"rating": "estimate"}),
        measure,
        figures | _sets(teams, chosen),
        "Leaderboard",
        [*notes, *reasons, guide],
    )


def _sets(teams: pl.DataFrame, chosen: Selection) -> dict[str, tuple[str, list[str]]]:
    letters = chosen.letters(teams["team"])
    return {"set": ("Linked set", letters)} if letters else {}


def _count(games: float) -> str:
    """A contest is split into shares of a win and a loss, which need few digits."""
    return f"{round(games, 2) if games >= 0.1 else float(f'{games:.2g}'):.7g}"


def _intervals(
    fit: FitFrames, level: float, method: Method | None
) -> tuple[pl.DataFrame | None, str]:
    """The bounds on each team's RRWP, if they can be had, and the note on them."""
    if method is None:
        return None, "Each dot is a team's estimate."
    try:
        found = fit.intervals(level, method=method)
    except OptionError:
        raise
    except BTError as error:
        why = (
            "there are too many teams" if isinstance(error, LimitError) else "none can be measured"
        )
        return None, f"Drawn without intervals, as {why}."
    name = "Wald" if method == "wald" else method
    return (
        found.filter(pl.col("quantity") == "rrwp").select("team", "low", "high"),
        f"Lines are {100 * level:.10g}% {name} intervals: the longer, the less sure the estimate.",
    )
