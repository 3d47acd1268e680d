"""A user's data, from netCDF files or xarray objects to the model's points."""
