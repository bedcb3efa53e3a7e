"""From a file, a bundled name or a result's snapshot to a validated scenario."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planner.core.errors import InputError, nearest, unknown
from planner.formats.toml import read_toml
from planner.kinds import kind_for, written_kinds
from planner.kinds.base import written_kind
from planner.scenario.model import Scenario, Source

FORMAT = 1


def bundled_folder() -> Path:
    """A wheel carries the scenarios inside the package; a checkout has them beside it."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(bundled_folder().glob("*.toml"))}


def load_file(file: Path) -> Scenario:
    document = read_toml(file)
    try:
        return build(Source(str(document.get("name", file.stem)), document, file.absolute().parent))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def restore(snapshot: Mapping[str, Any]) -> Scenario:
    """The inverse of `Scenario.snapshot`."""
    source = Source(snapshot["name"], snapshot["document"], attachments=snapshot["attachments"])
    return kind_for(source.document).build(source)


def build(source: Source) -> Scenario:
    document = source.document
    version = document.get("format", FORMAT)
    if not isinstance(version, int) or isinstance(version, bool):
        raise InputError(f"format = {version!r}: should be a whole number without quotes, as in format = {FORMAT}.")
    if version != FORMAT:
        raise InputError(
            f"format = {version!r}: this release reads format {FORMAT}. A newer file needs a newer release."
        )
    if "kind" not in document:
        typed = nearest("kind", document)
        hint = f" Is '{typed}' a misspelling of it?" if typed else ""
        raise InputError(f"kind is missing; it should be one of: {', '.join(written_kinds())}.{hint}")
    if written_kind(document) not in written_kinds():
        raise unknown("kind", str(document["kind"]), written_kinds())
    try:
        json.dumps(document.get("planners"), allow_nan=False)
    except (TypeError, ValueError):
        raise InputError(
            f"planners = {document['planners']}: values should be finite numbers, text or true/false."
        ) from None
    return kind_for(document).build(source)
