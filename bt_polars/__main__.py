"""`python -m bt_polars` is the `bt-polars` command."""

from bt_polars._cli import main

if __name__ == "__main__":
    main()
