"""Read a bracket: who enters each tie, and the order of its rounds."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Bools, Floats, Ints
from bt_polars._engine.seasons.bracket import BestPlaced, Bracket, Entrant, Place, Team, Tie, Winner
from bt_polars._errors import DataError
from bt_polars._intake.call.tables import Table, nearest
from bt_polars._intake.columns.members import is_listed
from bt_polars._intake.columns.values import NEUTRAL_WORDS, as_flags, as_numbers
from bt_polars._intake.games.sides import is_missing
from bt_polars._results.competitions.listings import Naming, as_names, collected
from bt_polars._spelling import option

NEEDED = ("slot", "round", "first", "second")
OPTIONAL = ("best_of", "neutral", "date", "winner")
_LONGEST_SERIES = 1_000_001
_LIKE_A_PLACE = re.compile(r"\d\d?(#\d+| ?[A-Za-z])?")

# What each way of writing a place means. None stands for a name that could mean two.
Places: TypeAlias = Mapping[str, Place | BestPlaced | None]


def read(table: Table, named: Naming) -> pl.DataFrame:
    """The bracket with its names as text, null for a bye, and the defaults filled in."""
    frame = collected(table, "bracket", NEEDED)
    folded = {name.strip().lower().replace(" ", "_"): name for name in frame.columns}
    frame = frame.rename({folded[n]: n for n in OPTIONAL if n in folded and n not in frame.columns})
    frame = frame.with_columns(pl.lit(None).alias(n) for n in OPTIONAL if n not in frame.columns)
    if frame.is_empty():
        raise DataError("The bracket has no rows. Give it one for each tie.")
    slots = as_names(frame["slot"])
    frame = frame.with_columns(slot=slots)
    for name in ("first", "second", "winner"):
        cells = as_names(named(frame[name]) if is_listed(frame[name]) else frame[name])
        is_slot = cells.is_in(slots.implode()).fill_null(False) & (name != "winner")
        frame = frame.with_columns(cells.zip_with(is_slot, named(cells)).alias(name))
    best_of = as_numbers(frame["best_of"], "best_of").cast(pl.Float64).fill_null(1)
    neutral = as_flags(frame["neutral"], "neutral", NEUTRAL_WORDS)
    for name, bad, remedy in (
        ("slot", frame["slot"].is_null(), "Give each tie a name."),
        ("round", is_missing(frame["round"]), "Give each tie the name of its round."),
        (
            "best_of",
            (best_of % 2 != 1) | ~best_of.is_between(1, _LONGEST_SERIES),
            "A series has an odd number of games, such as 1, 3 or 7.",
        ),
        ("neutral", neutral.is_null() & ~is_missing(frame["neutral"]), "Use true or false."),
    ):
        if len(rows := bad.arg_true()):
            raise DataError(
                f"Row {rows[0]} of the bracket has {frame[name][rows[0]]!r} as its {name!r}. "
                f"{remedy}"
            )
    return frame.with_columns(best_of=best_of.cast(pl.Int64), neutral=neutral.fill_null(True))


def place_names(groups: pl.Series | None, sizes: Ints) -> Places:
    """Every place of a single table, or of these groups. "Group B" may be written as "B"."""
    if groups is None:
        return {str(place + 1): Place(place, 0) for place in range(sizes.sum())}
    places: dict[str, Place | BestPlaced | None] = {}
    for group, (name, size) in enumerate(zip(as_names(groups), sizes, strict=True)):
        short = re.sub(r"(?i)^(group|pool)\s+", "", name)
        for place in range(size):
            for text in {f"{place + 1}{gap}{end}" for gap in ("", " ") for end in (name, short)}:
                places[text] = None if text in places else Place(place, group)
    for place in range(sizes.max(initial=0)):
        for rank in range(np.count_nonzero(sizes > place)):
            places[f"{place + 1}#{rank + 1}"] = BestPlaced(place, rank)
    return places


@dataclass(frozen=True, eq=False)
class Names:
    """What the cells of a bracket may name, besides its slots."""

    teams: Mapping[str, int]  # each name's number in the table
    ids: pl.Series  # the table's teams
    places: Places
    others: Callable[[], list[str]]  # every team that is rated, for a hint


def build(
    rows: pl.DataFrame, names: Names, time: Floats, sides: Sequence[Ints]
) -> tuple[Bracket, pl.Series]:
    """The engine's bracket, and its rounds in order. `time` and `sides` are each row's."""
    slots = rows["slot"].to_list()
    entrants = _entrants(rows, names)
    feeders = [[e.tie for e in own if isinstance(e, Winner)] for own in entrants]
    time = time.copy()
    for row in _in_order(feeders, slots, "slots"):
        time[row] = time[[row, *feeders[row]]].max()
    rounds, round_of, earlier = _rounds(rows["round"], feeders)
    order = sorted(range(len(slots)), key=lambda row: (time[row], round_of[row], slots[row]))
    position = np.argsort(order)

    def byes(row: int, entrant: Entrant) -> Ints:
        skipped = earlier[round_of[row]]
        if isinstance(entrant, Winner):
            skipped = skipped & earlier[:, round_of[entrant.tie]]
        return np.flatnonzero(skipped)

    def absent_winner(tie: int) -> DataError:
        return DataError(
            f"The bracket gives {rows['winner'][order[tie]]!r} as the winner of slot "
            f"{slots[order[tie]]!r}, but that team is not sure to be in the tie. To forecast from "
            "before it, drop the column 'winner'. Otherwise give the winners of the earlier ties, "
            f"and keep a group stage's results with {option('keep_played')}, or write its teams in "
            "place of their places."
        )

    def entered_twice(tie: int, team: int) -> DataError:
        return DataError(
            f"{names.ids[team]!r} can enter the bracket twice, once in slot {slots[order[tie]]!r}. "
            "Let each team in by one name or place only."
        )

    ties = tuple(
        Tie(
            round=int(round_of[row]),
            entrants=tuple(
                Winner(int(position[e.tie])) if isinstance(e, Winner) else e for e in entrants[row]
            ),
            byes=tuple(byes(row, entrant) for entrant in entrants[row]),
            best_of=rows["best_of"][row],
            neutral=rows["neutral"][row],
            time=float(time[row]),
            winner=_winner(rows["winner"][row], slots[row], names),
            sides=sides[row],
        )
        for row in order
    )
    return Bracket(ties, len(rounds), absent_winner, entered_twice), rounds


def _entrants(rows: pl.DataFrame, names: Names) -> list[list[Entrant]]:
    """Each row's one or two. A `Winner` has the number of its row."""
    slots = {slot: row for row, slot in enumerate(rows["slot"])}
    if len(slots) < rows.height:
        ((slot, count),) = Counter(rows["slot"]).most_common(1)
        raise DataError(
            f"Slot {slot!r} has {count} rows in the bracket. Give each tie its own name, and keep "
            "one event's rows only."
        )
    found: list[list[Entrant]] = []
    used: dict[tuple[type, Entrant], str] = {}
    for slot, *cells in rows.select("slot", "first", "second").iter_rows():
        found.append([])
        for cell in cells:
            if (entrant := _entrant(cell, slot, slots, names)) is None:
                continue
            if (kind := (type(entrant), entrant)) in used:
                raise DataError(
                    f"{cell!r} is used twice in the bracket, in slots {used[kind]!r} and {slot!r}. "
                    "A team, a place or a slot goes into one tie only. For a team that has won a "
                    "tie, write that tie's slot."
                )
            used[kind] = slot
            found[-1].append(entrant)
        if not found[-1]:
            raise DataError(f"Slot {slot!r} of the bracket has nobody in it. Fill it, or drop it.")
    return found


