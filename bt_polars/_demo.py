"""A made-up league, four rounds into its season, whose results show all four relations."""

from datetime import date, timedelta

import polars as pl

# Each round: home, away, home score, away score.
_ROUNDS = [
    [
        ("Otters", "Badgers", 2, 0),
        ("Foxes", "Herons", 1, 1),
        ("Kites", "Moles", 3, 1),
        ("Stoats", "Voles", 2, 1),
    ],
    [
        ("Badgers", "Foxes", 2, 1),
        ("Herons", "Otters", 0, 1),
        ("Voles", "Kites", 0, 2),
        ("Moles", "Stoats", 1, 2),
    ],
    [
        ("Herons", "Badgers", 3, 2),
        ("Foxes", "Stoats", 2, 0),
        ("Otters", "Voles", 4, 0),
        ("Moles", "Kites", 0, 1),
    ],
    [
        ("Stoats", "Herons", 1, 0),
        ("Foxes", "Badgers", 1, 2),
        ("Kites", "Voles", 3, 0),
        ("Moles", "Otters", 1, 3),
    ],
]


def games() -> pl.DataFrame:
    """A made-up league of eight teams after four rounds, for trying things out.

    Returns:
        One row for each of 16 games: its `date`, the `home` and `away` teams' names, and their
        `home_score` and `away_score`.

    Examples:
        >>> import bt_polars as bt
        >>> bt.example_games().row(0)
        (datetime.date(2025, 9, 6), 'Otters', 'Badgers', 2, 0)
    """
    rows = [
        (date(2025, 9, 6) + timedelta(weeks=week), *game)
        for week, played in enumerate(_ROUNDS)
        for game in played
    ]
    return pl.DataFrame(rows, ["date", "home", "away", "home_score", "away_score"], orient="row")
