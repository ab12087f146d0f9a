"""The frames of `simulate` and `knockout`, and the bracket and the groups that they take."""

import pandera.polars as pa
import polars as pl

from bt_polars._schemas.columns import KEYED, Frames, column


def frames() -> Frames:
    def number(description: str) -> pa.Column:
        return column(pl.Float64, description)

    def chance(description: str) -> pa.Column:
        return column(pl.Float64, description, pa.Check.in_range(0, 1))

    team = column(None, "The team's id.")
    simulate = {
        "group": pa.Column(None, required=False, description="The team's group, with groups."),
        "team": team,
        "points": number("The points so far."),
        "mean_points": number("The mean of the final points."),
        "low": number("The lower bound of the final points."),
        "high": number("The upper bound of the final points."),
        "p_first": chance("The chance of finishing first."),
        "p_last": chance("The chance of finishing last."),
        "p_rank": column(pl.List(pl.Float64), "The chance of each place, from first to last."),
    }
    knockout = {
        "round": column(None, "The round's name in the bracket."),
        "team": team,
        "p_reach": chance("The chance of playing in the round, or of having a bye through it."),
        "p_win": chance("The chance of coming through the round."),
    }
    return {
        "simulate": (f"One row a team, by any group and then mean points. {KEYED}", simulate),
        "knockout": (f"One row for each round and team, the first round first. {KEYED}", knockout),
    }


def inputs() -> list[pa.DataFrameSchema]:
    def optional(description: str, *checks: pa.Check) -> pa.Column:
        return pa.Column(None, list(checks), nullable=True, required=False, description=description)

    entrant = "A team, a slot for its winner, a place such as 1, 2B or 3#1, or null for a bye."
    bracket = {
        "slot": pa.Column(None, description="The tie's name."),
        "round": column(None, "The name of the tie's round."),
        "first": column(None, entrant, null=True),
        "second": column(None, entrant, null=True),
        "best_of": optional("An odd number of games. The default is 1.", pa.Check.ge(1)),
        "neutral": optional("False if the first is at home. The default is true."),
        "date": optional("When the tie is played. The default is now."),
        "winner": optional("The team that won, if the tie is decided."),
    }
    groups = {"team": column(None, "The team's id."), "group": column(None, "Its group's name.")}
    keyed = "Any columns of the by and as_of keys say whose rows they are."
    return [
        pa.DataFrameSchema(bracket, name="bracket", description=f"One row a tie. {keyed}"),
        pa.DataFrameSchema(groups, name="groups", description=f"One row a team. {keyed}"),
    ]
