"""In go columnar files and a Dask scheduler, and out comes the `Fit` that one process would give.

`pieces` plans who reads which rows, `connection` reaches the workers, and `fit` holds the tasks.
"""
