"""The `bt-polars` command: flags and files go in; tables, files and a status come out.

`commands/` holds one module a command. They declare options from `flags`, read through `inputs`,
print through `printing`, write through `outputs`, and speak through `terminal`.
"""

from collections.abc import Sequence

from bt_polars._cli.process import lighten


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line on `args`, by default the process's own, and exit with its status."""
    if args is None:
        lighten()
    from bt_polars._cli.app import run

    run(args)
