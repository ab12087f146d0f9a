"""The frames of a `Track`."""

import pandera.polars as pa
import polars as pl

from bt_polars._schemas.columns import Frames, column, games, real, share, whole

_KEYED = "It starts with the by keys, if any. Ids and dates have the input's dtype. No NaN."


def frames() -> Frames:
    team = column(None, "The team's id.")
    belief = {
        "strength": column(pl.Float64, "The mean of the belief about its log-strength."),
        "sd": column(pl.Float64, "The sd of that belief.", pa.Check.ge(0)),
    }
    teams = {
        "team": team,
        "rank": whole("By strength; values within 1e-9 share the best rank."),
        **belief,
        "games": games("Real games, weighted."),
        "last_played": column(None, "The date of its last game; null if none.", null=True),
    }
    history = {"team": team, "date": column(None, "A date on which it played."), **belief}
    summary = {
        "teams": whole("How many teams there are.", 2),
        "games": games("The games played, weighted."),
        "first_date": column(None, "The date of the first game."),
        "last_date": column(None, "The date of the last game."),
        "home_advantage": real("log gamma, now; null if not in the model."),
        "tie_propensity": real("log nu, now; null if not in the model."),
        "log_loss": column(pl.Float64, "The mean over every game's forecast.", pa.Check.ge(0)),
    }
    sides = ("home", "away")
    forecast = {
        **{f"{side}_strength": real(f"The {side} side's, before that date.") for side in sides},
        **{
            f"{side}_sd": column(
                pl.Float64, f"The sd of {side}_strength.", pa.Check.ge(0), null=True
            )
            for side in sides
        },
        "p_home": share("The probability of a home win."),
        "p_tie": share("The probability of a tie."),
        "p_away": share("The probability of an away win."),
    }
    ratings = {
        **{f"{side}_rating": real(f"The {side} side's, before that date.") for side in sides},
        **{f"{side}_games": real(f"The games behind {side}_rating.") for side in sides},
    }
    entries = {
        "strength": real("The entrant's, before that date."),
        "sd": column(pl.Float64, "The sd of strength.", pa.Check.ge(0), null=True),
        "p_first": share("The probability of winning the contest."),
        "mean_place": column(pl.Float64, "The expected place.", pa.Check.ge(1), null=True),
    }
    backtest = {
        "model": column(pl.String, "track, elo, base rates, or the name of published chances."),
        "games": games("The games that every model prices, weighted."),
        "log_loss": column(pl.Float64, "The mean; inf if a result had no chance.", pa.Check.ge(0)),
        "brier": column(pl.Float64, "The mean squared error, over all outcomes.", pa.Check.le(2)),
        "accuracy": share("The share of games in which the likeliest outcome came."),
        "behind": real("The log loss less the track's."),
        "behind_se": real("Its standard error; null for one game or an infinite loss."),
    }
    return {
        "track_teams": (f"One row a team, as of its group's last date. {_KEYED}", teams),
        "track_history": (f"One row a team and date, after that date's games. {_KEYED}", history),
        "track_summary": (f"One row a group. {_KEYED}", summary),
        "track_predict": (
            "The fixtures' own columns, then these. Null in a row with no date, team or known key.",
            forecast,
        ),
        "track_predict_elo": (
            "As track_predict, with ratings on the Elo scale.",
            forecast | ratings,
        ),
        "track_predict_entries": (
            "The entries' own columns, then these. Null in a contest with an incomplete row.",
            entries,
        ),
        "backtest": (f"One row a model, in the order given. {_KEYED}", backtest),
    }
