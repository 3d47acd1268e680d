"""Opening of netCDF files, and the diagnosis of paths that are something else."""

import warnings
import zipfile
from pathlib import Path
from weakref import WeakValueDictionary

import xarray
from xarray.backends import CachingFileManager, NetCDF4DataStore

from pyom.errors import Error
from pyom.io import netcdf4
from pyom.io.contents import is_truncated

_WITH_XARRAY = "and pass the result of xarray.{}"
_SIGNATURES = {  # the first bytes of other formats
    (b"\x1f\x8b",): "it is compressed with gzip. Unpack it with gunzip",
    (b"BZh",): "it is compressed with bzip2. Unpack it with bunzip2",
    (b"\xfd7zXZ",): "it is compressed with xz. Unpack it with unxz",
    (b"\x1f\x9d",): "it is compressed with compress. Unpack it with gunzip",
    (b"\x28\xb5\x2f\xfd",): "it is compressed with zstd. Unpack it with unzstd",
    (b"\x0e\x03\x13\x01",): "it is an HDF4 file. Convert it to netCDF with h4tonccf",
    (b"II*\0", b"MM\0*", b"II+\0"): "it is a TIFF image. Convert it with gdal_translate -of netCDF",
    (b"MATLAB",): "it is a MATLAB file. Load it with scipy.io.loadmat, and pass an xarray.DataArray",
    (b"\x93NUMPY",): "it is a NumPy file. Load it with numpy.load, and pass an xarray.DataArray",
    (b"version https://git-lfs",): "it is a Git LFS pointer. Fetch the data with git lfs pull",
    (b"<",): "it is an HTML or XML page, which a server sends when a download or a login fails. Fetch it again",
}

_open_files: WeakValueDictionary[tuple[int, ...], "File"] = WeakValueDictionary()


class File:
    """A netCDF file, whose one handle all its readers share. Xarray reopens it when a value is read after `close`."""

    def __init__(self, path: Path) -> None:
        store = NetCDF4DataStore(CachingFileManager(netcdf4.dataset, path), mode="r")
        with warnings.catch_warnings(action="ignore"):  # they may concern variables that are never read
            self.dataset = xarray.open_dataset(store, decode_cf=False, cache=False)
        self._strings = [v for v in self.dataset.variables.values() if v.dtype.kind in "OUT" and v.size]
        self.close = self.dataset.close

    def keep_open(self) -> None:
        """Make it safe to leave the handle open while the user opens and closes the same file.

        HDF5 ties a string variable, such as ERA5's `expver`, to the first handle that reads it, and crashes if that
        handle is closed before another one. So this handle reads first.
        """
        for variable in self._strings:
            variable[(slice(0, 1),) * variable.ndim].to_numpy()


def open_file(path: Path, what: str) -> File:
    """Open a netCDF file, or raise an error that says what the path is instead. `what` names the wanted variable."""
    if path.is_dir():
        raise Error(f"Cannot read {what} from {path}: {_describe_folder(path)}.")
    try:
        status = path.stat()
        with path.open("rb") as stream:
            head = stream.read(512)
    except OSError as error:
        raise Error(f"Cannot read {what} from {path}: {error.strerror}.") from None
    key = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    try:
        file = _open_files[key] = _open_files.get(key) or File(path)
    except (OSError, ValueError, RuntimeError) as error:
        cause = _describe_file(path, head) or f"it is damaged or not netCDF ({getattr(error, 'strerror', error)})"
        raise Error(f"Cannot read {what} from {path}: {cause}.") from None
    # The netCDF library would return zeros for the missing part of a truncated classic file.
    if is_truncated(path):
        file.close()
        raise Error(f"Cannot read {what} from {path}: the file is truncated. Fetch it again.")
    return file


def _describe_folder(path: Path) -> str:
    if any((path / name).exists() for name in (".zgroup", ".zarray", ".zmetadata", "zarr.json")):
        return f"it is a Zarr store. Install zarr, {_WITH_XARRAY.format('open_zarr')}"
    return f"it is a folder. Name a file in it, or give a pattern such as {path / '*.nc'}"


def _describe_file(path: Path, head: bytes) -> str:
    if not head:
        return "the file is empty. Fetch it again"
    if head.startswith(b"PK"):
        try:
            with zipfile.ZipFile(path) as archive:
                return f"it is a zip archive of {', '.join(archive.namelist()[:5])}. Unpack it with unzip"
        except zipfile.BadZipFile:
            return "it is an incomplete zip archive. Fetch it again, and unpack it with unzip"
    if head[257:262] == b"ustar":
        return "it is a tar archive. Unpack it with tar -xf"
    if b"GRIB" in head[:100] and not head.startswith((b"CDF", b"\x89HDF")):  # a bulletin header may come first
        cure = _WITH_XARRAY.format("open_dataset(path, engine='cfgrib')")
        return f"it is a GRIB file. Download netCDF instead, or install cfgrib {cure}"
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip()
    known = next((cause for signatures, cause in _SIGNATURES.items() if start.startswith(signatures)), "")
    is_text = head.isascii() and b"\0" not in head
    return known or ("it is text, not netCDF. Load it yourself, and pass an xarray.DataArray" if is_text else "")
