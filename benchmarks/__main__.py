"""Print each section's measurements as a Markdown table. A wrong answer stops the run."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import (
    calibration,
    cluster,
    covariates,
    everyday,
    false_alarms,
    forecasts,
    inputs,
    leaderboards,
    races,
    reading,
    resampling,
    seasons,
    shapes,
    speed,
    start_up,
    team_models,
    track_speed,
)

SECTIONS = {
    "arena": speed.arena,
    "ladder": speed.ladder,
    "leagues": speed.leagues,
    "internationals": speed.internationals,
    "cut-offs": speed.cut_offs,
    "covariates": covariates.table,
    "races": races.speed,
    "race-coverage": races.coverage,
    "scan": speed.scan,
    "bootstrap": speed.bootstrap,
    "start-up": start_up.table,
    "team-models": team_models.table,
    "dask": cluster.table,
    "everyday": everyday.small_jobs,
    "reading": reading.clean_csv,
    "shapes": shapes.table,
    "resamples": resampling.resamples,
    "coverage": calibration.coverage,
    "clusters": calibration.clusters,
    "prior": calibration.prior,
    "leaderboard": leaderboards.table,
    "false-alarms": false_alarms.table,
    "ranks": calibration.ranks,
    "seasons": seasons.coverage,
    "borrowed-scores": seasons.scores,
    "knockouts": seasons.knockouts,
    "simulate": seasons.speed,
    "forecasts": forecasts.losses,
    "forecast-eras": forecasts.eras,
    "forecast-calibration": forecasts.calibration,
    "forecast-seasons": forecasts.seasons,
    "forecast-terms": forecasts.terms,
    "track": track_speed.speed,
    "track-growth": track_speed.growth,
}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")

    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "a CPU")
    libraries = ", ".join(f"{n} {version(n)}" for n in ("polars", "numpy", "scipy", "evalica"))
    print(
        f"{len(os.sched_getaffinity(0))} cores of {cpu}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; "
        f"Python {platform.python_version()}, {libraries}"
    )
    for name in names:
        print(f"\n## {name}\n")
        try:
            print_table(SECTIONS[name]())
        except inputs.NoDataError as reason:
            print(f"Skipped: {reason}.")


def print_table(rows):
    for number, row in enumerate(rows):
        print("|", " | ".join(row), "|", flush=True)
        if not number:
            print("|---" * len(row) + "|")


main()
