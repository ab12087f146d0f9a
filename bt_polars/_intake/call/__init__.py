"""A call: its arguments, which columns mean what, and the table from whichever library."""
