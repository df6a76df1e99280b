"""Many runs on Dask, gathered into one table. `docs/sweeps.md` describes them."""
