"""Charts of a fit. Altair is imported only when one is asked for."""

from bt_polars._plot.namespace import Plot

__all__ = ["Plot"]
