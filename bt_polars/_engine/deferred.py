"""SciPy's modules, imported on first use so that `import bt_polars` stays quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["SparseRows", "csgraph", "linalg", "optimize", "sparse", "sparse_linalg", "special"]


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


if TYPE_CHECKING:
    from scipy import linalg, optimize, sparse, special
    from scipy.sparse import csgraph
    from scipy.sparse import csr_array as SparseRows
    from scipy.sparse import linalg as sparse_linalg
else:
    # For the fields of dataclasses, whose annotations Python 3.15 looks up on import.
    SparseRows = Any
    csgraph = _Deferred("scipy.sparse.csgraph")
    linalg = _Deferred("scipy.linalg")
    optimize = _Deferred("scipy.optimize")
    sparse = _Deferred("scipy.sparse")
    sparse_linalg = _Deferred("scipy.sparse.linalg")
    special = _Deferred("scipy.special")
