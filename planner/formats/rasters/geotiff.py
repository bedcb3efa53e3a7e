"""GeoTIFF, through rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError, InputWarning, import_extra
from planner.formats.rasters.raster import Raster, as_values
from planner.world.elevation import Lattice

_SETTINGS = {
    "GDAL_CACHEMAX": 16 * 2**20,  # Each block is read once; a cache would only hold strips as wide as the file.
    "GTIFF_POINT_GEO_IGNORE": False,
    "GTIFF_REPORT_COMPD_CS": True,
}


def is_tiff(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_geotiff(file: Path) -> Raster:
    _check_masks(file)
    with opened(file, "GTiff") as dataset:
        if "complex" in dataset.dtypes[0] or (dataset.count >= 3 and dataset.dtypes[0] == "uint8"):
            raise InputError(f"the file is a picture ({dataset.count} x {dataset.dtypes[0]}), not a band of heights.")
        _check_complete(dataset, file.stat().st_size)
        # GDAL's transform addresses cell corners, whether the file is pixel-is-area or pixel-is-point.
        corner = np.array(dataset.transform[:6]).reshape(2, 3)
        lattice = Lattice(
            dataset.shape,
            np.column_stack([corner[:, :2], corner @ [0.5, 0.5, 1]]),
            dataset.crs.to_wkt() if dataset.crs else None,
        )
        raster = Raster(lattice, partial(_read, file), dataset.scales[0], dataset.offsets[0], dataset.units[0] or None)
        is_placed = not dataset.transform.is_identity
    if not is_placed:
        message = f"{file.name} has no position or cell size, so its cells are taken as 1 m wide."
        warnings.warn(message, InputWarning, stacklevel=2)
    return raster


@contextmanager
def opened(file: Path, driver: str) -> Iterator[Any]:
    """A rasterio dataset. Naming the driver keeps out formats such as VRT, which can point at the network."""
    rasterio = import_extra("rasterio", "geo", f"Reading {file.name}")
    try:
        with rasterio.Env(**_SETTINGS), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(file.absolute(), driver=driver) as dataset:
                yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError(f"the file is truncated or damaged: {error.__cause__ or error}") from None


def _read(file: Path, rows: slice, columns: slice) -> Floats:
    with opened(file, "GTiff") as dataset:
        cells = dataset.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
        # A mask band replaces the nodata value in GDAL's own mask.
        missing = cells.mask | (dataset.nodata is not None and cells.data == dataset.nodata)
    return as_values(cells.data, missing)


def _check_masks(file: Path) -> None:
    """GDAL opens a mask beside the file with any driver."""
    for mask in file.parent.iterdir():
        if mask.name.lower() == f"{file.name.lower()}.msk" and not is_tiff(mask):
            raise InputError(f"its mask {mask.name} is not a TIFF file. Convert or remove it.")


def _check_complete(dataset: Any, size: int) -> None:
    """A broken download loses its last block, which the window may never reach."""
    row, column = ((cells - 1) // block for cells, block in zip(dataset.shape, dataset.block_shapes[0], strict=True))
    end = sum(
        int(dataset.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", bidx=1) or 0) for item in ("OFFSET", "SIZE")
    )
    if end > size:
        raise InputError(f"the file is truncated: it has {size:,} bytes of at least {end:,}. Fetch it again.")
