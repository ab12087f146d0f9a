"""Everything that touches a disk or an object store.

`reading` turns files into tables, `writing` puts outputs in place whole, `container` is the file
that a result is saved in, and `saved` opens one. `stores` has the paths of objects.
"""
