"""In go a result's frames, and out come Altair charts. Altair is imported when one is asked for.

`source` says what a result must offer, `selection` picks the group and the teams, and `namespace`
holds the public methods. `rows` and `lines` draw any ranking and any values through time.
"""

from bt_polars._plot.namespace import Plot, TrackPlot

__all__ = ["Plot", "TrackPlot"]
