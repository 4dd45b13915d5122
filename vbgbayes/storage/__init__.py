"""Fits on disk: the netCDF file, CSV tables and the folder of results."""
