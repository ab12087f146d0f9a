"""`bt-polars leaderboard`."""

from typing import Annotated

import typer

from bt_polars import Fit
from bt_polars._cli import boards, inputs, outputs, saved
from bt_polars._cli.boards import BoardFlags
from bt_polars._cli.fitting import FitFlags, keys_of
from bt_polars._cli.flags import flag, given, output
from bt_polars._cli.printing import PrintFlags
from bt_polars._errors import OptionError, warn
from bt_polars._files.stores import Location
from bt_polars._files.writing import export
from bt_polars._progress import progress
from bt_polars._spelling import call, option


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
        boards.show(result, board, rating, printing)
        if fitted is not None and printing.for_people:
            fitted.account()
        boards.say_caveats(rating, printing)


def _check_alone(paths: list[str], flags: FitFlags) -> None:
    if len(paths) > 1:
        raise OptionError(f"{paths[0]} is a saved fit or track, so it must be the only input.")
    if idle := given(flags.columns, flags.model, flags.run, flags.rejects, flags.files):
        raise OptionError(
            f"{paths[0]} is fitted already, so {option(idle[0])} does not apply. Leave it out, "
            "or give the results."
        )
