"""In: fixtures, points so far, and a source of chances. Out: final points and places.

`chances.py` says what a source is, `fitted.py` makes one from a `Solution`, and `play.py` plays
the fixtures out.
"""
