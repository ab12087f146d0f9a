"""The frames of leaderboards, coefficients and comparisons."""

import pandera.polars as pa
import polars as pl

from bt_polars._schemas.columns import KEYED, Frames, column, games, real, whole


def frames() -> Frames:
    def place(description: str) -> pa.Column:
        return column(pl.Int64, description, pa.Check.ge(1), null=True)

    def number(description: str) -> pa.Column:
        return column(pl.Float64, description)

    team = column(None, "The team's id.")
    leaderboard = {
        "rank": place("Among the rated teams; null for one that is not rated."),
        "team": team,
        "rating": real("On the chosen scale; null for a team that is not rated."),
        "low": real("The lower bound of the rating's interval."),
        "high": real("The upper bound of the rating's interval."),
        "best_rank": place("The best true rank that the results allow, at the chosen level."),
        "worst_rank": place("The worst true rank that the results allow, at the chosen level."),
        "games": games("Real games, weighted."),
        "note": column(pl.String, "Why a value is null, or that the team is unlinked.", null=True),
    }
    coefficients = {
        "name": column(pl.String, "A shared parameter, a covariate, or a prior that was chosen."),
        "estimate": real("Finite, infinite, or null where open."),
        "std_error": column(pl.Float64, "Null where there is none.", pa.Check.ge(0), null=True),
        "low": real("The interval's lower bound."),
        "high": real("The interval's upper bound."),
    }
    compare = {
        "model": column(pl.String, "The name that the fit was given."),
        "parameters": whole("How many parameters the results identify.", 0),
        "log_likelihood": column(pl.Float64, "At the fit.", pa.Check.le(0)),
        "aic": number("Twice the parameters, less twice the log-likelihood."),
        "delta_aic": column(pl.Float64, "The distance from the lowest aic.", pa.Check.ge(0)),
    }
    return {
        "leaderboard": (f"One row a team, the rated ones first. {KEYED}", leaderboard),
        "coefficients": (f"One row for each value that the teams share. {KEYED}", coefficients),
        "compare": (f"One row a model, best first. {KEYED}", compare),
    }
