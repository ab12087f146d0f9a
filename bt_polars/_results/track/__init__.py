"""Ratings through time: a table of dated results in, a `Track` and its frames out.

`build.py` has the call. A `State` is the `Record` of the games and the settings that were chosen;
the engine's beliefs follow from those two, so they are all that `update` and a saved track need.
"""
