"""The rules of a game, each stated once. The pandera schema and the messages both come from here.

A rule looks at the columns as read: ids as codes, a label as its outcome's code, and a number as
null where it is blank and NaN where it is not a number.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import polars as pl

from bt_polars._intake.call.arguments import COUNTS, SCORES, roles_of
from bt_polars._intake.call.options import Form
from bt_polars._intake.columns.labels import UNKNOWN
from bt_polars._intake.rules.problems import Many, Problem, Proviso

# What can be wrong with a side of several players.
EMPTY, NULL_MEMBER, BAD_SHARE, TWICE, ON_BOTH_SIDES = range(1, 6)
_SIDE_FAULTS = {
    EMPTY: ("an empty side", "Give it at least one member, or drop the row."),
    NULL_MEMBER: (
        "a null member",
        "Fill it in; or for a smaller side, drop the nulls from its list.",
    ),
    BAD_SHARE: (
        "a member's weight that is null, negative or infinite",
        "Give a number, 0 or more.",
    ),
    TWICE: ("a player listed twice on one side", "List each member once."),
    ON_BOTH_SIDES: ("a player on both sides", "Correct one of the two, or drop the row."),
}
_MOST, _ALL = Many(10, 0.5), Many(10, 0.99)


@dataclass(frozen=True, eq=False)
class Rule:
    role: str  # the column that is blamed
    what: str
    remedy: str
    broken: pl.Expr
    many: Many | None = None

    @property
    def column(self) -> str:
        """The parsed column that its check hangs on."""
        read = self.broken.meta.root_names()
        return self.role if self.role in read else read[0]

    def problem(
        self, name: str, values: pl.Series, rows: pl.Series, proviso: Proviso | None = None
    ) -> Problem:
        return Problem(name, self.what, self.remedy, values, rows, self.many, proviso)


# The remedies for these two depend on the whole column, so `label_checks` gives them.
LABEL = Rule("result", "an unknown label", "", pl.col("result") == UNKNOWN, _MOST)
WINNER = Rule("winner", "a winner who is neither side", "", LABEL.broken, _MOST)
SELF = Rule(
    "away",
    "a team against itself",
    "Correct one of the two ids, or drop the row.",
    pl.col("home") == pl.col("away"),
    _ALL,
)
FLAG = Rule(
    "neutral",
    "a flag that is null or unknown",
    "Use true or false (yes or no, 1 or 0). A blank is false only in a column with no other false.",
    pl.col("neutral").is_null(),
    Many(10, 0.2),
)
VENUE = Rule(
    "venue",
    "a venue that is null or unknown",
    "Use home, H or vs; away, A or @; neutral or N; or 1, -1 and 0. A blank is home "
    "only in a column with no other word for home.",
    FLAG.broken,
    Many(3, 0.2),
)
N_BESIDE_HOME = Rule(
    "neutral", "N beside Home", "As a flag, N means not neutral.", FLAG.broken, Many(1, 0)
)
_PLACE = Rule(
    "place",
    "a place that cannot be read",
    "Give a number, as in 3, T3, =3 or 3rd; or for the unplaced, a blank or a word such as DNF.",
    ~pl.col("place").is_finite(),
    _MOST,
)
DATE = Rule(
    "date",
    "a date that is null or unreadable",
    "Give dates, round numbers or text like 2024-08-31, and parse any other text first.",
    pl.col("date").is_null(),
    _MOST,
)


@cache
def game_rules(roles: tuple[str, ...], form: Form, has_members: bool = False) -> tuple[Rule, ...]:
    """What a played row must obey, where the table has columns in these roles."""
    sides = ("entrant",) if form == "contest" else ("home", "away")
    rules = [rule for kind in side_rules(sides, has_members) for rule in kind]
    rules += (rule for rule in (LABEL, WINNER, _PLACE) if rule.role in roles)
    for argument, what in (("contest", "contest"), ("game_id", "game id")):
        for role in roles_of(argument, roles):
            rules.append(Rule(role, f"a null {what}", "Fill it in.", pl.col(role).is_null(), _ALL))
    for role in roles_of("measures", roles):
        rules.append(_finite(role, "measure", "Give a number, or null if it is unknown."))
    rules += _score_rules(roles, form)
    for role in (*COUNTS, "weight"):
        if role in roles:
            rules += _amount_rules(role, "weight" if role == "weight" else "count")
    rules += fixture_rules(roles)
    if "date" in roles:
        rules.append(DATE)
    if "cluster" in roles:
        remedy = "Fill it in. A game that stands alone needs a value of its own."
        rules.append(Rule("cluster", "a null cluster", remedy, pl.col("cluster").is_null(), _ALL))
    return tuple(rules)


@cache
def side_rules(sides: tuple[str, ...], has_members: bool) -> tuple[tuple[Rule, ...], ...]:
    """Three kinds, which a fixture treats differently: a name lacking, one twice, and the rest."""
    if not has_members:
        remedy = "Fill in the team, or drop the row."
        null = tuple(Rule(r, "a null team", remedy, pl.col(r).is_null(), _ALL) for r in sides)
        return null, (SELF,) * (len(sides) - 1), ()
    return tuple(
        tuple(
            Rule(side, *_SIDE_FAULTS[fault], pl.col(f"{side}_fault") == fault)
            for side in sides
            for fault in faults
        )
        for faults in ((EMPTY, NULL_MEMBER), (TWICE, ON_BOTH_SIDES), (BAD_SHARE,))
    )


def fixture_rules(roles: tuple[str, ...]) -> Iterator[Rule]:
    """What a fixture must obey too."""
    yield from (rule for rule in (FLAG, VENUE) if rule.role in roles)
    for role in roles_of("covariates", roles):
        remedy = "Fill it in; 0 favours neither side."
        yield Rule(role, "a missing covariate", remedy, pl.col(role).is_null(), _ALL)
        yield _finite(role, "covariate", "Give numbers or booleans.", Many(2, 0.5))


def _finite(role: str, what: str, remedy: str, many: Many = _MOST) -> Rule:
    broken = ~pl.col(role).is_finite()
    return Rule(role, f"a {what} that is not a finite number", remedy, broken, many)


_CORRECT_IT = "Correct it, or make the outcome null if the game was not played."


def _amount_rules(role: str, what: str) -> Iterator[Rule]:
    amount = pl.col(role)
    yield Rule(role, f"a missing {what}", "Fill it in; 0 means no games.", amount.is_null(), _ALL)
    yield _finite(role, what, _CORRECT_IT)
    remedy = "It counts games, so it must be 0 or more."
    yield Rule(role, f"a negative {what}", remedy, (amount < 0) & amount.is_finite(), _MOST)


def _score_rules(roles: tuple[str, ...], form: Form) -> Iterator[Rule]:
    first, second = map(pl.col, SCORES)
    if "score" in roles:
        remedy = "Write it as 2-1, 3-2 OT or 1-1 (4-3), or leave it blank if it was not played."
        broken = ~(first.is_finite() & second.is_finite())
        yield Rule("score", "a score that cannot be read", remedy, broken, Many(2, 0.5))
    elif SCORES[0] in roles:
        remedy = "Fill it in, or make both scores null if the game was not played."
        for role in SCORES:
            yield Rule(role, "one score of two missing", remedy, pl.col(role).is_null(), _ALL)
            yield _finite(role, "score", _CORRECT_IT)
    else:
        return
    if form == "loser":
        yield Rule(
            "score" if "score" in roles else SCORES[0],
            "a winner with the lower score",
            "Give the winner's score first, and then the loser's.",
            (first < second) & first.is_finite() & second.is_finite(),
            Many(2, 0.2),
        )
