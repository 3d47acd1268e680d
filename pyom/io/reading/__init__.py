"""Input data, read from netCDF files or xarray objects and interpolated to the model grid.

`inputs` has the two entry points. The other modules, in the order in which data pass through them:

- What a source holds: `files`, `sources`, `dimensions`, `positions`, `units`, `quantities`.
- Its values: `windows` reads a part, `values` unpacks and converts it, and `sentinels` finds undeclared gaps.
- Space: `regridding` fills gaps (`filling`), takes each level to the `targets` with one of the `maps` (`rectilinear`
  by `weights`, `curvilinear` between `nodes`), and joins the `levels`. `angles` go the short way round.
- Time: `time_units`, `dates` and `periods` place the records on a `timeline`, which `forcing` interpolates.

`reanalysis`, `parents` and `tidal_atlases` know the variables of whole products.
"""
