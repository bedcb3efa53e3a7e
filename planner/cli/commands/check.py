"""`planner check`."""

from pathlib import Path
from typing import Annotated

import typer

import planner
from planner.cli import summary, terminal


def command(
    scenario: Annotated[str, typer.Argument(help="A TOML file or a bundled scenario.")],
    path: Annotated[Path, typer.Argument(help="A result.json, or a CSV of x,y[,z] from any tool.")],
    json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON, and nothing else.")] = False,
) -> None:
    """Prove a path valid along its whole length, or say which limits it breaks."""
    from planner.formats.strict_json import dumps, plain
    from planner.results.path_files import NoPathInFileError

    with terminal.progress_display() as progress:
        progress("verifying", 0.0)
        try:
            verdict = planner.check(scenario, path)
        except NoPathInFileError as error:
            terminal.complain(f"invalid: {error}")
            raise typer.Exit(1) from None
    if json:
        print(dumps({"valid": verdict.valid, **plain(verdict)}), end="")
    else:
        terminal.say(f"{path}: {'valid' if verdict.valid else 'invalid'}")
        terminal.print_rows(summary.measure_rows(verdict))
    for fault in verdict.faults:
        terminal.complain(f"invalid: {fault.message}")
    if not verdict.valid:
        raise typer.Exit(1)