def _entrant(cell: str | None, slot: str, slots: Mapping[str, int], names: Names) -> Entrant | None:
    """None for a bye. A place comes before a team of the same name, as ids may be 1, 2 and 3."""
    if cell is None:
        return None
    where = f"Slot {slot!r} of the bracket names {cell!r}, which"
    if cell in slots:
        if cell in names.places or cell in names.teams:
            other = "place" if cell in names.places else "team"
            raise DataError(f"{where} is both a slot and a {other}. Rename the slot.")
        return Winner(slots[cell])
    if cell in names.places:
        if (place := names.places[cell]) is None:
            raise DataError(f"{where} could be either of two places. Put a space after the place.")
        return place
    if cell in names.teams:
        return Team(names.teams[cell])
    if cell.lower() == "bye":
        return None
    if not _LIKE_A_PLACE.fullmatch(cell) and cell[::-1] not in names.places:
        hint = _nearest(cell, [*slots, *names.teams, *names.others()])
    elif not names.places:
        hint = f"For a place, give the league or the group stage as {option('fixtures')}."
    else:
        hint = f"The places here are such as {min(names.places, key=len)!r}."
        hint += f" Those within groups need {option('groups')}." * ("1" in names.places)
    raise DataError(f"{where} is no slot, no place and no team that is rated. {hint}")


def _winner(cell: str | None, slot: str, names: Names) -> int | None:
    if cell is not None and cell not in names.teams:
        raise DataError(
            f"The bracket gives {cell!r} as the winner of slot {slot!r}, but no such team plays in "
            f"it. {_nearest(cell, list(names.teams))}"
        )
    return None if cell is None else names.teams[cell]


def _nearest(name: str, names: list[str]) -> str:
    if close := nearest(name, names):
        return f"The nearest names are {', '.join(map(repr, close))}."
    return f"Correct it, or add a newcomer to the ratings with {option('teams')}."


def _in_order(feeders: Sequence[Sequence[int]], names: Sequence[object], noun: str) -> list[int]:
    """Each after those that feed it."""
    try:
        return list(TopologicalSorter(dict(enumerate(feeders))).static_order())
    except CycleError as error:
        circle = " to ".join(repr(names[k]) for k in error.args[1])
        raise DataError(
            f"The bracket's {noun} go round in a circle: winners pass from {circle}. A tie takes "
            "winners only from ties of earlier rounds."
        ) from None


def _rounds(names: pl.Series, feeders: Sequence[Sequence[int]]) -> tuple[pl.Series, Ints, Bools]:
    """The rounds in order, each row's index in them, and for each round those that lead to it."""
    rounds, code = names.unique().sort(), names.rank("dense").to_numpy().astype(np.intp) - 1
    fed_by: list[list[int]] = [[] for _ in rounds]
    for row, own in enumerate(feeders):
        fed_by[code[row]] += code[list(own)].tolist()
    earlier = np.zeros((len(rounds), len(rounds)), dtype=bool)
    for number in _in_order(fed_by, rounds.to_list(), "rounds"):
        earlier[number] = earlier[fed_by[number]].any(axis=0)
        earlier[number, fed_by[number]] = True
    order = np.argsort(-earlier.sum(axis=0), kind="stable")  # the most rounds still to come first
    return rounds.gather(order), np.argsort(order)[code], earlier[np.ix_(order, order)]
