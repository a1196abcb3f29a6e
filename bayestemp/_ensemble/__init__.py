"""Ensembles: from a request to a dataset in memory, on Dask or in a file."""
