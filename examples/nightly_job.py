"""Parquet in, Parquet out, with bad rows set aside rather than stopping the job or vanishing."""

from pathlib import Path

import polars as pl

import bt_polars

SCORES = ("home_score", "away_score")


def nightly(source: Path, out: Path) -> None:
    games = pl.read_parquet(source).with_row_index("row")
    problems = bt_polars.validate(games, scores=SCORES)
    out.mkdir(exist_ok=True)
    problems.join(games, on="row").write_parquet(out / "rejected.parquet")

    good = games.join(problems, on="row", how="anti")
    fit = bt_polars.fit(good, scores=SCORES)
    fit.teams().write_parquet(out / "teams.parquet")
    fit.save(out / "fit.parquet")
    print(f"Fitted {good.height} rows and set {games.height - good.height} aside.")
    print(problems)


if __name__ == "__main__":
    typos = pl.DataFrame(
        {
            "home": ["Otters", "Kites"],
            "away": ["Otters", "Foxes"],
            "home_score": [1, 2],
            "away_score": [0, None],
        }
    )
    pl.concat([bt_polars.example_games(), typos], how="diagonal").write_parquet("games.parquet")
    nightly(Path("games.parquet"), Path("ratings"))
