"""Say how to install the `plot` extra where it is missing."""

from importlib import import_module


def require(module: str) -> None:
    try:
        import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Charts need the plot extra, and {module} cannot be imported. In a clone of "
            'bt-polars, run: pip install ".[plot]". Or, anywhere: '
            'pip install "altair>=6" "vl-convert-python>=1.8"',
            name=module,
        ) from error
