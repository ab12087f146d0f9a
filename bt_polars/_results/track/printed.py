"""How a `Track` prints."""

import polars as pl

from bt_polars._results.shared import links
from bt_polars._results.shared.display import TOP, Parts
from bt_polars._results.shared.lookup import describe
from bt_polars._results.track import frames
from bt_polars._results.track.state import State
from bt_polars._spelling import count, option

_COLUMNS = ["rank", "team", "strength", "sd", "games", "last_played"]


def parts(state: State) -> Parts:
    """The heading, the top of the last group's table with its header, and the footer."""
    record, model = state.record, state.model
    options = [option("home_effect", model.home_effect), option("ties", model.ties)]
    options = (
        ["contests"] if record.has_contests else [*options, option("margin", record.has_margins)]
    )
    lines = [f"Bradley-Terry track: {', '.join(options)}"]
    if not record.n_groups:
        return [*lines, "no games"], [], []
    if record.groups.keys:
        shown = describe(record.groups, record.n_groups - 1)
        lines.append(f"{count(record.n_groups, 'group')}; showing {shown}")
    own = frames.summary(state).row(-1, named=True)
    rated, played = ("entrant", "contest") if record.has_contests else ("team", "game")
    rated = "member" if record.states.has_members else rated
    facts = [count(own["teams"], rated), count(own["games"], played)]
    facts.append(f"{own['first_date']} to {own['last_date']}")
    values = ("home_advantage", "tie_propensity", "log_loss")
    lines.append(", ".join(facts))
    lines.append(", ".join(f"{name} {own[name]:.3f}" for name in values if own[name] is not None))

    top = frames.teams(state).tail(own["teams"]).head(TOP).select(pl.col(_COLUMNS))
    rows = [
        [str(rank), str(team), f"{strength:.3f}", f"{sd:.3f}", f"{games:.7g}", _text(last)]
        for rank, team, strength, sd, games, last in top.rows()
    ]
    more = [f"... and {own['teams'] - TOP:,} more"] * (own["teams"] > TOP)
    return lines, [_COLUMNS, *rows], more + links.summary(state.record.groups, state.sets)


def _text(date: object) -> str:
    return "" if date is None else str(date)
