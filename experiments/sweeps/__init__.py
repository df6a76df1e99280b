"""This package does many runs on Dask, and gathers them in a table. See `docs/sweeps.md`."""
