"""`bt-polars leaderboard`."""

from typing import Annotated

import polars as pl
import typer

from bt_polars import Fit
from bt_polars._cli import boards, inputs, outputs, saved
from bt_polars._cli.boards import BoardFlags
from bt_polars._cli.fitting import FitFlags, keys_of, show_coefficients
from bt_polars._cli.flags import flag, given, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags, of_groups, print_text
from bt_polars._cli.terminal import printable, say, wrapped
from bt_polars._errors import OptionError, warn
from bt_polars._files.stores import Location
from bt_polars._files.writing import export
from bt_polars._progress import progress
from bt_polars._spelling import call, count, option

_SETS_ON_A_SCREEN = 5


def leaderboard(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="INPUT", help="Results, as for 'fit', or one saved fit or track."),
    ],
    rating: BoardFlags,
    since: Annotated[
        str | None,
        flag("--since", "DATE", "Of a track, hide teams with no game since.", "Leaderboard"),
    ] = None,
    context: Annotated[
        str | None,
        flag("--context", "VALUE", "Of a track, rate the teams in this context.", "Leaderboard"),
    ] = None,
    *,
    flags: FitFlags,
    printing: PrintFlags,
    out: Annotated[
        Location | None,
        output("--out", "FILE", "Write a .md, .parquet, .csv, .tsv, .json, .jsonl or .arrow file."),
    ] = None,
) -> None:
    """Rate the teams, with intervals and ranges of rank.

    Example: bt-polars leaderboard votes.csv --home model_a --away model_b --result winner
    --prior-sd auto --format markdown
    """
    if out is not None and out.suffix.lower() != ".md":
        export.writer_for(out)
    path, fitted = saved.path_of(paths[0]), None
    result: saved.Result
    if outputs.is_saved(path):
        _check_alone(paths, flags)
        outputs.spare_inputs([out], outputs.with_its_folder(path))
        result = saved.load(path)
    else:
        rating.check()
        flags.options()
        files = inputs.expand(paths)
        outputs.spare_inputs([out], [file.path for file in files])
        fitted = flags.fit(files, out)
        result = fitted.fit

    options = rating.options(result.ids.dtype)
    if since is not None:
        if isinstance(result, Fit):
            raise OptionError("--since needs a saved track. In a fit, choose games with --where.")
        dates = result.summary()["last_date"].dtype
        options = options | {"since": inputs.cutoff("--since", since, dates, None)}
    if context is not None:
        if isinstance(result, Fit):
            raise OptionError(f"--context needs a saved track, made by {call('track')}.")
        options["context"] = context
    with progress("Rating"):
        board = result.leaderboard(**options)
    if board.height and not board["rank"].count():
        prior = f", or fit with {option('prior_sd', 'auto')}"
        exact = isinstance(result, Fit) and result.prior_sd is None
        warn("no-ratings", f"No team is rated. See the notes{prior * exact}.")

    if fitted is not None:
        flags.rejects.write(fitted.table, result, None)
    if out is not None and out.suffix.lower() == ".md":
        page = boards.as_page(board, rating, printing)
        outputs.write_file(out, lambda file: file.write(f"{page}\n".encode()))
    elif out is not None:
        outputs.write_frame(printing.head(board, keys_of(board, "rank")), out)
    if out is None or printing.format is not None:
        _show(result, board, rating, printing)
        if fitted is not None and printing.for_people:
            fitted.account()
        for caveat in rating.caveats() if printing.for_people else ():
            say(caveat)


def _check_alone(paths: list[str], flags: FitFlags) -> None:
    if len(paths) > 1:
        raise OptionError(f"{paths[0]} is a saved fit or track, so it must be the only input.")
    if idle := given(flags.columns, flags.model, flags.run, flags.rejects, flags.files):
        raise OptionError(
            f"{paths[0]} is fitted already, so {option(idle[0])} does not apply. Leave it out, "
            "or give the results."
        )


def _show(
    result: saved.Result, board: pl.DataFrame, rating: BoardFlags, printing: PrintFlags
) -> None:
    keys = keys_of(board, "rank")
    if not printing.for_people:
        printing.show(board, Layout(keys=keys))
    elif printing.format == "markdown":
        print_text(boards.as_page(board, rating, printing), "utf-8")
    else:
        sets = list(boards.linked_sets(board).items())
        most = _SETS_ON_A_SCREEN if printing.width and printing.top is None else len(sets)
        rows, rated = 0, board["rank"].count()
        for note, teams in sets[:most]:
            table, layout = boards.for_readers(printing.head(teams, keys), rating)
            if note:
                print_text(f"\n{wrapped(f'{note}.', printing.width)}")
            shown = printing.show(table, layout)
            rows += shown.height
            if shown.height < table.height and not note:  # a terminal may leave whole groups out
                shown = shown.select(layout.keys).rename(dict(zip(layout.keys, keys, strict=True)))
                board = of_groups(board, shown, keys)
        if sets[most:]:
            say(f"Not shown: {count(len(sets) - most, 'more unlinked set')} (--top all).")
        if notes := boards.notes_of(board, keys, every_name=rows == rated):
            print_text("".join(f"\n{wrapped(printable(note), printing.width)}" for note in notes))
        if isinstance(result, Fit):
            show_coefficients(result.coefficients(rating.level), board, printing)
