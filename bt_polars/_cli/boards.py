"""A leaderboard's options, and its text for a screen or a page."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import polars as pl

import bt_polars
from bt_polars import Fit
from bt_polars._cli import inputs, saved
from bt_polars._cli.fitting import keys_of, show_coefficients
from bt_polars._cli.flags import flag
from bt_polars._cli.layout import Layout, as_markdown, as_markdown_text, cell
from bt_polars._cli.printing import PrintFlags, of_groups, print_text
from bt_polars._cli.terminal import printable, say, wrapped
from bt_polars._spelling import count, option

Scale = Literal["elo", "krach", "strength"]

_PANEL = "Leaderboard"
_UNLINKED = pl.col("note").str.starts_with("Unlinked set")
_FIRST_SETS = 5  # that are shown, where a table is cut short
_NAMED = 5  # of the teams that share a note, where a table is cut short


@dataclass(frozen=True)
class BoardFlags:
    """How the teams are rated."""

    scale: Annotated[Scale, flag("--scale", "SCALE", "elo, krach or strength.", _PANEL)] = "elo"
    level: Annotated[float, flag("--level", "P", "The level of the intervals.", _PANEL)] = 0.95
    min_games: Annotated[
        float, flag("--min-games", "N", "Hide teams with fewer. Their games still count.", _PANEL)
    ] = 0
    anchor: Annotated[
        tuple[str, float] | None,
        flag("--anchor", "TEAM RATING", "Move the scale to give this team this rating.", _PANEL),
    ] = None

    versus: Annotated[
        str | None, flag("--versus", "TEAM", "Give each team's lead over this one.", _PANEL)
    ] = None

    def check(self) -> None:
        """Raise what the library would after the fit, which may be long, by rating no games."""
        no_games = pl.DataFrame(schema=dict.fromkeys(("home", "away", "result"), pl.String))
        bt_polars.fit(no_games).leaderboard(self.scale, level=self.level, min_games=self.min_games)

    def options(self, ids: pl.DataType) -> dict[str, Any]:
        """The library's arguments, for teams whose ids have this type."""
        options = {name: value for name, value in vars(self).items() if value is not None}
        if self.anchor is not None:
            options["anchor"] = inputs.ids(self.anchor[:1], ids, "--anchor")[0], self.anchor[1]
        if self.versus is not None:
            options["versus"] = inputs.ids([self.versus], ids, "--versus")[0]
        return options

    @property
    def heading(self) -> str:
        return "Rating" if self.versus is None else f"Against {self.versus}"


