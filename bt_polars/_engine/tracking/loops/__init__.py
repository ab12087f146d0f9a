"""The filter's loops, compiled by Numba. Import them only inside the function that calls them.

They allocate nothing: callers pass every array, laid out as in `layout.py`. An argument that is
None takes its branch out of the compiled code, so a track compiles only what it uses.
"""
