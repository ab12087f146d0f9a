"""The `bt-polars` command."""

from collections.abc import Sequence


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line on `args`, by default the process's own, and exit with its status."""
    from bt_polars._cli.app import run

    run(args)
