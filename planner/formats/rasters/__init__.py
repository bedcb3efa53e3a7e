"""One reader for each format of elevation model."""

import re
from dataclasses import replace
from pathlib import Path

from planner.core.errors import InputError
from planner.formats.rasters.esri_ascii import is_esri_ascii, open_esri_ascii
from planner.formats.rasters.geotiff import is_dted, is_tiff, open_dted, open_geotiff
from planner.formats.rasters.raster import Raster
from planner.formats.rasters.srtm import open_hgt
from planner.formats.rasters.vrt import is_vrt, open_vrt

_MAX_VRT_DEPTH = 4


def open_tiles(file: Path, within: tuple[Path, ...] = ()) -> list[Raster]:
    """Read the header of a file, or of each that a VRT names. `within` are the VRTs that led to it."""
    if not is_vrt(file):
        return [replace(_open_raster(file), name=file.name)]
    if file.resolve() in within or len(within) >= _MAX_VRT_DEPTH:
        raise InputError(f"the VRT includes itself, or VRTs are nested more than {_MAX_VRT_DEPTH} deep.")
    return open_vrt(file, lambda source: open_tiles(source, (*within, file.resolve())))


def _open_raster(file: Path) -> Raster:
    """The content decides the format, except for `.hgt`, which has no header."""
    if re.search(r"\.hgt(\.zip|\.gz)?$", file.name, re.IGNORECASE):
        return open_hgt(file)
    if is_tiff(file):
        return open_geotiff(file)
    if is_dted(file):
        return open_dted(file)
    if is_esri_ascii(file):
        return open_esri_ascii(file)
    if file.stat().st_size == 0:
        raise InputError("the file is empty.")
    raise InputError(
        "the file is not a GeoTIFF, an ESRI ASCII grid, an SRTM .hgt tile, DTED or a VRT. "
        "Unpack an archive; convert other formats with gdal_translate."
    )
