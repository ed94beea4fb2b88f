"""Text tables and NetCDF files as people save them, read into plain arrays."""
