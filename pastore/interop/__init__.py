"""A graph in the terms of other libraries: SciPy, Arrow, Dask and NetworkX."""
