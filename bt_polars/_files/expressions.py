"""Keep Polars expressions out of pickles.

A pickled expression is a bare list of codes, which another release of Polars reads as something
else without a word, or fails on. So a pickle holds those codes as inert bytes, which only the
release that wrote them reads, and for any other release the expression as JSON, which names each
operation.
"""

import io
import threading
import weakref
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import polars as pl

from bt_polars._files import container

# The release of Polars, the codes and the JSON. Pickles hold it, so it keeps its form.
Sealed: TypeAlias = dict[str, Any]

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_UNREADABLE = "an expression that another release of Polars pickled"
_strict, _lock = pl.Expr.__setstate__, threading.RLock()
_loading: list[int] = []  # the thread of each load that is under way


def among(options: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that names alone cannot stand for. Each is a value, or a sequence of values."""
    return {
        name: value
        for name, value in options.items()
        if any(isinstance(item, pl.Expr) and not item.meta.is_column() for item in _items(value))
    }


def seal(options: Mapping[str, Any]) -> dict[str, Any]:
    """Plain values for the entries that hold an expression, less any that Polars cannot write."""
    return _converted(among(options), pl.Expr, _sealed)


def unseal(sealed: Mapping[str, Any]) -> dict[str, Any]:
    """The entries again, less any that this process cannot read with certainty."""
    return _converted(sealed, dict, _unsealed)


def same_polars_wrote(content: bytes) -> bool:
    """As far as a Parquet file tells: older releases of Polars leave out their number."""
    probe = io.BytesIO()
    pl.DataFrame({"probe": [0]}).write_parquet(probe)
    return bool(
        container.footer(content).created_by == container.footer(probe.getvalue()).created_by
    )


def tolerate_while(holder: object) -> None:
    """While `holder` lives, an expression that this thread cannot unpickle fails only when used."""
    weakref.finalize(holder, _change, _loading.remove, threading.get_ident())
    _change(_loading.append, threading.get_ident())


def _change(edit: Callable[[int], None], thread: int) -> None:
    with _lock:
        edit(thread)
        pl.Expr.__setstate__ = _tolerant if _loading else _strict  # type: ignore[method-assign]


def _tolerant(self: pl.Expr, state: bytes) -> None:
    try:
        _strict(self, state)
    except (RuntimeError, *_FAILURES):
        if threading.get_ident() not in _loading:
            raise
        _strict(self, pl.col(_UNREADABLE).not_().__getstate__())


def _items(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, tuple | list) else (value,)


def _converted(
    options: Mapping[str, Any], kind: type, convert: Callable[[Any], Any]
) -> dict[str, Any]:
    converted = {}
    for name, value in options.items():
        try:
            items = tuple(
                convert(item) if isinstance(item, kind) else item for item in _items(value)
            )
        except _FAILURES:  # such as a Python function that cannot be pickled or found
            continue
        converted[name] = items if isinstance(value, tuple | list) else items[0]
    return converted


def _sealed(expr: pl.Expr) -> Sealed:
    codes, text = expr.meta.serialize(), expr.meta.serialize(format="json")
    return {"polars": pl.__version__, "codes": codes, "json": text}


def _unsealed(sealed: Sealed) -> pl.Expr:
    if sealed["polars"] == pl.__version__:
        return pl.Expr.deserialize(io.BytesIO(sealed["codes"]))
    expr = pl.Expr.deserialize(io.StringIO(sealed["json"]), format="json")
    if expr.meta.serialize(format="json") != sealed["json"]:
        raise pl.exceptions.ComputeError("This release dropped or added a part of the expression.")
    return expr
