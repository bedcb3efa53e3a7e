"""One reader for each format of elevation model."""

import re
from pathlib import Path

from planner.core.errors import InputError
from planner.formats.rasters.esri_ascii import is_esri_ascii, open_esri_ascii
from planner.formats.rasters.geotiff import is_tiff, open_geotiff
from planner.formats.rasters.raster import Raster
from planner.formats.rasters.srtm import open_hgt


def open_raster(file: Path) -> Raster:
    """Read a file's header. The content decides the format, except for `.hgt`, which has no header."""
    if re.search(r"\.hgt(\.zip|\.gz)?$", file.name, re.IGNORECASE):
        return open_hgt(file)
    if is_tiff(file):
        return open_geotiff(file)
    if is_esri_ascii(file):
        return open_esri_ascii(file)
    if file.stat().st_size == 0:
        raise InputError("the file is empty.")
    raise InputError(
        "the file is not a GeoTIFF, an ESRI ASCII grid or an SRTM .hgt tile. "
        "Unpack an archive; convert other formats with gdal_translate."
    )
