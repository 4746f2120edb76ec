"""Many captures, on this machine's processes or on a Dask cluster (docs/batch.md)."""
