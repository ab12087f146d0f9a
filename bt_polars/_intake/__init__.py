"""From the columns of a table, through validated games, to a tally."""
