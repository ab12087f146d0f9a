"""How a `Fit` prints, as text and in a notebook."""

from html import escape

import polars as pl

from bt_polars._engine.solution import Solution
from bt_polars._intake.groups import Groups
from bt_polars._results import frames
from bt_polars._results.lookup import describe

_TOP = 10
_COLUMNS = ["rank", "team", "rrwp", "wins", "ties", "losses", "class_id"]


def as_text(groups: Groups, solution: Solution) -> str:
    lines, rows, footer = _parts(groups, solution)
    rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            c.ljust(w) if k == 1 else c.rjust(w)
            for k, (c, w) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells))
    return "\n".join(lines + footer)


def as_html(groups: Groups, solution: Solution) -> str:
    lines, rows, footer = _parts(groups, solution)
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for row, tag in zip(rows, ["th"] + ["td"] * _TOP, strict=False)
    )
    above, below = ("<br>".join(map(escape, text)) for text in (lines, footer))
    # The classes stop notebooks from reading a name between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p><table>{table}</table>'
        f"<small>{below}</small></div>"
    )


def _parts(groups: Groups, solution: Solution) -> tuple[list[str], list[list[str]], list[str]]:
    """The heading, the top of one group's table with its header, and the footer."""
    model, games = solution.model, solution.games
    prior = "" if model.prior_sd is None else f", prior_sd={model.prior_sd:g}"
    lines = [f'Bradley-Terry fit: home_effect="{model.home_effect}", ties="{model.ties}"{prior}']
    if not games.n_teams:
        return [*lines, "no games"], [], []

    shown = games.home[-1] if len(games.home) else -1  # a team of the last group with games
    bare = Groups([], False, groups.unplayed, groups.ids, groups.roster, groups.slots)
    summary, group = frames.summary(bare, solution), int(games.team_group[shown])
    if groups.keys:
        kinds = summary["separation"].drop_nulls().value_counts().sort("separation")
        counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.rows())
        lines.append(
            f"{_count(games.n_groups, 'fit')} ({counts}); showing {describe(groups, group)}"
        )
    own = summary.row(group, named=True)
    facts = [
        _count(own["teams"], "team"),
        _count(own["games"], "game"),
        _count(own["classes"], "class"),
    ]
    facts += [f"separation: {own['separation']}"] * (own["separation"] is not None)
    facts += [
        f"{name} {own[name]:.3f}"
        for name in ("home_advantage", "tie_propensity")
        if own[name] is not None
    ]
    if failed := int((~summary["converged"]).sum()):
        facts.append(f"NOT CONVERGED: {_count(failed, 'fit')}")
    lines.append(", ".join(facts))

    table = frames.teams(bare, solution, (2, 1, 0))[games.teams_of(group)]
    rows = [_COLUMNS]
    for rank, team, rrwp, *record, class_id in table.select(pl.col(_COLUMNS)).head(_TOP).rows():
        share = "" if rrwp is None else f"{rrwp:.3f}"
        rows.append([str(rank), str(team), share, *(f"{n:.7g}" for n in record), str(class_id)])
    return lines, rows, [f"... and {table.height - _TOP:,} more"] * (table.height > _TOP)


def _count(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")