def linked_sets(board: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The rated teams of each linked set, by its note. The largest set is first, and has none."""
    rated = board.drop_nulls("rank")
    notes = rated.select(pl.when(_UNLINKED).then("note").otherwise(pl.lit(""))).to_series()
    parts = {note: rows for (note,), rows in rated.group_by(notes, maintain_order=True)}
    in_order = sorted(parts, key=lambda note: (len(note), note))
    return {"": rated.clear()} | {str(note): parts[note] for note in in_order}


def for_readers(rated: pl.DataFrame, rating: BoardFlags) -> tuple[pl.DataFrame, Layout]:
    """The rated teams under plain headings, with each pair of bounds in one column."""
    decimals, interval = _decimals(rated, rating.scale), f"{100 * rating.level:g}% interval"

    def span(low: str, high: str) -> pl.Series:
        ends = ([cell(value, decimals) for value in rated[name]] for name in (low, high))
        text = [a if a == b else f"{a} to {b}" for a, b in zip(*ends, strict=True)]
        return pl.Series(text, dtype=pl.String)

    columns = {
        "Rank": rated["rank"],
        "Team": rated["team"].cast(pl.String),
        rating.heading: rated["rating"],
        interval: span("low", "high"),
        "Rank range": span("best_rank", "worst_rank"),
        "Games": rated["games"],
    }
    keys = {key + "_" * (key in columns): rated[key] for key in keys_of(rated, "rank")}
    layout = Layout({rating.heading: decimals}, ["Games"], [interval, "Rank range"], list(keys))
    return pl.DataFrame(keys | columns), layout


def as_page(board: pl.DataFrame, rating: BoardFlags, printing: PrintFlags) -> str:
    """Markdown: a table of the rated teams of each linked set, and a list of the notes."""
    keys, blocks, rows = keys_of(board, "rank"), [], 0
    for note, teams in linked_sets(board).items():
        shown = printing.head(teams, keys)
        rows += shown.height
        blocks += [f"{note}."] * bool(note) + [as_markdown(*for_readers(shown, rating))]
    notes = notes_of(board, keys, every_name=rows == board["rank"].count())
    listed = "\n".join(f"- {as_markdown_text(note)}" for note in notes)
    return "\n\n".join([*blocks, listed]).rstrip()


def notes_of(board: pl.DataFrame, keys: list[str], every_name: bool) -> list[str]:
    """One sentence for each reason why some teams of a group have no rating, or no interval."""
    # A track's idle teams each have their own last date.
    why = pl.col("note").str.replace("^No game since .*", "No recent game")
    noted = board.filter(~_UNLINKED | pl.col("rank").is_null()).drop_nulls("note")
    noted = noted.with_columns(why, pl.col("team").cast(pl.String))
    lines = []
    for (*values, note), teams in noted.group_by([*keys, "note"], maintain_order=True):
        names = teams["team"].head(teams.height if every_name else _NAMED)
        more = f" and {teams.height - len(names):,} more" * (len(names) < teams.height)
        if not teams["rank"].count():
            line = f"Not rated: {', '.join(names)}{more}. {note}."
        elif teams["games"].sum():
            line = f"Note: {note}."
        else:
            line = f"{', '.join(names)}{more}: {note}."
        group = ", ".join(f"{key} {cell(v)}" for key, v in zip(keys, values, strict=True))
        lines.append(f"({group}) {line}" if keys else line)
    return lines


def _decimals(rated: pl.DataFrame, scale: Scale) -> int:
    """Elo is in whole numbers, and KRACH keeps two digits of its lowest rating."""
    lowest: Any = rated["rating"].min()
    if scale == "krach" and lowest is not None:
        return min(max(1 - math.floor(math.log10(lowest)), 0), 6)
    return 3 if scale == "strength" else 0


def show(
    result: saved.Result, board: pl.DataFrame, rating: BoardFlags, printing: PrintFlags
) -> None:
    """Print the board. People get each linked set apart, and the notes beneath."""
    keys = keys_of(board, "rank")
    if not printing.for_people:
        printing.show(board, Layout(keys=keys))
    elif printing.format == "markdown":
        print_text(as_page(board, rating, printing), "utf-8")
    else:
        sets = list(linked_sets(board).items())
        most = _FIRST_SETS if printing.may_cut else len(sets)
        rows, rated = 0, board["rank"].count()
        for note, teams in sets[:most]:
            table, layout = for_readers(printing.head(teams, keys), rating)
            if note:
                print_text(f"\n{wrapped(f'{note}.', printing.width)}")
            shown = printing.show(table, layout)
            rows += shown.height
            if shown.height < table.height and not note:  # a terminal may leave whole groups out
                shown = shown.select(layout.keys).rename(dict(zip(layout.keys, keys, strict=True)))
                board = of_groups(board, shown, keys)
        if sets[most:]:
            say(f"Not shown: {count(len(sets) - most, 'more unlinked set')} (--top all).")
        if notes := notes_of(board, keys, every_name=rows == rated):
            print_text("".join(f"\n{wrapped(printable(note), printing.width)}" for note in notes))
        if isinstance(result, Fit):
            show_coefficients(result.coefficients(rating.level), board, printing)


def say_caveats(rating: BoardFlags, printing: PrintFlags) -> None:
    """Beside a team at a round number, a reader takes each interval for that of a lead."""
    if rating.anchor is not None and printing.for_people:
        team = rating.anchor[0]
        say(
            f"Each interval is of one rating, not of a lead over {team}. For that, use "
            f"{option('versus', team)}."
        )
