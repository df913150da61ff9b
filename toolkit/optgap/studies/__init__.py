"""The grid of runs, its store, and local and Dask execution."""
