"""Everything that touches a disk.

`reading` turns files into tables, `writing` puts outputs in place whole, `container` is the file
that a result is saved in, and `saved` opens one.
"""
