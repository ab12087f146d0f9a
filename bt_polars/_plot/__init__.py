"""In go a result's frames, and out come Altair charts. Altair is imported when one is asked for.

`charts`, `fit_charts` and `track_charts` hold the public methods. `protocols` says what a result
must offer, and `selection` picks the group and the teams. `rows` draws any ranking, and `lines` any
values through time.
"""

from bt_polars._plot.fit_charts import Plot
from bt_polars._plot.track_charts import TrackPlot

__all__ = ["Plot", "TrackPlot"]
