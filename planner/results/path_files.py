"""Paths from any tool, for `planner check`."""

import csv
from pathlib import Path

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.core.files import read_text
from planner.formats.path_csv import read_table
from planner.formats.strict_json import read_json
from planner.paths.motion import Motion
from planner.results.storage import result_file


class NoPathInFileError(InputError):
    """The file is the result of a run that found nothing."""


def read_path(file: Path, dimension: int) -> Motion:
    """The points, shape (n, dimension), and one spraying flag for each segment if the file has them."""
    file = result_file(file)
    text = read_text(file)
    is_json = file.suffix.lower() == ".json" or text.lstrip().startswith(("{", "["))
    content = read_json(file) if is_json else None
    if (
        isinstance(content, dict)
        and content.get("feasible") is False
        and not (content.get("path") or content.get("attempt"))
    ):
        raise NoPathInFileError(f"{file} holds no path. {content.get('message', '')}")
    try:
        points, spraying = _from_json(content) if is_json else read_table(text, dimension)
        return Motion(as_path(points, dimension), None if spraying is None else np.array(spraying, dtype=bool))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{file}: {error}") from None


def as_path(points: object, dimension: int) -> Floats:
    """Check that `points` is a polyline."""
    expected = f"a path should be at least two points of {', '.join('xyz'[:dimension])}"
    try:
        path = np.array(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, all of them numbers.") from None
    if path.ndim != 2 or len(path) < 2 or path.shape[1] != dimension:
        found = f"{len(path)} of {path.shape[1]} values" if path.ndim == 2 else "none"
        raise InputError(f"{expected}; found {found}.")
    usable = (np.abs(path) <= 1e10).all(axis=1)
    if not usable.all():
        index = int(usable.argmin())
        raise InputError(f"point {index + 1} is {path[index].tolist()}; coordinates should be finite metres.")
    return path


def _from_json(content: object) -> tuple[object, object]:
    if not isinstance(content, dict):
        return content, None
    return content.get("path") or content.get("attempt"), content.get("spraying")
