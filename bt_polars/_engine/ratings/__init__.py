"""In: a `Solution`, or Normal beliefs about strengths. Out: ratings, intervals and rank ranges.

`field.py` sets each team against the average side, and `board.py` adds the uncertainty. The range
of each team's rank comes from `rank_ranges.py`, or under a prior from `posterior_ranks.py`.
"""
