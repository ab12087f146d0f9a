"""Strengths that move: dated results in, a Normal belief about each team at any date out.

`timeline.py` orders `Results` into steps. `filter.py` makes one pass over them under `Settings`,
`tuning.py` chooses those, and `beliefs.py` keeps what a pass found. Unlike the rest of the engine
this is an approximation: each team's belief is Normal, and independent of the others'.
"""
