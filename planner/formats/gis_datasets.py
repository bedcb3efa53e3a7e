"""From a GIS file as people save it to the data sets that GDAL is given."""

import json
import re
import zipfile
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from planner.core.errors import InputError
from planner.core.files import read_text

_TEXT_SUFFIXES = (".geojson", ".json", ".kml")
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": (9994).to_bytes(4, "big")}
_ARCHIVES = (".zip", ".kmz")
Dataset = str | bytes


def datasets(file: Path) -> list[Dataset]:
    """What GDAL should open: the text as UTF-8, each data set in an archive, or the file itself."""
    suffix = file.suffix.lower()
    if not file.is_file():
        raise InputError(f"{file}: no such file.")
    if suffix in _TEXT_SUFFIXES:
        return [_as_text(_as_utf8(file), file)]
    if suffix in _SIGNATURES:
        with file.open("rb") as stream:
            _check_signature(stream, file)
        return [str(file.absolute())]
    if suffix not in _ARCHIVES:
        raise InputError(f"{file}: should be one of {', '.join([*_TEXT_SUFFIXES, *_SIGNATURES, *_ARCHIVES])}.")
    found: list[Dataset] = []
    with zipfile.ZipFile(file) as archive:
        for name in sorted(name for name in archive.namelist() if not Path(name).name.startswith(".")):
            if Path(name).suffix.lower() in _SIGNATURES:
                with archive.open(name) as member:
                    _check_signature(member, file / name)
                found.append(f"/vsizip/{{{file.absolute()}}}/{name}")
            elif name.lower().endswith((".geojson", ".kml")):
                found.append(_as_text(archive.read(name), file / name))
    if not found:
        raise InputError(f"{file}: the archive holds no .shp, .gpkg, .geojson or .kml file.")
    return found


def _check_signature(stream: IO[bytes], file: Path) -> None:
    """GDAL goes by content, and some of its formats point to other files or to the network."""
    if not stream.read(16).startswith(_SIGNATURES[file.suffix.lower()]):
        raise InputError(f"{file}: its content is not that of a {file.suffix} file.")


def _as_text(data: bytes, file: Path) -> bytes:
    """Well-formed KML or GeoJSON, and nothing else that GDAL could take it for."""
    try:
        if file.suffix.lower() == ".kml":
            if ElementTree.fromstring(data).tag.rpartition("}")[2] != "kml":
                raise ValueError("it should begin with <kml>")
            return data
        content = json.loads(data, object_hook=_without_linked_crs)
        if not isinstance(content, dict) or not re.search("Feature|Polygon|Geometry", str(content.get("type"))):
            raise ValueError('it should be a GeoJSON object, such as { "type": "FeatureCollection", ... }')
        features = content.get("features")
        if isinstance(features, list):
            content["features"] = [_as_feature(index, feature) for index, feature in enumerate(features)]
        return json.dumps(content).encode()
    except (ValueError, ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"{file}: cannot be read as a {file.suffix} file: {error}.") from None


def _as_feature(index: int, feature: object) -> dict[str, Any]:
    """GDAL passes over a mistyped feature or a damaged ring in silence. A feature with no geometry is reported."""
    if not isinstance(feature, dict):
        raise ValueError(f"features[{index}] should be an object with a geometry")
    geometry = feature.get("geometry")
    is_damaged = isinstance(geometry, dict) and not _is_numbers(geometry.get("coordinates", []))
    return {**feature, "type": "Feature", "geometry": None if is_damaged else geometry}


def _is_numbers(value: object) -> bool:
    """Whether nested lists end in positions of two or more finite numbers."""
    if not isinstance(value, list):
        return False
    if all(isinstance(each, list) for each in value):
        return all(map(_is_numbers, value))
    return len(value) >= 2 and all(isinstance(each, int | float) and abs(each) < 1e300 for each in value)


def _without_linked_crs(member: dict[str, Any]) -> dict[str, Any]:
    """Old GeoJSON may give its CRS as an address, which GDAL would fetch."""
    crs = member.get("crs")
    if isinstance(crs, dict) and str(crs.get("type")).lower() in ("link", "url"):
        del member["crs"]
    return member


def _as_utf8(file: Path) -> bytes:
    try:
        text = read_text(file).strip()
    except InputError:
        declared = file.suffix.lower() == ".kml" and re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", file.read_bytes())
        if not declared or declared[1].lower().startswith(b"utf"):
            raise
        try:
            text = file.read_bytes().decode(declared[1].decode())
        except LookupError:
            raise InputError(f"{file}: its encoding, {declared[1].decode()}, is unknown. Save it as UTF-8.") from None
    if not text:
        raise InputError(f"{file}: the file is empty.")
    return re.sub(r"^<\?xml[^>]*>", '<?xml version="1.0" encoding="UTF-8"?>', text).encode()
