"""Strengths that move: dated results in, a Normal belief about each state at any date out.

A game's lead is a weighted sum of states, each of which drifts: the members of its sides, their
offsets for its context, and their pools. The home effect and the covariates add to it.

`results.py` has the games, and `timeline.py` arranges them for a pass. `filter.py` makes one pass
under some `settings.py`, `tuning.py` chooses those, and `beliefs.py` keeps what a pass found. The
loops themselves are in `loops/`, which alone imports Numba, and is imported on first use.

Unlike the rest of the engine this is an approximation: each state's belief is Normal, and
independent of the others'.
"""
