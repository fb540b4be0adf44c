"""Many in-process runs over seeds, parameter ranges and controllers, on Dask."""
