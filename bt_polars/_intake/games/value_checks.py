"""Numbers that can be read, but probably not as they were meant. Each guard tests a share."""

import re
from collections import Counter
from typing import Any

import polars as pl

from bt_polars._errors import Doubt
from bt_polars._intake.call.arguments import SCORES
from bt_polars._intake.call.options import Options
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._spelling import count, option

_NEARLY_ALL, _RARE = 0.9, 0.02
_SERIALS = 20_000, 60_000  # as a spreadsheet counts days: 1954 to 2064
_HOLDS_TIES = re.compile(r"(?i)(?<![a-z])(tied?|draw)s?(?![a-z])")


def evidence(games: pl.DataFrame) -> Counter[object]:
    """What the guards count in the parsed columns of some played rows."""
    found: dict[object, Any] = {}
    for score in (games[role] for role in SCORES if role in games):
        if negative := (score < 0).sum():
            found[score.name, "negative"], found[score.name, -1] = negative, (score == -1).sum()
    if "weight" in games:
        weight = games["weight"].filter(games["weight"].is_finite())
        found |= {"weight": weight.sum(), "fractions": (weight % 1 > 0).sum()}
    if "date" in games and games["date"].dtype.is_numeric():
        found["serials"] = games["date"].cast(pl.Float64).is_between(*_SERIALS).sum()
    if "home_members" in games:
        found["uneven"] = (
            games["home_members"].list.len() != games["away_members"].list.len()
        ).sum()
    return Counter(found)


def guesses(counts: RowCounts, options: Options) -> list[Doubt]:
    seen, names, found = counts.evidence, options.names, []
    negative, missing = (sum(seen[role, kind] for role in SCORES) for kind in ("negative", -1))
    if missing and missing >= _NEARLY_ALL * negative:
        message = (
            f"The scores hold −1 {count(missing, 'time')}, and hardly any other negative number. "
            "It is read as a low score. If it means no score, make both of that game's null."
        )
        found.append(Doubt("no-score", message))
    all_wins = options.form == "loser" and "scores" not in options.columns
    if all_wins and counts.played and _HOLDS_TIES.search(names["home"]):
        message = (
            f"Every row counts as a win for {names['home']!r}, though that name says it holds "
            f"ties too. Add {option('scores')}, the winner's first, which tell ties and "
            "unplayed games from wins."
        )
        found.append(Doubt("ties-as-wins", message))
    if seen["fractions"] > _RARE * counts.played and (mean := seen["weight"] / counts.played) > 2:
        message = (
            f"Weights count games, but those in {names['weight']!r} are not whole numbers and "
            f"average {mean:.3g}, so intervals will be too narrow and a prior too weak. Scale "
            f"{option('weight')} so that an ordinary game has 1."
        )
        found.append(Doubt("weights-not-counts", message))
    if seen["serials"] and seen["serials"] >= _NEARLY_ALL * counts.played:
        message = (
            f"Column {names['date']!r} has numbers like a spreadsheet's days, where 45415 is 3 May "
            "2024, and they are taken as rounds. If they are dates, convert them, or format that "
            "column as dates and save it again."
        )
        found.append(Doubt("serial-dates", message))
    if "a venue of 0" in counts.facts and "a venue of -1" not in counts.facts:
        message = (
            f"Column {names['venue']!r} has 0 but no −1, and 0 is read as neutral ground. If it "
            "means away, write H and A in place of 1 and 0."
        )
        found.append(Doubt("ambiguous-venue", message))
    if 0 < seen["uneven"] <= _RARE * counts.played:
        message = (
            f"The sides are of one size in all but {count(seen['uneven'], 'game')}, where the "
            "smaller is taken to have played short. If a name is missing, fill it in or drop the "
            "row."
        )
        found.append(Doubt("uneven-sides", message))
    return found
