"""Rows and row blocks that stay on Dask workers. Private; needs the extra `dask`."""
