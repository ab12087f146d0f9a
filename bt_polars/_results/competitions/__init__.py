"""In: a fit or a track, fixtures and perhaps a bracket. Out: what `simulate` and `knockout` give.

`rules.py` checks the options. `games.py` reads the fixtures and the games so far, `listings.py` the
standings and the groups, and `brackets.py` the bracket. `leagues.py` makes of them what the engine
plays, with the strengths that `ratings.py` asks of a fit or a track. `frames.py` plays it, and
`doubts.py` warns of calls that are likely to mislead.
"""
