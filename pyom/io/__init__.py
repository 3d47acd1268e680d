"""Files: netCDF output and restarts. Rank 0 writes them, a level at a time."""
