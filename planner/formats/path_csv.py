"""A path as a table: read as people and spreadsheets save it, and written so that no digit is lost."""

import csv
import math
import re
from collections.abc import Mapping

import numpy as np

from planner.core.arrays import Floats
from planner.core.errors import InputError
from planner.formats.numbers import number

_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
# A row that begins with a spreadsheet's error, such as #N/A, is damaged data and no comment.
_REMARK = re.compile(r"\s*(#(?![^\s,;]+[,;\t])|sep=|```)")
_Row = tuple[int, list[str]]


def render(columns: Mapping[str, Floats]) -> str:
    rows = np.column_stack(list(columns.values()))
    return "".join(",".join(line) + "\n" for line in [columns, *(map(number, row) for row in rows)])


def read_table(text: str, dimension: int) -> tuple[list[list[float]], list[bool] | None]:
    """The points, and a spraying flag for each segment if there is such a column."""
    axes = list("xyz"[:dimension])
    rows = _rows(text)
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    headers = [(index, [_label(cell) for cell in cells]) for index, (_, cells) in enumerate(rows[:first])]
    header, names = next(((index, names) for index, names in headers if {"x", "y"} <= set(names)), (None, []))
    data = rows[first if header is None else header + 1 :]
    if header is None:
        _check_unnamed(rows[:first], data, axes)
        names = axes
    for axis in axes:
        if names.count(axis) != 1:
            raise InputError(f"line {rows[header or 0][0]}: the header should name the column '{axis}' once.")
    data = [row for row in data if [_label(cell) for cell in row[1]] != names]
    for line, cells in data:
        if any(cells[len(names) :]):
            raise InputError(f"line {line} has {len(cells)} values, but the header names {len(names)}.")
    points = [[_number(row, names.index(axis), axis) for axis in axes] for row in data]
    if "spraying" not in names:
        return points, None
    return points, [_flag(row, names.index("spraying")) for row in data[:-1]]


def _check_unnamed(titles: list[_Row], data: list[_Row], axes: list[str]) -> None:
    """Without a header, only rows of exactly the coordinates are unambiguous."""
    for line, cells in titles:
        if {_label(cell) for cell in cells} & {"lat", "latitude", "lon", "longitude"}:
            raise InputError(f"line {line}: the columns are degrees; give {', '.join(axes)} in the scenario's metres.")
        if len(cells) == len(axes) and any(_NUMBER.fullmatch(cell) for cell in cells):
            raise InputError(f"line {line}: {', '.join(cells)} should be {len(axes)} numbers.")
    for line, cells in data:
        if len(cells) != len(axes):
            raise InputError(
                f"line {line} has {len(cells)} values; it should be {', '.join(axes)}. "
                "If there are other columns, name them all in a header row."
            )


def _rows(text: str) -> list[_Row]:
    """The numbered, trimmed rows that are neither empty nor comments."""
    lines = []
    for place, line in enumerate(text.replace("\u2212", "-").replace("\u00a0", " ").split("\n"), start=1):
        line = re.sub(r"^\s*#\s*(?=x\b)", "", line, flags=re.IGNORECASE)  # numpy.savetxt's header
        if line.strip(" \t,;") and not _REMARK.match(line):
            lines.append((place, line))
    numeric = [line.strip() for _, line in lines if re.search(r"\d", line)][-20:]
    delimiter = next((mark for mark in ";|\t," if sum(mark in line for line in numeric) * 2 > len(numeric)), " ")
    rows = []
    for place, line in lines:
        cells = next(
            csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True)
        )
        cells = [cell.strip(" \t,;'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        # A comma inside a cell is a decimal comma.
        rows.append(
            (place, [cell.replace(",", ".") if _NUMBER.fullmatch(cell.replace(",", ".")) else cell for cell in cells])
        )
    return rows


def _is_data(cells: list[str]) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 2


def _label(cell: str) -> str:
    """A column's name without its case or a unit of metres."""
    return re.sub(r"[\s_]*[(\[]m[)\]]$|[\s_]+m$", "", cell.casefold())


def _number(row: _Row, column: int, axis: str) -> float:
    line, cells = row
    cell = cells[column] if column < len(cells) else ""
    if not (_NUMBER.fullmatch(cell) and math.isfinite(float(cell))):
        raise InputError(f"line {line}: {axis} = '{cell}' should be a finite number, such as 1234.5.")
    return float(cell)


def _flag(row: _Row, column: int) -> bool:
    line, cells = row
    cell = cells[column] if column < len(cells) else ""
    if cell.casefold() not in _FLAGS:
        raise InputError(f"line {line}: spraying = '{cell}' should be 1 or 0.")
    return _FLAGS[cell.casefold()]
