"""`planner export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import terminal

if TYPE_CHECKING:
    from planner.exporters.exporting import Written

_ALTITUDES = {"amsl": "above mean sea level", "relative": "above home, which is the ground below the start"}
_NOT_PROVEN = (
    "The proof does not cover the model's vertical datum and accuracy, trees and wires,\n"
    "take-off and landing, or the autopilot's corner cutting."
)


def command(
    result: Annotated[Path, typer.Argument(help="A result.json, or its folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .csv, .geojson, .kml, .plan or .waypoints.")],
    max_items: Annotated[int, typer.Option(metavar="N", help="The most items in one mission.")] = 700,
    altitude: Annotated[
        str | None,
        typer.Option(metavar="amsl|relative", help="A mission's altitudes; amsl for a flight that knows sea level."),
    ] = None,
) -> None:
    """Write a result as a table, a map or an autopilot mission, verified as it is written."""
    from planner.exporters.exporting import ExportOptions, write_files
    from planner.exporters.track import ExportRefused

    try:
        with terminal.progress_display() as progress:
            progress("verifying", 0.0)
            written = write_files(result, out, ExportOptions(max_items, altitude), progress)
    except ExportRefused as refusal:
        terminal.complain(f"Nothing was written: {refusal}")
        raise typer.Exit(1) from None
    terminal.say(f"{result}: verified as written")
    terminal.print_rows(_rows(written))
    if written.items:
        terminal.say(_NOT_PROVEN)


def _rows(written: "Written") -> Iterator[tuple[str, str]]:
    files = written.files
    if written.track:
        verdict = written.track.verdict
        yield "length", f"{verdict.length:,.3f} m"
        if verdict.min_clearance is not None:
            yield "least clearance", f"{round(verdict.min_clearance, 3) + 0.0:,.3f} m"
    if written.altitude:
        yield "items", f"{max(written.items):,}" + (f" in the longest of {len(files)} sorties" if files[1:] else "")
        yield "altitudes", _ALTITUDES[written.altitude]
    yield "wrote", str(files[0]) + (f" to {files[-1]}" if files[1:] else "")
