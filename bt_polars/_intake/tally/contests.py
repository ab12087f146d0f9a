"""Contests, from their entrants' rows: which were held, and their numbering for the engine."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from bt_polars._engine.arrays import Ints, ranges, sums
from bt_polars._engine.contests import Contests, Entries
from bt_polars._errors import Doubt
from bt_polars._intake.call.arguments import roles_of
from bt_polars._intake.call.options import Options
from bt_polars._intake.columns.ids import factorize, factorize_keys, is_text, match
from bt_polars._intake.games.row_counts import RowCounts
from bt_polars._intake.tally.as_of import Cutoffs
from bt_polars._intake.tally.groups import Groups, team_slots, with_roster
from bt_polars._intake.tally.played import Played
from bt_polars._intake.tally.tally import Tally, of_cells
from bt_polars._spelling import option

_HIGHER_WINS = re.compile(r"(?i)(?<![a-z])(points?|pts|scores?|votes|rating)(?![a-z])")
_LOWER_WINS = re.compile(r"(?i)(?<![a-z])(place|pos|position|rank)(?![a-z])")
_TALLY_COLUMNS = ("entrant", "place", "weight")


def held(played: Played, counts: RowCounts, options: Options) -> tuple[Tally, Played, RowCounts]:
    """A tally of the fixtures alone, and the rows of the other contests that have two entrants.

    Those rows gain `contest`, a code that differs from group to group.
    """
    rows, by = played.rows, roles_of("by", options.names)
    keys = [rows[role] for role in (*by, *roles_of("contest", options.names))]
    _, contest, count = factorize_keys(keys, rows.height)
    has_place = sums(contest, rows["place"].is_not_null().to_numpy(), count) > 0
    alone = has_place & (np.bincount(contest, minlength=count) == 1)
    first = rows[np.unique(contest, return_index=True)[1]]
    cells, cell, width = factorize_keys(_cell_keys(first, options), count)
    tally = of_cells(cells, np.bincount(cell[~has_place], minlength=width), played.ids)
    kept = rows.with_columns(contest=contest).filter((has_place & ~alone)[contest])
    unplayed = int(np.count_nonzero(~has_place[contest]))
    counts = replace(counts, played=kept.height, unplayed=unplayed, alone=int(alone.sum()))
    return tally, Played(played.ids, kept), counts


def guesses(every: Played, played: Played, counts: RowCounts, options: Options) -> list[Doubt]:
    """Warnings that the contests are not told apart, or that the places are upside down.

    `every` has all the rows, and `played` those that `held` kept.
    """
    name, found = options.names["place"], []
    if counts.alone > counts.played:
        message = (
            f"{counts.alone:,} of the contests have one entrant, and so tell nothing. Check that "
            f"{option('contest')} names the race, and not the row."
        )
        found.append(Doubt("lone-entrants", message))
    elif counts.alone and (stray := _stray_names(every.rows, options)):
        message = (
            f"The contest {stray[0]!r} has one entrant, and its name looks like a slip. If that "
            "row belongs to another contest, correct it; it is left out as it stands."
        )
        found.append(Doubt("lone-entrants", message))
    descending, message = "descending" in options.columns, ""
    if descending and _LOWER_WINS.search(name) and not _HIGHER_WINS.search(name):
        message = (
            f"The highest value of {name!r} is taken to win. If first place is 1, drop "
            f"{option('descending')}; if not, rename the column."
        )
    elif not descending and _HIGHER_WINS.search(name):
        message = (
            f"The lowest value of {name!r} is taken to win. If the highest wins, pass "
            f"{option('descending', True)}; if not, rename the column."
        )
    elif not descending and _marks_the_unplaced(played.rows):
        message = (
            f"Column {name!r} has places of 0 or less, and they are taken to beat first place. If "
            "they mark those who did not finish, make them null."
        )
    return found + [Doubt("lowest-wins", message)] * bool(message)


def _stray_names(rows: pl.DataFrame, options: Options) -> list[str]:
    """Names that one row has, which are another's in other letters, or a word among numbers."""
    name, stray = pl.col("name"), []
    folded = name.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    is_number = name.str.contains(r"^[0-9]+$")
    odd = folded.is_duplicated() | (
        ~is_number & (pl.col("len").filter(is_number).sum() > 0.75 * pl.sum("len"))
    )
    for role in roles_of("contest", options.names):
        if is_text(rows[role].dtype):
            names = rows.group_by(name=pl.col(role).cast(pl.String)).len()
            stray += names.filter(odd & (pl.col("len") == 1))["name"].sort().to_list()
    return stray


def _marks_the_unplaced(rows: pl.DataFrame) -> bool:
    """Whether 0 or -1 stands beside places that count from 1, rather than from 0."""
    place = pl.col("place")
    if not rows.select((place <= 0).any() & ((place % 1 == 0) & (place >= -1)).all()).item():
        return False
    contests = rows.group_by("contest").agg(won=(place == 1).any(), zero=(place == 0).sum() == 1)
    return bool(contests.select((pl.mean("won") > 0.9) & (pl.mean("zero") < 0.9)).item())


def number_entrants(cells: Tally, played: Played, options: Options) -> tuple[Groups, Contests]:
    """As `number_teams`. Under `as_of`, a contest is repeated at each cut-off that it counts in."""
    rows = played.rows
    keys = _cell_keys(rows, options)
    group: Ints = match(keys, cells.keys) if keys else np.zeros(rows.height, dtype=np.intp)
    if options.as_of is not None:
        cutoffs = Cutoffs.of(cells, options.as_of)
        times = (cutoffs.end - cutoffs.first)[group]
        cutoffs.check_size(int(times.sum()))
        rows, group = (
            rows[np.repeat(np.arange(rows.height), times)],
            ranges(cutoffs.first[group], times),
        )
        cells = cutoffs.cells
    ids, recoded, roster = with_roster(played.ids, options.teams)
    code, count = rows["entrant"].to_numpy(), len(cells.unplayed)
    code = code if recoded is None else recoded[code]
    slots, entrant = team_slots([group * len(ids) + code], roster, count, len(ids))

    taken = {*_TALLY_COLUMNS, *(key.name for key in cells.keys), options.cluster}
    named = [
        rows[role].alias(role if options.names[role] in taken else options.names[role])
        for role in roles_of("contest", options.names)
    ]
    contests, contest, _ = factorize_keys(named, rows.height)
    clusters, cluster = None, None
    if options.cluster is not None:
        clusters, (cluster,) = factorize(rows["cluster"].alias(options.cluster))
    entries = Entries(
        np.searchsorted(slots, np.arange(count + 1) * len(ids)),
        contest,
        entrant,
        rows["place"].fill_null(np.inf).to_numpy(),
        rows["weight"].to_numpy(),
        cluster,
    )
    timed = options.as_of is not None
    groups = Groups(cells.keys, timed, cells.unplayed, ids, ids.gather(roster), slots)
    groups = replace(groups, clusters=clusters, latest=cells.latest, contests=tuple(contests))
    return groups, Contests.of(entries)


def _cell_keys(rows: pl.DataFrame, options: Options) -> list[pl.Series]:
    keys = [rows[role].alias(options.names[role]) for role in roles_of("by", options.names)]
    return keys + ([rows["date"]] if options.as_of is not None else [])
