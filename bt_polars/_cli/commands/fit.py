"""`bt-polars fit`."""

from typing import Annotated

import polars as pl

from bt_polars import Fit
from bt_polars._cli import inputs, outputs, saved
from bt_polars._cli.fitting import FitFlags, keys_of, show_coefficients
from bt_polars._cli.flags import Inputs, flag, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._files.stores import Location
from bt_polars._progress import progress

_USUAL_POINTS = (2, 1, 0)
_RECORD = ("games", "wins", "ties", "losses")
_FITTED = ("home_advantage", "tie_propensity")
_DECIMALS = dict.fromkeys(("rrwp", "rrppg", "strength", *_FITTED), 3)


def fit(
    paths: Inputs,
    flags: FitFlags,
    printing: PrintFlags,
    points: Annotated[
        tuple[float, float, float],
        flag("--points", "W T L", "Points for a win, tie and loss, for rrppg.", "Model"),
    ] = _USUAL_POINTS,
    out: Annotated[
        Location | None,
        output("--out", "DIR", "Write teams, pairs, classes, summary and fit here, as Parquet."),
    ] = None,
    no_pairs: Annotated[bool, flag("--no-pairs", None, "Leave out pairs.parquet.")] = False,
) -> None:
    """Rank the teams exactly, by what the results establish.

    Example: bt-polars fit games.csv --home host --away guest --scores goals_for goals_against
    """
    options = flags.options()
    has_terms = bool({"covariates", "cluster"} & options.keys()) or options["prior_sd"] == "auto"
    unwanted = {"pairs": no_pairs, "coefficients": not has_terms}
    written = [name for name in outputs.FIT.frames if not unwanted.get(name)]
    files = inputs.expand(paths, out)
    if out is not None:
        outputs.FIT.check(out, written, [file.path for file in files])

    fitted = flags.fit(files, out, check_pairs=out is not None and not no_pairs)
    result = fitted.fit
    with progress("Ranking"):
        frames = {"teams": result.teams(points)}
        needed = written if out is not None else ["coefficients"] * has_terms
        frames |= {name: getattr(result, name)() for name in needed if name not in frames}

    def write(publish: outputs.Publish | None) -> None:
        if out is not None:
            saved.note_changes(result, out / outputs.FIT.saved)
        flags.rejects.write(fitted.table, result, out)
        if publish is not None:
            publish(frames, result.save)

    if out is None:
        write(None)
    else:
        outputs.FIT.in_turn(out, write)
    if printing.wanted(out) and printing.for_people:
        show_ranking(result, frames["teams"], frames.get("coefficients"), points, printing)
        fitted.account()
        for advice in result.notes():
            say(advice)
    elif printing.wanted(out):
        printing.show(frames["teams"], Layout(keys=keys_of(frames["teams"], "team")))


def show_ranking(
    result: Fit,
    teams: pl.DataFrame,
    coefficients: pl.DataFrame | None,
    points: tuple[float, float, float],
    printing: PrintFlags,
) -> None:
    """The main columns of `teams`, and beneath them what all the teams share."""
    keys = keys_of(teams, "team")
    own = [name for name in _FITTED if teams[name].count()]
    # A script that reads the piped table finds the shared parameters in every row.
    if coefficients is not None or printing.width or printing.format == "markdown":
        models = dict(zip(_FITTED, (result.home_effect, result.ties), strict=True))
        shared = [name for name in own if models[name] == "single"]
        own = [name for name in own if name not in shared]
    else:
        shared = []
    idle = ["rrppg"] * (points == _USUAL_POINTS) + ["class_id"] * (teams["class_id"] == 1).all()
    spare = dict.fromkeys([*idle, "games", "strength", "ties", "losses", "wins", "class_id", *own])
    columns = [*keys, "rank", "team", "rrwp", "rrppg", *_RECORD, "class_id", "strength", *own]
    layout = Layout(_DECIMALS, list(spare), keys=keys)
    shown = printing.show(teams[columns], layout)
    if coefficients is not None:
        show_coefficients(coefficients, shown, printing)
    elif shared:
        printing.show_beneath(result.summary()[[*keys, *shared]], layout, shown)
