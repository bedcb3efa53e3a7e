"""SRTM `.hgt` tiles, plain or as they are downloaded (`.hgt.zip`, `.hgt.gz`), and matplotlib's sample model."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.formats.rasters.raster import Raster, as_values, north_up
from planner.world.elevation import Lattice
from planner.world.globe import WGS84

_VOID = -32768
_SHAPES = {2 * rows * columns: (rows, columns) for rows, columns in ((1201, 1201), (3601, 3601), (3601, 1801))}


def open_hgt(file: Path) -> Raster:
    """Big-endian 16-bit metres from north to south. The name gives the centre of the south-west cell."""
    name = re.search(r"([NS])(\d\d)([EW])(\d\d\d)", file.name.upper())
    if not name:
        raise InputError("an .hgt tile is placed by its name, which should be like N37W114.hgt.")
    south, west = int(name[2]) * (1 if name[1] == "N" else -1), int(name[4]) * (1 if name[3] == "E" else -1)
    content = None if file.suffix.lower() == ".hgt" else _unpacked(file)
    size = file.stat().st_size if content is None else len(content)
    if size not in _SHAPES:
        raise InputError(
            f"the tile is truncated or damaged: it has {size:,} bytes, and should have 2,884,802 (3 arc-seconds) "
            "or 25,934,402 (1 arc-second)."
        )
    cells = np.memmap(file, ">i2", "r") if content is None else np.frombuffer(content, ">i2")
    rows, columns = _SHAPES[size]
    return _raster(cells.reshape(rows, columns), north_up(west, south + 1, 1 / (columns - 1), 1 / (rows - 1)))


def open_jacksboro() -> Raster:
    """The Jacksboro fault in Tennessee, at 3 arc-seconds."""
    from matplotlib.cbook import get_sample_data

    try:
        with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
            width, height = float(sample["dx"]), float(sample["dy"])
            # The limits are cell edges, and "ymin" is that of the first row: the northern one.
            affine = north_up(sample["xmin"] + width / 2, sample["ymin"] - height / 2, width, height)
            return _raster(sample["elevation"], affine)
    except FileNotFoundError:
        raise InputError("this installation of matplotlib lacks its sample data. Install it with pip.") from None


def _raster(cells: NDArray[np.int16], affine: Floats) -> Raster:
    def read(rows: slice, columns: slice) -> Floats:
        window = np.array(cells[rows, columns])
        return as_values(window, window == _VOID)

    return Raster(Lattice((cells.shape[0], cells.shape[1]), affine, WGS84), read, unit="m")


def _unpacked(file: Path) -> bytes:
    most = max(_SHAPES) + 1
    try:
        if file.suffix.lower() == ".gz":
            with gzip.open(file) as stream:
                return stream.read(most)
        with zipfile.ZipFile(file) as archive:
            tiles = [name for name in archive.namelist() if re.search(r"(^|/)[^./][^/]*\.hgt$", name.lower())]
            if len(tiles) != 1:
                raise InputError(f"the archive should hold one .hgt tile, and holds {len(tiles)}.")
            with archive.open(tiles[0]) as member:
                return member.read(most)
    except (EOFError, RuntimeError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the archive is truncated or damaged: {error}.") from None
