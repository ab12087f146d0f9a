"""In: a `Solution`, or Normal beliefs about strengths. Out: ratings, intervals and rank ranges.

`field.py` sets each team against the average side, `board.py` adds the uncertainty, and
`rank_ranges.py` bounds each team's place.
"""
