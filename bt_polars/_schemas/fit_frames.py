"""The frames of a `Fit`."""

import pandera.polars as pa
import polars as pl

from bt_polars._results.shared.columns import QUANTITY, RELATION, SEPARATION
from bt_polars._schemas.columns import KEYED, Frames, column, games, real, share, whole

_DETAILS = "Any covariates and cluster follow, with a row for each of their values."


def frames() -> Frames:
    sides = {"home": column(None, "The first side."), "away": column(None, "The other side.")}
    forecast = {
        "relation": column(RELATION, "The home side against the away side, at that venue."),
        "p_home": share("The probability of a home win; null where open."),
        "p_tie": share("The probability of a tie; null where open."),
        "p_away": share("The probability of an away win; null where open."),
        "determined": column(pl.Boolean, "No probability is open."),
    }
    parameters = {
        "home_advantage": real("log gamma: finite, infinite, or null where open or not fitted."),
        "tie_propensity": real("log nu: finite, infinite, or null where open or not fitted."),
    }
    class_id = whole("The class of equivalent teams; 1 has the highest mean RRWP.")
    teams = {
        "team": column(None, "The team's id."),
        "rank": whole("By RRWP; values within 1e-9 share the best rank."),
        "rrwp": share("The share of points in a round robin; null with no opponent."),
        "rrppg": real("The points a game in that round robin."),
        "rr_win": share("The share of its games won."),
        "rr_tie": share("The share of its games tied."),
        "rr_loss": share("The share of its games lost."),
        **{name: games(f"Real {name}, weighted.") for name in ("games", "wins", "ties", "losses")},
        "class_id": class_id,
        "class_size": whole("How many teams the class has."),
        "strength": real("The log-strength, centred in its class; null in a class of one."),
        **parameters,
    }
    against_tie = {
        f"{side}_vs_tie": column(RELATION, f"That {side} win against the tie.", null=True)
        for side in sides
    }
    summary = {
        "teams": whole("How many teams there are.", 0),
        "games": games("The games played, weighted."),
        "unplayed": whole("The rows with no outcome.", 0),
        "classes": whole("How many classes there are.", 0),
        "separation": column(SEPARATION, "How much is forced; null with no games.", null=True),
        **parameters,
        "log_likelihood": column(pl.Float64, "At the fit, without any prior.", pa.Check.le(0)),
        "iterations": whole("Newton steps.", 0),
        "converged": column(pl.Boolean, "The likelihood equations hold."),
    }
    classes = {
        "class_id": class_id,
        "size": teams["class_size"],
        "rrwp": share("The members' mean RRWP."),
        "teams": column(None, "A list of the members' ids, by rank."),
        "dominates": column(pl.List(pl.Int64), "The classes directly below, on neutral ground."),
    }
    tally = {
        **sides,
        "neutral": column(pl.Boolean, "No side was at home."),
        **{name: games("Weighted games.") for name in ("home_wins", "away_wins", "ties")},
    }
    intervals = {
        "team": column(None, "The team's id; null for a shared parameter.", null=True),
        "quantity": column(QUANTITY, "What is estimated."),
        "estimate": real("Finite, infinite, or null where open."),
        "std_error": column(pl.Float64, "Null where there is none.", pa.Check.ge(0), null=True),
        "low": real("The interval's lower bound."),
        "high": real("The interval's upper bound."),
    }
    problems = {
        "row": whole("The row's number, from 0.", 0),
        "column": column(pl.String, "The column at fault."),
        "value": column(pl.String, "Its value there, as text.", null=True),
        "problem": column(pl.String, "What is wrong."),
    }
    entries = {
        "entrant": column(None, "The entrant's id."),
        "place": column(pl.Int64, "From 1; null if unplaced.", pa.Check.ge(1), null=True),
        "weight": games("How many contests this one counts as."),
    }
    chances = {
        "p_first": share("The chance of winning the contest; null where open."),
        "mean_place": real("1 plus each rival's chance of finishing ahead; null where open."),
    }
    return {
        "contest_tally": (
            f"One row an entrant of a contest. {KEYED} The contest's columns come next, and any "
            "cluster last.",
            entries,
        ),
        "contest_predict": ("The entries' own columns, then these.", chances),
        "teams": (f"One row a team. {KEYED}", teams),
        "pairs": (f"One row an ordered pair. {KEYED}", sides | forecast | against_tie),
        "predict": ("The fixtures' own columns, then these.", forecast),
        "summary": (f"One row a fit. {KEYED}", summary),
        "classes": (f"One row a class. {KEYED}", classes),
        "tally": (
            f"One row a pairing and venue, from tally and explain. {KEYED} {_DETAILS}",
            tally,
        ),
        "intervals": (f"One row for each quantity of each team. {KEYED}", intervals),
        "validate": ("One row for each problem of each row.", problems),
    }
