"""What several processes need: local pools, Dask, and the coordinator that keeps them busy."""
