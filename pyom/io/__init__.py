"""Output and restart files, and the reading of a user's data.

- The format: `variables` describes arrays, `conventions` and `attributes` their metadata, `classic` encodes a file,
  `contents` parses its header, and `netcdf4` compresses it.
- Access by all ranks: `writer` and `reader` on a `shared_file`, with `checksums` and the atomic writes of `disk`.
- The output `folder`, with its `lock`, its series of `records`, and their `inventory`.
- Restarts: `restart` is one file, with the values that are `saved` (and `tagged` with their types), `restart_files`
  chooses among several, and `pyom2_restart` reads those of pyOM2.
- `state` gathers the current fields, `time_means` reads stored means back, and `reading` takes in a user's data.
"""

import os

# HDF5 refuses to open any netCDF-4 file where locks fail, as on many cluster file systems. pyom needs none of its
# locks, since it never changes such a file in place. The library reads this variable when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
