"""The small tables that say more about the teams: `--aliases` and `--pools`."""

import polars as pl

from bt_polars._cli import inputs
from bt_polars._cli.flags import ColumnFlags, TrackColumnFlags
from bt_polars._files.reading.request import Request, Roles


def arguments(flags: ColumnFlags, games: inputs.Table) -> dict[str, pl.DataFrame]:
    """The library's arguments for those that were given."""
    tables = aliases(flags.aliases)
    if isinstance(flags, TrackColumnFlags) and flags.pools is not None:
        text = ("team",) * inputs.is_text(games.id_dtype)
        tables["pools"] = _read(flags.pools, "pool", (*text, "pool"))
    return tables


def aliases(path: str | None) -> dict[str, pl.DataFrame]:
    """The argument, if there is a file. The library matches its text to ids of any type."""
    return {} if path is None else {"aliases": _read(path, "alias", ("team", "alias"))}


def _read(path: str, other: str, text: tuple[str, ...]) -> pl.DataFrame:
    roles = Roles(ids=(("team",),), keys=(other,))
    request = Request(needed=("team", other), roles=roles, text=text, keep_others=False)
    table = inputs.read(inputs.expand([path]), request, None)
    with table.reading():
        return table.rows.collect()
