"""The `bt-polars` command: flags and files go in; tables, files and a status come out.

`commands/` holds one module a command. They declare options from `flags`, read through `inputs`,
print through `printing`, write through `outputs`, and speak through `terminal`.
"""

from collections.abc import Sequence


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line on `args`, by default the process's own, and exit with its status."""
    from bt_polars._cli.app import run
    from bt_polars._intake.schema import forgo_pandas

    if args is None:
        forgo_pandas()
    run(args)
