"""The pandera schemas of the output frames. `python -m bt_polars._schemas DIR` writes them all."""

import sys
from pathlib import Path
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.io.polars_io import to_json

from bt_polars._intake.schema import games_schema
from bt_polars._results.columns import QUANTITY, RELATION, SEPARATION

_KEYED = "It starts with the by and as_of keys, if any. Ids have the input's dtype. No NaN."


def _column(dtype: Any, description: str, *checks: pa.Check, null: bool = False) -> pa.Column:
    return pa.Column(dtype, list(checks), nullable=null, description=description)


def _share(description: str) -> pa.Column:
    # A sum of probabilities can round to just past 1.
    return _column(pl.Float64, description, pa.Check.in_range(0, 1 + 1e-9), null=True)


def _games(description: str) -> pa.Column:
    return _column(pl.Float64, description, pa.Check.ge(0))


def _whole(description: str, least: int = 1) -> pa.Column:
    return _column(pl.Int64, description, pa.Check.ge(least))


def _real(description: str) -> pa.Column:
    return _column(pl.Float64, description, null=True)


def _frames() -> dict[str, tuple[str, dict[str, pa.Column]]]:
    sides = {"home": _column(None, "The first side."), "away": _column(None, "The other side.")}
    forecast = {
        "relation": _column(RELATION, "The home side against the away side, at that venue."),
        "p_home": _share("The probability of a home win; null where open."),
        "p_tie": _share("The probability of a tie; null where open."),
        "p_away": _share("The probability of an away win; null where open."),
        "determined": _column(pl.Boolean, "No probability is open."),
    }
    parameters = {
        "home_advantage": _real("log gamma: finite, infinite, or null where open or not fitted."),
        "tie_propensity": _real("log nu: finite, infinite, or null where open or not fitted."),
    }
    class_id = _whole("The class of equivalent teams; 1 has the highest mean RRWP.")
    teams = {
        "team": _column(None, "The team's id."),
        "rank": _whole("By RRWP; values within 1e-9 share the best rank."),
        "rrwp": _share("The share of points in a round robin; null with no opponent."),
        "rrppg": _real("The points a game in that round robin."),
        "rr_win": _share("The share of its games won."),
        "rr_tie": _share("The share of its games tied."),
        "rr_loss": _share("The share of its games lost."),
        **{name: _games(f"Real {name}, weighted.") for name in ("games", "wins", "ties", "losses")},
        "class_id": class_id,
        "class_size": _whole("How many teams the class has."),
        "strength": _real("The log-strength, centred in its class; null in a class of one."),
        **parameters,
    }
    against_tie = {
        f"{side}_vs_tie": _column(RELATION, f"That {side} win against the tie.", null=True)
        for side in sides
    }
    summary = {
        "teams": _whole("How many teams there are.", 0),
        "games": _games("The games played, weighted."),
        "unplayed": _whole("The rows with no outcome.", 0),
        "classes": _whole("How many classes there are.", 0),
        "separation": _column(SEPARATION, "How much is forced; null with no games.", null=True),
        **parameters,
        "log_likelihood": _column(pl.Float64, "At the fit, without any prior.", pa.Check.le(0)),
        "iterations": _whole("Newton steps.", 0),
        "converged": _column(pl.Boolean, "The likelihood equations hold."),
    }
    classes = {
        "class_id": class_id,
        "size": teams["class_size"],
        "rrwp": _share("The members' mean RRWP."),
        "teams": _column(None, "A list of the members' ids, by rank."),
        "dominates": _column(pl.List(pl.Int64), "The classes directly below, on neutral ground."),
    }
    tally = {
        **sides,
        "neutral": _column(pl.Boolean, "No side was at home."),
        **{name: _games("Weighted games.") for name in ("home_wins", "away_wins", "ties")},
    }
    intervals = {
        "team": _column(None, "The team's id; null for a shared parameter.", null=True),
        "quantity": _column(QUANTITY, "What is estimated."),
        "estimate": _real("Finite, infinite, or null where open."),
        "std_error": _column(pl.Float64, "Null where there is none.", pa.Check.ge(0), null=True),
        "low": _real("The interval's lower bound."),
        "high": _real("The interval's upper bound."),
    }
    problems = {
        "row": _whole("The row's number, from 0.", 0),
        "column": _column(pl.String, "The column at fault."),
        "value": _column(pl.String, "Its value there, as text.", null=True),
        "problem": _column(pl.String, "What is wrong."),
    }
    return {
        "teams": (f"One row a team. {_KEYED}", teams),
        "pairs": (f"One row an ordered pair. {_KEYED}", sides | forecast | against_tie),
        "predict": ("The fixtures' own columns, then these.", forecast),
        "summary": (f"One row a fit. {_KEYED}", summary),
        "classes": (f"One row a class. {_KEYED}", classes),
        "tally": (f"One row a pairing and venue, from tally and explain. {_KEYED}", tally),
        "intervals": (f"One row for each quantity of each team. {_KEYED}", intervals),
        "validate": ("One row for each problem of each row.", problems),
    }


def as_json() -> dict[str, str]:
    """The text of each file in `schemas/`, by its name."""
    games = games_schema()
    # pandera exports no check across columns, so that the sides differ is in a description only.
    schemas = [pa.DataFrameSchema(games.columns, name="games", description=games.description)] + [
        pa.DataFrameSchema(columns, ordered=True, name=name, description=description)
        for name, (description, columns) in _frames().items()
    ]
    return {f"{schema.name}.json": f"{to_json(schema, indent=2)}\n" for schema in schemas}


if __name__ == "__main__":
    for file, text in as_json().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
