"""In: games to play, and a source of strengths. Out: final points, places and rounds reached.

`chances.py` says what a source is; `fitted.py` makes one from a fit, and `drifting.py` from a
track. `fixtures.py` plays a block of runs, `scores.py` lends each game a score, and `table.py`
adds them up and ranks the teams. `bracket.py` plays a knockout. `play.py` repeats the blocks, and
`counts.py` keeps what they gave. Teams are numbered from zero, and the last axis is the runs'.
"""
