"""Find the columns of fixtures from those of the games that a result was made from."""

from collections.abc import Mapping, Sequence

import polars as pl

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._intake.call.arguments import Column, name_of
from bt_polars._intake.call.columns import GROUND, Columns
from bt_polars._intake.call.tables import nearest, sources_of
from bt_polars._spelling import call, in_python, option


def fixture_columns(
    games: Columns,
    given: Columns,
    present: Sequence[str],
    *,
    kind: str,
    several: Mapping[str, Sequence[str]],
    dated: bool,
    has_home: bool,
) -> Columns:
    """The `given` columns, and those of the `games` in place of the rest.

    `present` has the fixtures' names, and `several` the names of the keys and covariates in the
    result, which is of this `kind`.
    """

    def found(own: Column | None, name: str) -> Column | None:
        """A column that was computed may since have been stored under its own name."""
        return name if name in present and own is not None and not is_present(own, present) else own

    own = games.hosted()
    columns = {side: own.get(side, side) for side in ("home", "away")}
    if takes_entries(games, given, present):
        columns = {"entrant": own.get("entrant")}
        # A plain list of entrants is one contest, but a misspelt column must not make it one.
        keys = own.get("contest")
        if any(
            key is None or any(nearest(n, list(present), 0.8) for n in sources_of(key))
            for key in keys
        ):
            columns["contest"] = keys
    elif "entrant" in given or "contest" in given:
        raise OptionError(
            f"{option('contest')} and {option('entrant')} need a {kind} of contests, and do not go "
            f"with {option('home')} and {option('away')}."
        )
    elif own.get("neutral") is True or "venue" in own:
        # Games of winners and losers take fixtures under the usual names too.
        columns = {side: side if c is None else found(c, side) for side, c in columns.items()}
    if dated:
        columns["date"] = own.get("date")
    if has_home and not any(name in given for name in GROUND):
        columns |= _ground(own, present, kind)
    for name, names in several.items():
        if name in given and len(given.get(name)) != len(names):
            raise OptionError(
                f"{option(name)} needs one column for each of the {kind}'s: {list(names)}."
            )
        if names:
            columns[name] = list(map(found, own.get(name) or [None] * len(names), names))
    if "context" in own:
        columns["context"] = own.get("context")
    chosen = Columns(columns | given.given | own.aliases_with(given)).refuse_lost(call("predict"))
    pairs = zip(several["covariates"], chosen.get("covariates", ()), strict=True)
    lacking = [repr(name) for name, column in pairs if not is_present(column, present)]
    if lacking and "covariates" not in given:
        raise DataError(
            f"The {kind} has the covariate{'s' * (len(lacking) > 1)} {', '.join(lacking)}, which "
            "the fixtures lack. Add each as a column, with 0 where it favours neither side, or "
            f"name their columns with {option('covariates')}."
        )
    return chosen


def takes_entries(games: Columns, given: Columns, present: Sequence[str]) -> bool:
    """Whether these fixtures have a row for each entrant. A result of contests prices pairs too."""
    if "entrant" not in games or "home" in given or "away" in given:
        return False
    entrant = given.get("entrant", games.get("entrant"))
    return is_present(entrant, present) or not {"home", "away"} <= set(present)


def is_present(column: Column | None, present: Sequence[str]) -> bool:
    return column is not None and set(sources_of(column)) <= set(present)


def _ground(games: Columns, present: Sequence[str], kind: str) -> dict[str, Column | None]:
    """The games' `neutral` or `venue`, if the fixtures have it."""
    ground = {name: games.get(name) for name in GROUND if name in games}
    for role, own in ground.items():
        if isinstance(own, str | pl.Expr) and not is_present(own, present):
            say = in_python(f"Say so with {option('neutral', False)}, or name", "Otherwise name")
            warn(
                "no-venues",
                f"The {kind} took {'venues' if role == 'venue' else 'neutral games'} from "
                f"{name_of(own, role)!r}, which the fixtures lack, so each has its first side at "
                f"home. {say} a column with {option(role)}.",
            )
            return {}
    return ground
