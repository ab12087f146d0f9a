"""The pandera schemas of the tables that bt_polars takes and gives, to import and extend.

Each is a `pandera.polars.DataFrameSchema`, under the name of its file in the project's `schemas/`
folder: `games`, `games_scores` and the other forms of input; `teams`, `leaderboard` and the other
frames. `__all__` lists them. pandera checks only the columns' names and types in a LazyFrame.

Examples:
    >>> import bt_polars as bt, pandera.polars as pa
    >>> ours = bt.schemas.games_scores.add_columns({"date": pa.Column(nullable=False)})
    >>> ours.validate(bt.example_games()).height
    16
    >>> [check.name for check in ours.checks]
    ['a team against itself', 'one score of two missing']
"""

import pandera.polars as pa

from bt_polars._schemas import every_schema

_SCHEMAS = every_schema()
__all__ = sorted(_SCHEMAS)


def __getattr__(name: str) -> pa.DataFrameSchema:
    if name not in _SCHEMAS:
        raise AttributeError(f"There is no schema {name!r}. The schemas are: {', '.join(__all__)}.")
    return _SCHEMAS[name]


def __dir__() -> list[str]:
    return __all__
